"""Text files in the encodings that editors and spreadsheets save."""

import codecs
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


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
