"""Compiled grids by name or file. They are cached on disk, so that a run need not import pandapower."""

import contextlib
import functools
import hashlib
import os
import tempfile
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, NamedTuple

import platformdirs

from ...errors import InputError
from ...packing import pack, unpack
from ..ac_transmission import AcTransmission
from ..files.limits import read_bytes
from ..model import FeederGrid, TransmissionGrid
from ..opendss.reading import read_script
from ..three_phase.grid import ThreePhaseGrid
from .grid_source import is_file, is_opendss, load_network

_Role = Literal["feeder", "transmission", "ac"]

_NETWORK_FOLDER = Path(__file__).parents[1]
# The source that shapes a compiled grid, from that folder. Two of the files decode grid files and write the entries.
_SHAPING_CODE = (
    "*.py",
    "balanced/*.py",
    "compiling/**/*.py",
    "files/**/*.py",
    "three_phase/**/*.py",
    "../text.py",
    "../packing.py",
)
_KEY_DIGITS = 32


class _Stamped(NamedTuple):
    grid: ThreePhaseGrid
    stamps: list[tuple[int, int]]


_three_phase_grids: dict[str, _Stamped] = {}
_given_grids: dict[tuple[str, str], Any] = {}  # by role and source


def feeder_grid(source: str) -> FeederGrid | ThreePhaseGrid:
    """The AC model of a grid, given as a file's path or a pandapower name. Raises InputError if it is unusable."""
    if ("feeder", source) in _given_grids:
        return _given_grids["feeder", source]
    if is_opendss(source):
        return _three_phase_grid(source)
    return _cached_grid("feeder", source, _content_hash(source))


def transmission_grid(source: str) -> TransmissionGrid:
    """The DC model of a grid, with its generators' costs. `source` and errors are as in `feeder_grid`."""
    if ("transmission", source) in _given_grids:
        return _given_grids["transmission", source]
    if is_opendss(source):
        raise InputError(f"{source}: an OpenDSS circuit can only be a feeder; give a .m, .mat, .json or .xlsx file")
    return _cached_grid("transmission", source, _content_hash(source))


def ac_transmission(source: str) -> AcTransmission:
    """The AC model of a grid that `transmission_grid` accepts. Raises InputError if it has none."""
    if ("ac", source) in _given_grids:
        return _given_grids["ac", source]
    return _cached_grid("ac", source, _content_hash(source))


def use_compiled_grid(
    role: str, source: str, grid: FeederGrid | ThreePhaseGrid | TransmissionGrid | AcTransmission
) -> None:
    """From now on, answer for `source` with a grid that another machine compiled. Its files need not be here."""
    _given_grids[role, source] = grid


def _content_hash(source: str) -> str:
    """What tells an edited file from its earlier self. A shipped grid changes only with pandapower's version."""
    if not is_file(source):
        return ""
    return hashlib.sha256(read_bytes(source)).hexdigest()


@functools.cache
def _cached_grid(role: _Role, source: str, content_hash: str) -> Any:
    path = _entry_path(role, source, content_hash)
    with contextlib.suppress(Exception):  # a missing or damaged entry is compiled again
        return unpack(path.read_bytes())
    grid = _compile(role, source)
    with contextlib.suppress(OSError):  # a read-only home only costs time
        _write_atomically(path, pack(grid))
    return grid


def _three_phase_grid(source: str) -> ThreePhaseGrid:
    """Its files are read again only once one of them has changed."""
    known = _three_phase_grids.get(source)
    if known is not None and known.stamps == _stamps(known.grid.script.files):
        return known.grid
    script = read_script(source)
    stamps = _stamps(script.files)
    path = _entry_path("feeder", source, hashlib.sha256(pack(script)).hexdigest() + metadata.version("dss-python"))
    try:
        grid = replace(unpack(path.read_bytes()), script=script)
    except Exception:  # a missing or damaged entry is compiled again
        from ..three_phase.compiling.compiler import compile_three_phase  # loads OpenDSS

        grid = compile_three_phase(script)
        with contextlib.suppress(OSError):
            _write_atomically(path, pack(replace(grid, script=None)))
    _three_phase_grids[source] = _Stamped(grid, stamps)
    return grid


def _stamps(files: tuple[str, ...]) -> list[tuple[int, int]]:
    """Each file's time and size, or nothing if one is gone."""
    try:
        return [(status.st_mtime_ns, status.st_size) for status in map(os.stat, files)]
    except OSError:
        return []


def _compile(role: _Role, source: str) -> FeederGrid | TransmissionGrid | AcTransmission:
    from .ac_arrays import compile_ac_transmission
    from .compiler import compile_feeder, compile_transmission  # imports pandapower, which takes seconds

    network = load_network(source)
    if role == "feeder":
        return compile_feeder(network, source)
    if role == "ac":
        return compile_ac_transmission(network, source)
    return compile_transmission(network, source)


def _entry_path(role: _Role, source: str, content_hash: str) -> Path:
    """The entry's file, named by a hash of the grid, of pandapower's version and of our code that compiles it."""
    identity = "\0".join([role, source, content_hash, metadata.version("pandapower")])
    key = hashlib.sha256(os.fsencode(identity))
    for module in shaping_modules():
        key.update(module.read_bytes())
    folder = os.environ.get("GRIDTEMPO_CACHE") or platformdirs.user_cache_dir("gridtempo")
    return Path(folder) / f"{key.hexdigest()[:_KEY_DIGITS]}.grid"


def shaping_modules() -> list[Path]:
    """The source files that shape a compiled grid. A change to any of them makes every grid compile again."""
    return [module for pattern in _SHAPING_CODE for module in sorted(_NETWORK_FOLDER.glob(pattern))]


def _write_atomically(path: Path, content: bytes) -> None:
    """Another run may read the entry at any moment, and must never see half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(content)
    os.replace(file.name, path)
