"""A result as one HTML page that works offline. Its script and style are in the folder `web`."""

import json
import re
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from rcc_core.shell.files import whole_file
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable, Result
from .page_data import fix_batch, site_data
from .scene import Scene

_WEB = files(__package__) / "web"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(.+)";\n', re.MULTILINE)


def save_page(result: Result, path: Path, summary: str) -> None:
    """Write the page for a result. `summary` is the text that it shows beside the map."""
    scene = Scene.of(result)
    page = _page({"site": site_data(scene, summary), "batches": [fix_batch(scene)]})
    with whole_file(path) as draft:
        draft.write_text(page, "utf-8")


def live_page(scenario: Scenario) -> str:
    """Return the page for a site whose fixes are yet to come. It asks its server for them."""
    site = Site.of(
        scenario.replace(observations=(), targets=None, fix_window=None, fix_interval=None)
    )
    nothing = FixTable.blank(np.zeros(0, object), np.zeros(0), site.dimension)
    content = site_data(Scene(site, nothing, np.zeros(0, np.int64)), "") | {"isLive": True}
    return _page({"site": content, "batches": []})


def _page(content: dict[str, Any]) -> str:
    data = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return Template((_WEB / "page.html").read_text("utf-8")).substitute(
        style=(_WEB / "page.css").read_text("utf-8"),
        data=data.replace("<", "\\u003c"),  # so that no id can end the script
        script=_bundled("main.js", set()),
    )


def _bundled(module: str, included: set[str]) -> str:
    """Return a module's text after those that it imports, as a page from a file can load none.

    All modules then share one scope, so their top-level names must differ.
    """
    if module in included:
        return ""
    included.add(module)
    text = (_WEB / module).read_text("utf-8")
    imported = [_bundled(name, included) for name in _IMPORT.findall(text)]
    return "".join([*imported, _IMPORT.sub("", text)])
