"""Bytes to text, for every file that is read."""

import codecs
import sys
from pathlib import Path

from wsn_localize.scenario.errors import ScenarioError, note
from wsn_localize.scenario.limits import MAX_FILE_BYTES

STDIN = "-"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 2**20


def name_of(path: Path) -> str:
    """Return what messages call a file."""
    return "standard input" if str(path) == STDIN else str(path)


def read_text(path: Path, encoding: str | None = None, *, noisy: bool = False) -> str:
    """Return the text of a file with plain line ends. Raises `ScenarioError`.

    `encoding` is for files that are not Unicode. A `noisy` file comes from a serial port, where a
    stray byte damages only its own line.
    """
    content = _read_bytes(path)
    try:
        text = _decode(content, name_of(path), encoding or ("utf-8" if noisy else None))
    except ScenarioError:
        if not noisy or encoding:
            raise
        text = content.decode(errors="replace")
    text = text.replace("\0", "\ufffd") if noisy else text
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        message = "has a NUL byte, so it is not text; save it as JSON or CSV"
        raise ScenarioError.at(f"{name_of(path)}, line {line}", message)
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path) -> bytes | bytearray:
    too_large = ScenarioError.at(name_of(path), f"is over the limit of {MAX_FILE_BYTES >> 20} MiB")
    content = bytearray()
    try:
        if str(path) != STDIN and path.stat().st_size > MAX_FILE_BYTES:
            raise too_large
        with (
            open(sys.stdin.fileno(), "rb", closefd=False)
            if str(path) == STDIN
            else path.open("rb") as file
        ):
            while block := file.read(_BLOCK):
                content += block
                if len(content) > MAX_FILE_BYTES:
                    raise too_large
    except ScenarioError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ScenarioError.at(name_of(path), f"cannot be read: {cause}") from None
    return content


def _decode(content: bytes | bytearray, name: str, fallback: str | None) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ScenarioError.at(name, "is a workbook or an archive; save the table as CSV")
    encoding = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    if encoding is None and 5 * content[:200].count(0) > len(content[:200]):  # UTF-16 with no mark
        even = content[:200:2].count(0)
        odd = content[1:200:2].count(0)
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding is None:
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            encoding = fallback or "cp1252"
        if fallback is None:
            cure = "if ids look wrong, name its code page with --encoding"
            note(f"{name} is not UTF-8, so it was read as Windows-1252; {cure}")
    try:
        return content.decode(encoding)
    except LookupError:
        raise ScenarioError.at(name, f"there is no encoding {encoding!r}") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = (
            f"is not valid {encoding}; save it as UTF-8, or name its code page with --encoding"
        )
        raise ScenarioError.at(f"{name}, line {line}", message) from None
