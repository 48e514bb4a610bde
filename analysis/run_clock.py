"""What the local clock shows during a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from .run import Run

_DAY_S = 86_400
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Stretch:
    """From `from_s` into the run, the clock shows the run's time plus `ahead_s`, counted from the first midnight."""

    from_s: float
    ahead_s: float
    utc_offset: str = ""  # such as +02:00, if it is known


@dataclass(frozen=True)
class RunClock:
    """The local clock, with a stretch for each offset from UTC that it has in the run."""

    date: str | None
    """The day of time zero, as in `2017-06-12`. None for a run on any day."""
    zone: str | None
    stretches: tuple[Stretch, ...]

    @property
    def start(self) -> str:
        """Time zero in running text."""
        moment = self._local(0.0)
        if self.date is None:
            return _time_of_day(moment)
        return f"{_day(moment)} {moment.year}, {_time_of_day(moment)} {self.zone or ''}".strip()

    def moment(self, time_s: float) -> str:
        """A time into the run in running text: the time of day, and the day unless it is the first."""
        moment = self._local(time_s)
        days = (moment.date() - self._local(0.0).date()).days
        if not days:
            return _time_of_day(moment)
        return f"{_time_of_day(moment)} on {_day(moment) if self.date else f'day {days + 1}'}"

    def _local(self, time_s: float) -> datetime:
        stretch = [self.stretches[0], *(stretch for stretch in self.stretches if stretch.from_s <= time_s)][-1]
        midnight = datetime.fromisoformat(self.date or "2000-01-01")
        return midnight + timedelta(seconds=time_s + stretch.ahead_s)


def clock_of(run: Run) -> RunClock | None:
    """The run's clock, or None if neither its scenario nor its files set one."""
    start, zone_name = run.local_start
    if start is None:
        return None
    try:
        moment = datetime.fromisoformat(start)
    except ValueError:
        return _on_any_day(start)
    zone = _zone_named(zone_name)
    if zone is None and moment.tzinfo is None:
        return RunClock(moment.date().isoformat(), None, (Stretch(0.0, _since_midnight_s(moment, moment.date())),))
    if zone is None:
        zone = timezone(moment.utcoffset() or timedelta())
    moment = moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
    return RunClock(moment.date().isoformat(), str(zone), _stretches(moment, run.duration_s))


def common_clock(runs: Sequence[Run]) -> RunClock | None:
    """The clock of the longest of several runs, if they all begin at the same time."""
    if len({run.local_start for run in runs}) != 1:
        return None
    return clock_of(max(runs, key=lambda run: run.duration_s))


def _on_any_day(start: str) -> RunClock | None:
    try:
        moment = datetime.combine(date.min, time.fromisoformat(start.zfill(len("00:00"))))
    except ValueError:
        return None
    return RunClock(None, None, (Stretch(0.0, _since_midnight_s(moment, date.min)),))


def _zone_named(name: str | None) -> tzinfo | None:
    """None also for a fixed offset, and for a zone that this machine does not know."""
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        return None


def _stretches(time_zero: datetime, duration_s: float) -> tuple[Stretch, ...]:
    """Look at the zone's offset once a day, and find each change to the second by bisection."""

    def local(time_s: int) -> datetime:
        return (time_zero.astimezone(UTC) + timedelta(seconds=time_s)).astimezone(time_zero.tzinfo)

    changes_s = [0]
    for day_start_s in range(0, int(duration_s) + 1, _DAY_S):
        before_s = day_start_s
        after_s = min(day_start_s + _DAY_S, int(duration_s))
        offset = local(before_s).utcoffset()
        if local(after_s).utcoffset() == offset:
            continue
        while after_s - before_s > 1:
            middle_s = (before_s + after_s) // 2
            if local(middle_s).utcoffset() == offset:
                before_s = middle_s
            else:
                after_s = middle_s
        changes_s.append(after_s)
    stretches = []
    for time_s in changes_s:
        ahead_s = _since_midnight_s(local(time_s), time_zero.date()) - time_s
        offset = f"{local(time_s):%z}"
        stretches.append(Stretch(time_s, ahead_s, utc_offset=f"{offset[:3]}:{offset[3:5]}"))
    return tuple(stretches)


def _since_midnight_s(moment: datetime, day: date) -> float:
    return (moment.replace(tzinfo=None) - datetime.combine(day, time())).total_seconds()


def _time_of_day(moment: datetime) -> str:
    """Seconds are given only if there are any."""
    if moment.microsecond:
        return moment.time().isoformat("milliseconds")
    return moment.time().isoformat("seconds" if moment.second else "minutes")


def _day(moment: datetime) -> str:
    return f"{moment.day} {_MONTHS[moment.month - 1]}"
