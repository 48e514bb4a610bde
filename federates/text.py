"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
# Another alphabet comes out as a run of accented letters, and UTF-8 as pairs that start with one of two.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[\xc2\xc3][\xa1-\xbf]")


def decode(raw: bytes) -> str | None:
    """Keys, numbers and dates are ASCII, so a wrong guess of code page can only misspell a name."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = raw.decode(candidate)
        except UnicodeDecodeError:
            continue
        return None if "\0" in text else text.replace("\N{NO-BREAK SPACE}", " ")
    return None


def misread_line(raw: bytes, text: str) -> int | None:
    """The first line whose letters, outside a comment, show that Windows-1252 was the wrong guess."""
    if text.isascii() or text.encode("cp1252", "replace") != raw.replace(b"\xa0", b" "):
        return None
    lines = enumerate(text.splitlines(), 1)
    return next((number for number, line in lines if _NOT_WESTERN.search(line.partition("#")[0])), None)


def read_bounded(path: Path, most_bytes: int, if_larger: str) -> bytes:
    """Raises a ValueError with the cause and the remedy, to which the caller adds the file's name."""
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}); check the path") from None
    if len(raw) > most_bytes:
        raise ValueError(f"is larger than {most_bytes // 10**6} MB; {if_larger}")
    return raw
