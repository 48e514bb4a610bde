"""The files that HELICS' own `helics_recorder` writes, as text or as JSON, turned into recordings like our own.

The stock player cannot take them as they are. The text has times of six digits, so 4.000005 s reads 4 and has lost its
offset. Both forms may hold the signals of other federates.
"""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...federates.runtime.monitor import player_line
from ...federates.runtime.wiring import PHASES, FederateSpec
from ...federates.timebase import SECOND, first_step_from
from ..plan.signals import last_step, sizes_of

_TEXT_HEADING = "#time"
_TEXT_DIGITS = 6
_MESSAGE_STARTS = ("m\t", "#")
# After the time may come an iteration's number. The type is given only at a signal's first value.
_TEXT_LINE = re.compile(r'(?P<seconds>[-+.e\d]+)(:\d+)?\s+(?P<signal>[^\t]+)\t(\w+\t)?"?(?P<value>[^"\t]*)"?\s*')
_LARGEST_OFFSET = max(PHASES.values())


class UnfitRecording(Exception):
    """Its text says what is wrong, in words to follow the file's name."""


class Sample(NamedTuple):
    """A signal's values from one of its sender's steps on. `time` is nominal, in ticks."""

    time: int
    signal: str
    values: list[float]


class _Point(NamedTuple):
    """One entry as it is written. Its time may be off by `rounding_s`."""

    place: str
    seconds: float
    rounding_s: float
    signal: str
    value: str


def is_stock_recording(path: Path) -> bool:
    """Whether the file starts as the stock recorder's do. Raises OSError if it cannot be read."""
    return _start_of(path).startswith((_TEXT_HEADING, "{", "null"))


def read_samples(path: Path, spec: FederateSpec) -> Iterator[Sample]:
    """What the file holds of this federate's outputs, within the run. Raises UnfitRecording or OSError."""
    sizes = sizes_of(spec.outputs)
    points = _text_points(path) if _start_of(path).startswith(_TEXT_HEADING) else _json_points(path)
    for point in points:
        if point.signal in sizes and point.seconds - point.rounding_s <= (spec.end + _LARGEST_OFFSET) / SECOND:
            yield Sample(time=_step_of(point, spec), signal=point.signal, values=_values_of(point, sizes[point.signal]))


def write_for_player(path: Path, spec: FederateSpec, target: Path) -> None:
    """Write the recording at `path` anew, with each value at its sender's turn."""
    latest_by_step = {(sample.time, sample.signal): sample.values for sample in read_samples(path, spec)}
    with target.open("w", encoding="utf-8") as file:
        for (time, signal), values in latest_by_step.items():
            if time <= last_step(spec):
                file.write(player_line(time + PHASES[spec.role], signal, values))


def _start_of(path: Path) -> str:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(100).lstrip()


def _text_points(path: Path) -> Iterator[_Point]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for number, line in enumerate(file, start=1):
            if not line.strip() or line.startswith(_MESSAGE_STARTS):
                continue
            match = _TEXT_LINE.fullmatch(line)
            seconds = _number(match["seconds"]) if match else math.nan
            if match is None or not math.isfinite(seconds):
                raise UnfitRecording(f"has a line {number} that is not a time, a signal and a value, with tabs between")
            rounding_s = 0.5 * 10 ** (math.floor(math.log10(seconds)) + 1 - _TEXT_DIGITS) if seconds > 0 else 0.0
            yield _Point(f"line {number}", seconds, rounding_s, signal=match["signal"], value=match["value"])


def _json_points(path: Path) -> Iterator[_Point]:
    try:
        entries = list(json.loads(path.read_bytes())["points"])
    except (ValueError, RecursionError) as error:
        raise UnfitRecording(f"is not valid JSON ({error})") from None
    except (KeyError, TypeError):
        raise UnfitRecording("has no list of `points`") from None
    for number, entry in enumerate(entries, start=1):
        is_whole = isinstance(entry, dict) and {"time", "key", "value"} <= entry.keys()
        if not is_whole or not math.isfinite(seconds := _number(str(entry["time"]))):
            raise UnfitRecording(f"has a point {number} without a `time`, a `key` and a `value`")
        yield _Point(f"point {number}", seconds, rounding_s=0.0, signal=str(entry["key"]), value=str(entry["value"]))


def _step_of(point: _Point, spec: FederateSpec) -> int:
    """The one step at which the value can have been sent. One from before the start counts for the first."""
    seconds = max(point.seconds, 0.0)
    earliest = max(math.floor((seconds - point.rounding_s) * SECOND) - _LARGEST_OFFSET, 0)
    latest = math.ceil((seconds + point.rounding_s) * SECOND)
    step = first_step_from(earliest, spec.steps)
    if step > latest:
        raise UnfitRecording(f"has the time {point.seconds:.10g} s in {point.place}, when {spec.name} does not step")
    if first_step_from(step + 1, spec.steps) <= latest:
        raise UnfitRecording(
            f"has the time {point.seconds:.10g} s in {point.place}, whose {_TEXT_DIGITS} digits fit several steps of "
            f"{spec.name}; an output whose name ends in .json would keep them all"
        )
    return step


def _values_of(point: _Point, size: int) -> list[float]:
    values = [_number(text) for text in point.value.strip().removeprefix("[").removesuffix("]").split(",")]
    if not all(map(math.isfinite, values)):
        raise UnfitRecording(f"has a value of {point.signal} in {point.place} that is not a finite number")
    if len(values) != size:
        raise UnfitRecording(f"has {len(values)} values of {point.signal} in {point.place}, not {size}")
    return values


def _number(text: str) -> float:
    """NaN if the text is none."""
    try:
        return float(text)
    except ValueError:
        return math.nan
