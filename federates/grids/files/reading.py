"""A grid file as a pandapower network, by its suffix."""

import codecs
from pathlib import Path
from typing import Any

from ...errors import InputError
from .limits import read_bytes
from .matpower_binary import read_mat
from .matpower_network import network_from_case
from .matpower_text import read_m
from .pandapower_excel import read_excel
from .pandapower_json import read_json

_READERS = {
    ".m": lambda raw: network_from_case(*read_m(_text(raw))),
    ".mat": lambda raw: network_from_case(read_mat(raw), []),
    ".json": lambda raw: read_json(_text(raw)),
    ".xlsx": read_excel,
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def read_network(source: str) -> Any:
    """The network's entry `notes` says what was converted or left aside."""
    raw, suffix = read_bytes(source), Path(source).suffix.lower()
    try:
        if suffix in (".p", ".pkl", ".pickle"):
            raise InputError("a pickle can run code, so it is not read; save the grid with pandapower.to_json")
        if suffix not in _READERS:
            raise InputError("is not a grid file; give a MATPOWER .m or .mat file, or a pandapower .json or .xlsx")
        if not raw.strip():
            raise InputError("is empty; save the grid again")
        return _READERS[suffix](raw)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except Exception as error:  # the libraries beneath raise every kind of error on a damaged file
        raise InputError(
            f"{source}: is damaged, or is not a {suffix} grid ({type(error).__name__}: {str(error)[:200]}); "
            "save it again from MATPOWER or pandapower"
        ) from None


def _text(raw: bytes) -> str:
    """Numbers and keywords are ASCII, so a wrong guess of code page can only misspell a name."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\0" in text:
        raise InputError("is not a text file; check that its suffix matches its format")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
