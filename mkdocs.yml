site_name: wsn-localize
site_dir: out/site
use_directory_urls: false  # so that the site also works from the file system

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: [rcc_core]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: [index.md, start.md, two-boxes.md]
  - Set up a site: [setup.md]
  - Describe your data: [scenario.md, tables.md, logs.md, measurements.md, calibration.md]
  - Locate: [likely.md, zones.md, tracks.md, cooperation.md]
  - Run it: [command.md, live.md, page.md, python.md, tracker.md]
  - Run it on a network: [networks.md, simulators.md, moving.md, node.md, mote.md, wire-format.md]
  - Judge it: [campaigns.md, benchmarks.md, traffic.md, reproduction.md]
  - Build on it: [engine.md, architecture.md, checks.md]
  - Look it up: [glossary.md, reference.md]
