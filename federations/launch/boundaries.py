"""The recordings of `record.boundaries`, in the results folder."""

from pathlib import Path

BOUNDARIES_FOLDER = "boundaries"


def append_recording(results: Path, file: str, text: str) -> None:
    folder = results / BOUNDARIES_FOLDER
    folder.mkdir(exist_ok=True)
    with (folder / Path(file).name).open("a", encoding="utf-8") as recording:
        recording.write(text)
