"""The messages about one guest, between our own federates. Its power travels as a `FeederHead`."""

from dataclasses import dataclass

from ..timebase import HOUR, SECOND
from .fields import Field, Message


@dataclass(frozen=True)
class GuestSite:
    """Where the guest `name` is: the row of its `feeder` in a federate's arrays, and its `node` on that feeder.

    Its power can change at every multiple of its `period`, in ticks.
    """

    name: str
    feeder: int
    node: int
    period: int

    @property
    def port(self) -> str:
        """The name of the input and of the output that a feeder or a market has for this guest."""
        return f"guest-{self.name}"


class BusVoltage(Message):
    """From a feeder to a guest's display, and from the transmission grid to a substation or to a guest at its bus."""

    vm_pu = Field("pu", "Voltage magnitude", name="vm")
    va_rad = Field("rad", "Voltage angle", name="va")


class LocalPrice(Message):
    """From a market to a guest's display and meter. A row of zeros leaves the wholesale price as it is.

    The two integrals let the meter bill exactly, although it does not see every change.
    """

    price = Field("$/MWh", "The price at the guest's bus, or a premium on the wholesale price")
    is_whole = Field("", "1 if `price` takes the place of the wholesale price, and 0 if it is added to that")
    since_s = Field("s", "The nominal time from which those two hold", name="since")
    price_hours = Field("$/MWh x h", "The integral of `price` up to `since`")
    whole_hours = Field("h", "The integral of `is_whole` up to `since`")

    def integrals(self, now: int) -> tuple[float, float]:
        """`price_hours` and `whole_hours`, carried on to the tick `now`."""
        hours = (now - self.since_s.item() * SECOND) / HOUR
        price_hours = self.price_hours.item() + self.price.item() * hours
        return price_hours, self.whole_hours.item() + self.is_whole.item() * hours

    def set(self, now: int, *, price: float, is_whole: bool) -> None:
        """Take the price from `now` on. The message changes only if the price does."""
        if price == self.price.item() and is_whole == self.is_whole.item():
            return
        self.price_hours[0], self.whole_hours[0] = self.integrals(now)
        self.since_s[0] = now / SECOND
        self.price[0] = price
        self.is_whole[0] = is_whole


class Shown(BusVoltage):
    """From a guest's display to its meter, which records it: what the guest can read at this step."""

    price = Field("$/MWh", "The price of what it draws")
