"""All that a worker needs from the user's machine, and where it lies in a workspace.

Grids travel compiled. A worker then needs no cache, and none of the files of an OpenDSS circuit, which may name each
other by absolute paths.
"""

import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from ....federates.errors import InputError
from ....federates.keys.plugins import Plugin
from ....federates.network.compiling.cache import ac_transmission, feeder_grid, transmission_grid
from ....federates.packing import pack
from ...scenario.schema import Settings
from .messages import FILES_FOLDER, PIECE_BYTES, GridPlace, Layout, Write
from .named_files import blocks_in, paths_in
from .plugin_files import imported_neighbours

_GRIDS_FOLDER = "grids"
_COMPILED_BY_ROLE = {"feeder": feeder_grid, "transmission": transmission_grid, "ac": ac_transmission}


class Inputs:
    """The files and grids of some scenarios, each only once."""

    def __init__(self, scenarios: Iterable[Settings]) -> None:
        paths: set[str] = set()
        plugins: set[str] = set()
        grids: set[tuple[str, str]] = set()
        for settings in scenarios:
            paths.update(paths_in(settings))
            plugins.update(block.file for block in blocks_in(settings) if isinstance(block, Plugin) and block.file)
            grids.add(("transmission", settings.transmission.grid))
            if settings.transmission.flow == "ac":
                grids.add(("ac", settings.transmission.grid))
            grids.update(("feeder", group.grid) for group in settings.feeders.values())

        self.layout = Layout(places={path: _place_of(Path(path)) for path in sorted(paths)}, grids=[])
        self._contents: dict[str, Path | bytes] = {}  # by their places
        for path in paths:
            self._add_file_or_folder(Path(path), self.layout.places[path])
        for plugin in plugins:
            self._add_neighbours(Path(plugin), self.layout.places[plugin])
        for role, source in sorted(grids):
            self._add_grid(role, source)

    def pieces(self) -> Iterator[Write]:
        """The requests that put it all into a workspace. Raises InputError if a file can no longer be read."""
        for place, content in self._contents.items():
            try:
                with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as file:
                    yield from _pieces_of(file, place)
            except OSError as error:
                remedy = "keep it in place until the comparison ends"
                raise InputError(f"{content}: cannot be read ({error.strerror}); {remedy}") from None

    def _add_file_or_folder(self, path: Path, place: str) -> None:
        """A path that leads nowhere is that of a key without effect, since the scenario has been checked."""
        if path.is_file():
            self._contents[place] = path
        elif path.is_dir():
            visible = (file for file in path.glob("[!.]*") if file.is_file())
            self._contents.update({f"{place}/{file.name}": file for file in visible})

    def _add_neighbours(self, plugin: Path, place: str) -> None:
        folder = PurePosixPath(place).parent
        for file in imported_neighbours(plugin):
            self._contents[str(folder / file.relative_to(plugin.parent).as_posix())] = file

    def _add_grid(self, role: str, source: str) -> None:
        grid = _COMPILED_BY_ROLE[role](source)
        place = f"{_GRIDS_FOLDER}/{len(self.layout.grids)}"
        self._contents[place] = pack(grid)
        self.layout.grids.append(GridPlace(role, source, place))


def _place_of(path: Path) -> str:
    """A workspace mirrors the user's folders. A file keeps its own name even if it is a link, for its suffix."""
    real = Path(os.path.realpath(path)) if path.is_dir() else Path(os.path.realpath(path.parent), path.name)
    return "/".join([FILES_FOLDER, *real.parts[1:]])


def _pieces_of(file: BinaryIO, place: str) -> Iterator[Write]:
    yield Write(place, file.read(PIECE_BYTES))  # an empty file needs a piece too
    while data := file.read(PIECE_BYTES):
        yield Write(place, data)
