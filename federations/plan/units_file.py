"""The generating units in a PGLib-UC file."""

from pathlib import Path

from ...federates.errors import InputError
from ...federates.network.files.limits import MAX_FILE_BYTES
from ...federates.text import decode, read_bounded
from ...federates.transmission.commitment.pglib_uc import parse_units
from ...federates.transmission.commitment.units import Units


def read_units(path: str | Path) -> Units:
    """The file's units, not yet placed in a grid. Raises InputError, which names the file, the unit and the field."""
    try:
        raw = read_bounded(Path(path), MAX_FILE_BYTES, if_larger="give fewer hours or units")
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    text = decode(raw)
    if text is None or not text.lstrip().startswith("{"):
        raise InputError(f"{path}: is not a PGLib-UC file, which is a JSON object with thermal_generators; give one")
    return parse_units(text, str(path))
