"""Who is at the broker, against who should be. A *stranger* is a federate that the scenario does not list.

HELICS starts on its count of federates, whatever their names. So our own hold back until the roll is complete.
"""

from collections.abc import Sequence

from ...federates.errors import RunError
from ...federates.keys.problems import listed
from ...federates.runtime.wiring import Attendance
from ..plan.processes import Process


class Roll:
    """The broker's latest roll call, and the workers' word that the federates under our names are really ours."""

    def __init__(self, processes: Sequence[Process]) -> None:
        self._own = {spec.name for process in processes for spec in process.federates}
        self._external = [process.stand_in for process in processes if process.stand_in is not None]
        self._planned = self._own.union(self._external)
        self._unregistered = {process.name for process in processes if process.federates}
        self._attendance = Attendance()

    @property
    def is_complete(self) -> bool:
        """Whether every planned federate has joined."""
        return not self._unregistered and self._planned.issubset(self._attendance.joined)

    @property
    def only_strangers_remain(self) -> bool:
        """Whether the run is over, and the broker is kept open only by strangers that came after its start."""
        awaited = self._attendance.awaited
        return self._attendance.has_begun and bool(awaited) and self._planned.isdisjoint(awaited)

    def note_registered(self, process: Process) -> None:
        """Take a worker's word that the broker has accepted all its federates."""
        self._unregistered.discard(process.name)

    def note(self, attendance: Attendance) -> None:
        """Take a roll call. Raises RunError for a stranger before the start. After it, none can take a place."""
        self._attendance = attendance
        strangers = [name for name in attendance.joined if name not in self._planned]
        if not strangers or attendance.has_begun:
            return
        remedy = "list it under `guests` or `observers`, or point it at another broker"
        absent = [name for name in self._external if name not in attendance.joined]
        if absent:
            rename = "use the name in that config or set the guest's `federate`"
            remedy = f"if it is meant as {listed(absent)}, {rename}, and otherwise {remedy}"
        raise RunError(f"a federate that is not in the scenario joined as '{strangers[0]}'; {remedy}")

    def hold_up(self) -> str | None:
        """Who else keeps the run from beginning or from ending, as the start of a sentence. None if nobody does."""
        has_begun = self._attendance.has_begun
        awaited = self._attendance.awaited
        others = [name for name in awaited if name not in self._own]
        if not others or (has_begun and len(others) < len(awaited)):
            return None
        name = others[0]
        if name not in self._planned:
            return f"the HELICS core '{name}', which is not in the scenario, has kept the broker waiting"
        if has_begun:
            return f"the external federate {name} has not disconnected"
        return f"the external federate {name} has joined, but has not entered executing mode"
