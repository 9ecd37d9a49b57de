"""A result as one HTML page that works offline. Its script and style are in the folder `web`."""

import json
import re
from importlib.resources import files
from pathlib import Path
from string import Template

from rcc_core.shell.files import whole_file
from wsn_localize.drawing.page_data import fix_batch, site_data
from wsn_localize.drawing.scene import Scene
from wsn_localize.results.result import Result

_WEB = files(__package__) / "web"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(.+)";\n', re.MULTILINE)


def save_page(result: Result, path: Path, summary: str) -> None:
    """Write the page for a result. `summary` is the text that it shows beside the map."""
    scene = Scene.of(result)
    content = {"site": site_data(scene, summary), "batches": [fix_batch(scene)]}
    data = json.dumps(content, separators=(",", ":"), allow_nan=False)
    page = Template((_WEB / "page.html").read_text("utf-8")).substitute(
        style=(_WEB / "page.css").read_text("utf-8"),
        data=data.replace("<", "\\u003c"),  # so that no id can end the script
        script=_bundled("main.js", set()),
    )
    with whole_file(path) as draft:
        draft.write_text(page, "utf-8")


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
