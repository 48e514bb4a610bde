"""What the supervisor knows of the guests: which one holds the run up, and when each is no longer waited for."""

from collections.abc import Collection, Mapping, Sequence

from ...federates.guest.terms import GuestTerms
from ...federates.keys.problems import did_you_mean
from ...federates.run_warnings import RunWarning
from ...federates.runtime.wiring import GUEST_ROLE, FederateSpec
from ...federates.timebase import SECOND
from ..plan.guests import display_name, meter_name
from .control_messages import FederateReport
from .members import Member

_GRACE_S = 5.0
_REGISTERED_TWICE = "named Publication already exists"  # HELICS' own words


class Guests:
    """The guests of one run, by the names of their federates.

    Unlike a stand-in, a guest need not know when the run ends. So once our own federates have finished, it has a few
    seconds to disconnect, and then the scenario's `timeout` to exit. After that it is ended, and the run is complete.
    """

    def __init__(self, specs: Sequence[FederateSpec], timeout_s: float, port: int) -> None:
        programs = [spec for spec in specs if spec.role == GUEST_ROLE and spec.external]
        self._terms: dict[str, GuestTerms] = {spec.name: spec.config for spec in programs}
        self._port = port
        self._waited_s = 0.0
        self._timeout_s = timeout_s
        self._released: set[str] = set()
        self._connected = set(self._terms)
        self._exited: set[str] = set()
        self._only_guests_connected = False

    def note_released(self, meter: str) -> None:
        """Take a meter's word that its guest has published all that the run needs."""
        self._released.update(federate for federate, terms in self._terms.items() if meter_name(terms.name) == meter)

    def note_connected(self, federates: Sequence[str]) -> None:
        """Take the federates that the broker still waits for."""
        self._connected = set(federates).intersection(self._terms)
        self._only_guests_connected = bool(federates) and self._connected.issuperset(federates)

    def note_exits(self, federates: set[str]) -> None:
        """Take the external federates whose commands have ended."""
        self._exited = federates

    def excuse(self, federate: str | None, failure: str) -> FederateReport | None:
        """The warning that takes the place of a command's `failure`, if it is of a guest that had done its part."""
        if federate is None or federate not in self._released:
            return None
        warning = RunWarning(kind="guest", message=f"after its last step in the run, {failure}")
        return FederateReport(meter_name(self._terms[federate].name), {"kind": "warning", "warning": warning})

    def see_off(self, members: Collection[Member], elapsed_s: float) -> None:
        """Count the wall time since our own federates finished, and mark the `members` that are no longer awaited."""
        if not self._terms or not all(member.done for member in members if member.process.federates):
            return
        self._waited_s += elapsed_s
        grace_is_over = self._waited_s > min(_GRACE_S, self._timeout_s)
        for member in members:
            federate = member.process.stand_in
            if member.process.holds_broker:
                member.done |= grace_is_over and self._only_guests_connected
            elif federate in self._terms:
                member.done |= grace_is_over if federate in self._connected else self._waited_s > self._timeout_s

    def other_way_in(self, federate: str) -> str:
        """The end of the remedy for an external federate that has not joined, if that is a guest."""
        if federate not in self._terms:
            return ""
        return f", or reach the broker by zmq at port {self._port} with no {{config}} in its command"

    def registering_hint(self, federate: str | None, failure: str) -> str:
        """What to add to a command's `failure`, if it is of a guest that registered a signal of its config again."""
        if federate is None or federate not in self._terms or _REGISTERED_TWICE not in failure:
            return ""
        terms = self._terms[federate]
        if terms.registers_signals:
            return ""
        return f"; its config already has its signals, so look them up, or set guests.{terms.name}.registers_signals"

    def missing_power(self, signals: Sequence[str]) -> str | None:
        """The failure, if a guest's power is among the subscriptions that nobody publishes, as it is when watched."""
        for terms in self._terms.values():
            for key, signal in (("p", terms.p), ("q", terms.q)):
                if signal.name in signals:
                    return (
                        f"the guest {terms.name} has no publication {signal.name}, which another federate reads; "
                        f"register it, or give its name as {terms.key_of(key)} and in `watch`"
                    )
        return None

    def mapping_hint(self, signals: Sequence[str]) -> str:
        """The end of the remedy for subscriptions that nobody publishes, if a guest may have made them."""
        if not self._terms:
            return ""
        shown = [signal.name for terms in self._terms.values() for signal in terms.shown.values()]
        guest = next(iter(self._terms.values())).name if len(self._terms) == 1 else "NAME"
        return f" ({did_you_mean(signals[0], shown, 'there are')}), or give its own under guests.{guest}.signals"

    def hold_up(self, federate_times: Mapping[str, int]) -> str | None:
        """The guest whose display has let it take a step that its meter still waits for, as the start of a sentence."""
        for federate, terms in self._terms.items():
            shown_at = federate_times[display_name(terms.name)]
            if shown_at > federate_times[meter_name(terms.name)]:
                vanished = ", which has exited without disconnecting from HELICS," if federate in self._exited else ""
                return f"the guest {terms.name}{vanished} has held the run up at {shown_at / SECOND:.10g} s"
        return None

    def hold_up_at_start(self, federate_times: Mapping[str, int]) -> str | None:
        """The same for the first step, at which the times do not tell the guests apart."""
        names = [terms.name for terms in self._terms.values() if federate_times[meter_name(terms.name)] <= 0]
        return f"the guest {' or '.join(names)} has held the run up at 0 s" if names else None
