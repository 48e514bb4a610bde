"""Finding a scenario, study or timing regime, by its path or by the name of one that ships with gridtempo."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from ... import configs
from ...federates.errors import InputError
from ...federates.keys.problems import Key, did_you_mean
from ...federates.timebase import parse_duration

CONFIGS_FOLDER = Path(configs.__file__).parent

Kind = Literal["scenarios", "studies", "regimes"]
"""The folders of shipped files, under `CONFIGS_FOLDER`."""

_SINGULAR = {"scenarios": "scenario", "studies": "study", "regimes": "regime"}


class Located(NamedTuple):
    """A file that was found, and what messages call it: its path, or its shipped name."""

    path: Path
    shown_as: str


def shipped(kind: Kind) -> dict[str, Path]:
    """The shipped files of one kind, by name. Regimes are in the order of their cycles, and the others alphabetical."""
    files = {path.stem: path for path in (CONFIGS_FOLDER / kind).glob("*.yaml")}
    names = sorted(files, key=parse_duration) if kind == "regimes" else sorted(files)
    return {name: files[name] for name in names}


def shipped_among(places: Mapping[Key, str]) -> dict[Key, str]:
    """Those of a document's places, such as `cloud, line 4`, that lie in a shipped scenario or study."""
    names = {*shipped("scenarios"), *shipped("studies")}
    folder = CONFIGS_FOLDER.resolve()
    file_of = {key: place.rpartition(", line ")[0] for key, place in places.items()}
    files = set(file_of.values()) - {""}
    shipped_files = {file for file in files if file in names or Path(file).resolve().is_relative_to(folder)}
    return {key: place for key, place in places.items() if file_of[key] in shipped_files}


def locate(source: str | Path, *kinds: Kind, relative_to: Path | None = None) -> Located:
    """Find `source` as a file, or else as a shipped name of one of the `kinds`.

    A path leads from `relative_to`, or else from the current folder.
    """
    path = (relative_to or Path()) / Path(source).expanduser()
    if path.is_file():
        return Located(path, shown_as=str(path))
    name = str(source)
    files: dict[str, Path] = {}
    for kind in kinds:
        files |= shipped(kind)
    if name in files:
        return Located(files[name], shown_as=name)
    if name in shipped("studies"):
        raise InputError(f"'{name}' is a study, not a scenario; run it with `gridtempo compare {name}`")
    wanted = " or ".join(_SINGULAR[kind] for kind in kinds)
    raise InputError(f"'{name}' is neither a file nor a shipped {wanted}; {did_you_mean(name, files)}")


def copy_shipped(name: str, out: Path | None) -> Path:
    """Copy a shipped scenario or study to `out`, which may be a file or a folder. Returns the new file.

    The default is `NAME.yaml` in the current folder. The files of its grid and units are copied beside it. An existing
    file is never replaced.
    """
    files = shipped("scenarios") | shipped("studies")
    if name not in files:
        hint = f"to choose the file's name, use --out {name}" if "." in name else did_you_mean(name, files)
        raise InputError(f"'{name}' is not a shipped scenario or study; {hint}")
    path = out or Path()
    if path.is_dir():
        path /= f"{name}.yaml"
    grid_files = [file for suffix in (".dss", ".m", ".json") if (file := files[name].with_suffix(suffix)).exists()]
    copies = {path.with_name(file.name): file.read_bytes() for file in grid_files}
    for copy, content in copies.items():
        if copy.exists() and copy.read_bytes() != content:
            raise InputError(f"{copy}: already exists, and is not the shipped grid; choose another folder with --out")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(files[name].read_bytes())
    except FileExistsError:
        raise InputError(f"{path}: already exists; choose another name with --out") from None
    for copy, content in copies.items():
        if not copy.exists():
            copy.write_bytes(content)
    return path
