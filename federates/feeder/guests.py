"""The guests on a bank's feeders: their power joins the population's injections, and each is told its voltage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..messages import BusVoltage, FeederHead, GuestSite, Injections, Lengths
from ..timebase import first_step_from
from .engine import SolvedState


@dataclass(frozen=True)
class ConnectedGuest:
    """A guest's place, the message from its meter, and the one to its display."""

    site: GuestSite
    draw: FeederHead
    voltage: BusVoltage


class BankGuests:
    """Keeps the `injections` that are solved: those of the population, less what the guests draw."""

    def __init__(self, guests: Sequence[ConnectedGuest], of_population: Injections, lengths: Lengths) -> None:
        self._guests = guests
        self._of_population = of_population
        self._periods = [guest.site.period for guest in guests]
        self.injections = Injections(np.zeros_like(of_population.matrix), **lengths)

    def add_up(self) -> None:
        """Bring `injections` up to date with the messages."""
        self.injections.matrix[:] = self._of_population.matrix
        for guest in self._guests:
            place = (guest.site.feeder, guest.site.node)
            self.injections.p_mw[place] -= guest.draw.p_mw.item()
            self.injections.q_mvar[place] -= guest.draw.q_mvar.item()

    def show(self, solved: SolvedState) -> None:
        """Write each guest's voltage."""
        for guest in self._guests:
            place = (guest.site.feeder, guest.site.node)
            guest.voltage.vm_pu[0] = solved.vm_pu[place]
            guest.voltage.va_rad[0] = solved.va_rad[place]

    def next_step(self, now: int) -> int:
        """The first time after `now` at which a guest's power may change."""
        return first_step_from(now + 1, self._periods)

    def largest_in_words(self) -> str:
        """The guest with the most power, for the message of a power flow that diverged."""
        guest = max(self._guests, key=lambda guest: np.hypot(guest.draw.p_mw.item(), guest.draw.q_mvar.item()))
        name = guest.site.name
        return (
            f"The guest {name} draws {guest.draw.p_mw.item():.6g} MW and {guest.draw.q_mvar.item():.6g} Mvar; "
            f"if that is not meant, set its units under guests.{name}.signals"
        )
