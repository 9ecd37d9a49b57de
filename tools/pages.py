"""Writing measured figures into the docs, each between its two markers."""

import os
import platform
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(page, name, text, *, write):
    """Print a block and, with `write`, put it between `<!-- name -->` and `<!-- /name -->`."""
    print(f"{text}\n", flush=True)
    if write:
        path = DOCS / page
        block = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.DOTALL)
        content, count = block.subn(lambda _: f"{text}\n", path.read_text(encoding="utf-8"))
        if count != 1:
            raise SystemExit(f"{path} needs exactly one block named {name}")
        path.write_text(content, encoding="utf-8")


def hardware():
    info = Path("/proc/cpuinfo")
    named = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    processor = named[1] if named else platform.processor()
    system = f"{platform.system()} {platform.machine()}"
    return f"{processor}, {os.cpu_count()} cores, {system}, Python {platform.python_version()}"


def data_folder():
    folder = os.environ.get("WSN_LOCALIZE_DATA")
    if not folder:
        raise SystemExit("set WSN_LOCALIZE_DATA to the folder of the measurement campaigns")
    return Path(folder)
