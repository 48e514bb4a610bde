"""Each guest's three federates: the program itself, its display and its meter. They are wired to the guest's bus."""

from dataclasses import replace

import numpy as np

from ...federates.guest.federate import DisplayConfig, MeterConfig
from ...federates.guest.terms import GuestTerms
from ...federates.mechanisms.retail import RetailPrices
from ...federates.messages import BusVoltage, FeederHead, GuestSite, LocalPrice, Message, Shown, WholesalePrice
from ...federates.power_units import KW
from ...federates.runtime.wiring import DISPLAY_ROLE, GUEST_ROLE, METER_ROLE, FederateSpec, LinkSpec, Port, Signal
from ...federates.timebase import next_multiple
from ..scenario.schema import Settings
from .coupling import PORT, first_voltage_pu
from .first_price import expected_lmp
from .groups import DRAIN_STEPS, spec_maker
from .guest_terms import GuestPlace, guest_terms, place_on
from .links import link_spec
from .names import feeder_of_guest, group_of
from .openadr import vtn_config
from .periods import periods_of

_TRANSMISSION = "transmission"


def display_name(guest: str) -> str:
    """The name of the federate that publishes a guest's voltage and price."""
    return f"{DISPLAY_ROLE}-{guest}"


def meter_name(guest: str) -> str:
    """The name of the federate that takes a guest's power."""
    return f"{METER_ROLE}-{guest}"


def with_guests(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The federates, with the guests' after them."""
    if not settings.guests:
        return specs
    hosts = {spec.name: spec for spec in specs}
    first_lmp = expected_lmp(settings, time=0)
    added = [spec for name in settings.guests for spec in _GuestPlan(settings, name, hosts).federates(first_lmp)]
    return [*hosts.values(), *added]


class _GuestPlan:
    """Plans the guest `name`. Making it rewires the `hosts`, which are our other federates by name, in place."""

    def __init__(self, settings: Settings, name: str, hosts: dict[str, FederateSpec]) -> None:
        self._settings = settings
        self._name = name
        self._keys = settings.guests[name]
        self._hosts = hosts
        self._periods = periods_of(settings)
        self._spec = spec_maker(settings)
        self._draw = self._port("draw", FeederHead, METER_ROLE)
        self._shown = self._port("shown", Shown, DISPLAY_ROLE)
        self._price = self._port("wholesale", WholesalePrice, _TRANSMISSION)
        self._price_column = 0
        # What not every guest has: a voltage that moves, and a market's price or a tariff.
        self._from_grid: dict[str, Port] = {}
        self._from_market: dict[str, Port] = {}
        self._retail: RetailPrices | None = None

        feeder = feeder_of_guest(settings, self._keys)
        self._feeder = feeder or name
        self._within = [] if feeder is None else [feeder, group_of(feeder)]
        self._place = self._join_transmission() if feeder is None else self._join_feeder(feeder)

    def federates(self, first_lmp: np.ndarray | None) -> list[FederateSpec]:
        """The guest, its display and its meter. `first_lmp` is the price expected at the start, by transmission bus."""
        transmission = self._hosts[_TRANSMISSION].config
        bus = transmission.feeder_bus[transmission.feeders.index(self._feeder)]
        first_price = 0.0 if first_lmp is None else float(first_lmp[bus])
        terms = guest_terms(self._settings, self._name, self._place, first_price)
        return [self._guest_spec(terms), self._display_spec(terms), self._meter_spec(terms)]

    def _guest_spec(self, terms: GuestTerms) -> FederateSpec:
        """A program has no ports, since its signals are scalars. For OpenADR, our own server takes its place."""
        if self._keys.openadr is not None:
            return self._spec(
                name=terms.federate,
                role=GUEST_ROLE,
                steps=(terms.period,),
                inputs={"shown": self._shown},
                outputs={},
                config=vtn_config(self._settings, terms, self._grid, self._place.node, self._retail),
                builder="guest.openadr.federate:Vtn",
            )
        return self._spec(
            name=terms.federate,
            role=GUEST_ROLE,
            steps=(terms.period,),
            inputs={},
            outputs={},
            config=terms,
            external=True,
        )

    def _display_spec(self, terms: GuestTerms) -> FederateSpec:
        periods = self._periods
        price = replace(self._price, link=self._link("price", periods.wholesale))
        link = self._link("to_guests", terms.period)
        config = DisplayConfig(terms=terms, link=link, price_column=self._price_column, retail=self._retail)
        return self._spec(
            name=display_name(self._name),
            role=DISPLAY_ROLE,
            steps=(terms.period, periods.wholesale),
            # It reads the meter only so as never to run ahead of the guest.
            inputs={"price": price, "draw": self._draw, **self._from_grid, **self._from_market},
            outputs={"shown": replace(self._shown, peer_role=METER_ROLE)},
            config=config,
            drains=(DRAIN_STEPS * min(periods.physics, periods.cycle, periods.flow),),
            builder="guest.federate:Display",
        )

    def _meter_spec(self, terms: GuestTerms) -> FederateSpec:
        keys = self._keys
        record = self._settings.timing.record
        shortest_between_rows = self._periods.cycle if record == "cycle" else record or 1
        config = MeterConfig(
            terms=terms,
            link=self._link("from_guests", terms.period),
            price_column=self._price_column,
            retail=self._retail,
            display=display_name(self._name),
            feeder=self._feeder,
            bus=self._place.bus,
            rated_mw=np.inf if keys.rated_kw is None else keys.rated_kw * KW,
            first_by=keys.period if keys.first_by is None else keys.first_by,
            record_period=next_multiple(shortest_between_rows, keys.period),
        )
        return self._spec(
            name=meter_name(self._name),
            role=METER_ROLE,
            steps=(terms.period, self._periods.wholesale),  # the bill must see every wholesale price
            inputs={"price": self._price, "shown": self._shown, **self._from_market},
            outputs={"draw": replace(self._draw, peer_role="feeder")},
            config=config,
            drains=(DRAIN_STEPS * self._periods.cycle,),
            builder="guest.federate:Meter",
        )

    def _join_transmission(self) -> GuestPlace:
        """Make the guest one more feeder of the transmission grid, whose head is the guest's meter."""
        transmission = self._hosts[_TRANSMISSION]
        config = transmission.config
        self._grid = config.grid
        place = place_on(config.grid, str(self._keys.transmission_bus))
        heads = transmission.inputs["head"]
        prices = transmission.outputs["price"]
        self._hosts[_TRANSMISSION] = replace(
            transmission,
            inputs=transmission.inputs | {"head": replace(heads, signals=heads.signals + self._draw.signals)},
            outputs=transmission.outputs | {"price": replace(prices, signals=prices.signals + self._price.signals)},
            config=replace(
                config, feeders=(*config.feeders, self._name), feeder_bus=np.append(config.feeder_bus, place.node)
            ),
            drains=(*transmission.drains, DRAIN_STEPS * self._keys.period),
        )
        if config.coupling is None:
            return place
        self._read_transmission_voltage()
        return replace(place, voltage_pu=complex(config.coupling.first_pu[place.node]))

    def _read_transmission_voltage(self) -> None:
        transmission = self._hosts[_TRANSMISSION]
        config = transmission.config
        voltages = transmission.outputs[PORT]
        own = self._port("voltage", BusVoltage, _TRANSMISSION)
        self._from_grid["voltage"] = own
        self._hosts[_TRANSMISSION] = replace(
            transmission,
            outputs=transmission.outputs | {PORT: replace(voltages, signals=voltages.signals + own.signals)},
            config=replace(config, coupling=config.coupling.with_guest(self._keys.period)),
        )

    def _join_feeder(self, feeder: str) -> GuestPlace:
        """Connect the guest to the federates of its feeder's group."""
        population = self._host_of(feeder, "population")
        bank = self._host_of(feeder, "feeder")
        assert population is not None and bank is not None
        self._grid = bank.config.grid
        place = place_on(bank.config.grid, str(self._keys.bus))
        place = replace(place, voltage_pu=first_voltage_pu(bank.config, feeder, place.node))
        row_in_group = population.config.feeders.index(feeder)

        # The group's prices are read as one row, since one message crosses the link to the guest.
        (group_prices,) = population.inputs["price"].signals
        self._price = Port((Signal(group_prices.name, rows=1),), width=group_prices.rows, peer_role=_TRANSMISSION)
        self._price_column = row_in_group
        self._retail = population.config.retail

        self._from_grid["voltage"] = self._port("voltage", BusVoltage, "feeder")
        self._connect(bank, bank.config.feeders.index(feeder), place, answer=self._from_grid["voltage"])
        market = self._host_of(feeder, "market")
        if market is not None:
            self._from_market["local"] = self._port("price", LocalPrice, "market")
            self._connect(market, row_in_group, place, answer=self._from_market["local"])
        if bank.pacing is not None:
            pacing = replace(bank.pacing, guests=(*bank.pacing.guests, self._keys.period))
            group = [spec for spec in self._hosts.values() if spec.pacing == bank.pacing]
            self._hosts.update({spec.name: replace(spec, pacing=pacing) for spec in group})
        return place

    def _host_of(self, feeder: str, role: str) -> FederateSpec | None:
        for spec in self._hosts.values():
            if spec.role == role and feeder in (spec.config.venue if role == "market" else spec.config).feeders:
                return spec
        return None

    def _connect(self, host: FederateSpec, row: int, place: GuestPlace, answer: Port) -> None:
        """Let a bank or a market read the guest's meter, and publish an `answer`. `row` is the feeder's in it."""
        site = GuestSite(name=self._name, feeder=row, node=place.node, period=self._keys.period)
        drain = DRAIN_STEPS * site.period
        self._hosts[host.name] = replace(
            host,
            inputs=host.inputs | {site.port: self._draw},
            outputs=host.outputs | {site.port: replace(answer, peer_role=DISPLAY_ROLE)},
            config=replace(host.config, guests=(*host.config.guests, site)),
            drains=(*host.drains, drain) if drain < min(host.steps) else host.drains,
        )

    def _port(self, what: str, message: type[Message], peer_role: str) -> Port:
        return Port((Signal(f"{meter_name(self._name)}/{what}", rows=1),), message.width(), peer_role)

    def _link(self, name: str, period: int) -> LinkSpec:
        return link_spec(self._settings, name, period, rows=[self._name], within=self._within)
