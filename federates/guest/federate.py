"""The two federates that stand between a guest's scalar signals and the run's own messages.

The display's turn comes just before the guest's, and the meter's just after it. So the guest needs no offset.
"""

import cmath
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from ..errors import RunError
from ..mechanisms.retail import RetailPrices, noticed_price
from ..messages import BusVoltage, FeederHead, GridFrequency, LocalPrice, Shown
from ..network.model import BusName
from ..resources.costs import Costs
from ..run_warnings import RunWarning
from ..runtime.links import Link
from ..runtime.ports import Ports
from ..runtime.wiring import DISPLAY_ROLE, METER_ROLE, LinkSpec
from ..timebase import HOUR, NEVER, SECOND
from . import interfaces
from .bill import Bill
from .conduct import Conduct
from .terms import GuestTerms
from .units import APPARENT_MVA

if TYPE_CHECKING:  # planning imports the roles, and must not load HELICS
    from ..runtime.connection import ScalarSubscription


@dataclass(frozen=True)
class DisplayConfig:
    """A guest's display. The `link` lies between it and the guest."""

    terms: GuestTerms
    link: LinkSpec
    price_column: int
    """Where its own wholesale price is, among those of its feeder's group."""
    retail: RetailPrices | None


@dataclass(frozen=True)
class MeterConfig:
    """A guest's meter. The `link` lies between the guest and it."""

    terms: GuestTerms
    link: LinkSpec
    price_column: int
    """Where its own wholesale price is, among those of its feeder's group."""
    retail: RetailPrices | None
    display: str
    """The name of the display's federate."""
    feeder: str
    """The name of its feeder. At a transmission bus that is its own."""
    bus: BusName
    rated_mw: float
    first_by: int
    """The time by which it must have published its active power."""
    record_period: int


class Display:
    """Publishes the guest's voltage, price and frequency just before each of its steps."""

    def __init__(self, config: DisplayConfig, ports: Ports) -> None:
        assert ports.connection is not None
        self._config = config
        self._ports = ports
        self._local = _local_price(ports)
        self._shown = Shown(ports.outputs["shown"].value)
        self._arrived = np.zeros((1, Shown.width() + 1))  # the frequency comes last
        self._channel = _Channel(config.link, DISPLAY_ROLE, config.terms, ports)
        self._publications = {
            key: ports.connection.publish_scalar(signal.name, signal.unit, signal.is_complex)
            for key, signal in config.terms.shown.items()
        }

    def step(self, now: int) -> int:
        """Publish, if this is one of the guest's steps. At its others it only follows the wholesale price's link."""
        terms = self._config.terms
        if now % terms.period:
            return NEVER
        latest = np.append(self._latest(now), self._frequency_hz())[None]
        if now == 0:  # it has something to read even if the first message is late
            self._arrived[:] = latest
        self._channel.carry(now, latest, held=self._arrived)
        self._shown.matrix[:] = self._arrived[:, :-1]
        vm_pu = self._shown.vm_pu.item()
        values = {
            "voltage": cmath.rect(vm_pu, self._shown.va_rad.item()) if terms.shown["voltage"].is_complex else vm_pu,
            "price": self._shown.price.item(),
            "frequency": self._arrived.item(-1),
        }
        for key, publication in self._publications.items():
            publication.write(values[key] * terms.shown[key].scale)
        return NEVER

    def finish(self, end: int) -> None:
        """Report the link's messages."""
        self._channel.report()

    def _latest(self, now: int) -> np.ndarray:
        """A row of `Shown`, as things stood just before `now`."""
        latest = Shown.zeros(1)
        latest.vm_pu[0] = self._config.terms.first_vm_pu
        latest.va_rad[0] = self._config.terms.first_va_rad
        port = self._ports.inputs.get("voltage")
        if port is not None and port.known[0]:
            voltage = BusVoltage(port.value)
            latest.vm_pu[:] = voltage.vm_pu
            latest.va_rad[:] = voltage.va_rad
        latest.price[0] = self._price(now)
        return latest.matrix

    def _frequency_hz(self) -> float:
        port = self._ports.inputs.get("frequency")
        if port is None or not port.known[0]:
            return self._config.terms.nominal_hz
        return GridFrequency(port.value).next_hz.item()

    def _price(self, now: int) -> float:
        if self._config.retail is not None:
            return noticed_price(self._config.retail.imports, now)
        if self._local.is_whole.item():
            return self._local.price.item()
        port = self._ports.inputs["price"]
        wholesale = port.value.item(self._config.price_column) if port.known[0] else self._config.terms.first_price
        return wholesale + self._local.price.item()


class Meter:
    """Takes the guest's power just after each of its steps, holds it to the rating, passes it on and bills it."""

    def __init__(self, config: MeterConfig, ports: Ports) -> None:
        self._config = config
        self._ports = ports
        self._reader = _PowerReader(config, ports)
        self._channel = _Channel(config.link, METER_ROLE, config.terms, ports)
        self._arrived = np.zeros((1, 2))  # in MW and Mvar
        self._draw = FeederHead(ports.outputs["draw"].value)
        self._shown = Shown(ports.inputs["shown"].value)
        self._bill = Bill(_local_price(ports), config.retail)
        self._conduct = Conduct(config.terms, config.rated_mw)
        self._table = ports.recorder.table("guests", {"name": [config.terms.name]})

    def step(self, now: int) -> int:
        """Bill the time that has passed. At one of the guest's steps, take its power from now on."""
        self._run_bill(now)
        if self._ports.ends_warm_up(now):
            self._bill.reset()
        if now % self._config.terms.period:
            return NEVER
        published_at = self._reader.read(now)
        if published_at is not None and now + self._config.terms.period >= self._config.terms.end:
            self._ports.recorder.sink({"kind": "released"})
        asked_mva = self._reader.asked_mva
        self._conduct.note(now, published_at=published_at, asked_mva=asked_mva)
        self._channel.carry(now, np.array([[asked_mva.real, asked_mva.imag]]), held=self._arrived)
        p_mw, q_mvar = self._arrived[0].clip(-self._config.rated_mw, self._config.rated_mw).tolist()
        self._set_draw(now, p_mw=p_mw, q_mvar=q_mvar)
        if now % self._config.record_period == 0:
            draw = self._draw
            self._table.add(now, p_mw=draw.p_mw, q_mvar=draw.q_mvar, vm_pu=self._shown.vm_pu, price=self._shown.price)
        return NEVER

    def finish(self, end: int) -> None:
        """Record its account, and warn of what it did amiss."""
        config = self._config
        name = config.terms.name
        recorder = self._ports.recorder
        self._reader.insist_on_a_value(end)
        self._run_bill(end)
        labels = {"feeder": [config.feeder], "bus": [config.bus], "participant": [name], "class": ["guest"]}
        recorder.table("accounts", labels).add_for_run(**self._bill.balances())
        if config.feeder == name:  # it is a whole feeder, whose costs are its own affair
            mean_price = np.array([self._bill.mean_wholesale_price()])
            recorder.table("costs", {"feeder": [name]}).add_for_run(**Costs().columns(mean_price))
        self._channel.report()
        for message in self._conduct.warnings():
            recorder.warn(RunWarning(kind="guest", message=message))

    def _run_bill(self, now: int) -> None:
        wholesale = self._ports.inputs["price"].value.item(self._config.price_column)
        self._bill.run_until(now, draw_mw=self._draw.p_mw.item(), wholesale=wholesale)

    def _set_draw(self, now: int, *, p_mw: float, q_mvar: float) -> None:
        """The message changes only with the power, so that a steady guest causes no power flow."""
        draw = self._draw
        if (p_mw, q_mvar) == (draw.p_mw.item(), draw.q_mvar.item()):
            return
        draw.energy_mwh[:] += draw.p_mw * (now - draw.since_s * SECOND) / HOUR
        draw.since_s[0] = now / SECOND
        draw.p_mw[0] = p_mw
        draw.q_mvar[0] = q_mvar


class _PowerReader:
    """Reads the guest's publications, and raises RunError for all that it may not do. `asked_mva` is drawn."""

    def __init__(self, config: MeterConfig, ports: Ports) -> None:
        assert ports.connection is not None
        self._config = config
        self._terms = config.terms
        self._recorder = ports.recorder
        self._connection = ports.connection
        self._connection.when_all_have_joined(self._meet_guest)
        self._subscriptions: list[tuple[interfaces.PowerSource, ScalarSubscription]] = []
        self._unread: list[str] = []  # its other publications
        self._keeps_our_pace = False
        self._has_active_power = False
        self.asked_mva = 0j

    def read(self, now: int) -> int | None:
        """Take what is new at one of the guest's steps. Returns when that was published, or None if nothing is."""
        published_at = None
        for source, subscription in self._subscriptions:
            if subscription.is_updated:
                published_at = subscription.updated_at
                self._take(source, subscription.read())
        if published_at is None:
            self._check_still_there(now)
        if now >= self._config.first_by:
            self.insist_on_a_value(now)
        return published_at

    def insist_on_a_value(self, now: int) -> None:
        """Raise RunError if the guest has never published its active power."""
        if not self._has_active_power:
            others = f" (it also has {', '.join(self._unread)})" if self._unread else ""
            mapping = f", or give another publication's name as {self._terms.key_of('p')}" if self._unread else ""
            self._refuse(
                f"has published nothing on {self._terms.p.name} by {now / SECOND:.10g} s{others}; publish its power "
                f"there from time 0, or set guests.{self._terms.name}.first_by if it starts later{mapping}"
            )

    def _meet_guest(self) -> None:
        terms = self._terms
        query = self._connection.query
        declared = query(terms.federate, "interfaces")
        if query(terms.federate, "isconnected") is False:
            self._refuse("has left before time 0; it must enter executing mode, and run until the run ends")
        publications = interfaces.publications_in(declared)
        sources = interfaces.power_sources(terms, publications)
        self._subscriptions = [(source, self._connection.subscribe_scalar(source.name)) for source in sources]
        self._unread = interfaces.unread(terms, publications)
        for message in interfaces.doubts(terms, publications):
            self._recorder.warn(RunWarning(kind="guest", message=message))
        guest_graph = query(terms.federate, "data_flow_graph")
        units_read = interfaces.units_read_in(declared, guest_graph, query(self._config.display, "data_flow_graph"))
        interfaces.check_voltage_unit(terms, units_read)
        self._keeps_our_pace = bool(units_read)

    def _take(self, source: interfaces.PowerSource, value: float | complex | None) -> None:
        if value is None:
            self._refuse(f"published something on {source.name} that is not one number; publish a double")
        if not cmath.isfinite(value):
            self._refuse(f"published {value} on {source.name}; publish a finite number")
        is_complex = isinstance(value, complex)
        if source.signal == "q":
            if is_complex:
                self._refuse(f"published a complex number on {source.name}; publish a double")
            self.asked_mva = complex(self.asked_mva.real, value.real * source.scale)
            return
        if source.unit in APPARENT_MVA and not is_complex:
            self._refuse(f"published a real number on {source.name}, in {source.unit}; publish a complex, or use watts")
        self._has_active_power = True
        self.asked_mva = value * source.scale if is_complex else complex(value * source.scale, self.asked_mva.imag)

    def _check_still_there(self, now: int) -> None:
        """HELICS runs on after a federate has left. One that reads none of our signals may rightly be far ahead."""
        terms = self._terms
        has_steps_left = now + terms.period < terms.end
        if self._keeps_our_pace and has_steps_left and self._connection.query(terms.federate, "isconnected") is False:
            counted = ", counting the warm-up" if terms.warm_up else ""
            self._refuse(
                f"has left by {now / SECOND:.10g} s; it must run until {terms.end / SECOND:.10g} s{counted}, so "
                "lengthen its run, or shorten `duration`"
            )

    def _refuse(self, what: str) -> NoReturn:
        raise RunError(f"the guest {self._terms.name} {what}")


class _Channel:
    """The link into or out of a guest, which carries one message at each of its steps."""

    def __init__(self, spec: LinkSpec, receiver: str, terms: GuestTerms, ports: Ports) -> None:
        self._name = spec.name
        self._link = None if spec.perfect else Link(spec, receiver)
        self._scored_messages = terms.end // terms.period - terms.warm_up // terms.period + 1
        self._counts = ports.message_counts

    def carry(self, now: int, sent: np.ndarray, held: np.ndarray) -> None:
        """Send a row, and write into `held` the newest that has arrived."""
        if self._link is None:
            held[:] = sent
        else:
            self._link.offer(sent_until=now, value=sent)
            self._link.deliver(now=now, sent_until=now, held=held)

    def report(self) -> None:
        """Give the counts of its messages to the runtime."""
        lost = 0 if self._link is None else self._link.lost
        self._counts[self._name] = {"sent": self._scored_messages, "lost": lost}


def _local_price(ports: Ports) -> LocalPrice:
    """Without a market it stays at zero."""
    return LocalPrice(ports.inputs["local"].value) if "local" in ports.inputs else LocalPrice.zeros(1)
