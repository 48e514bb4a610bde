"""What a guest and the run agree on: its signals and its times. Times are in ticks, on the federates' clock."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PowerSignal:
    """A publication of the guest's. `unit` is the scenario's word for it, if any. `sign` is 1 if a draw is positive."""

    name: str
    unit: str | None
    sign: int
    is_required: bool


@dataclass(frozen=True)
class ShownSignal:
    """A publication for the guest. `scale` is how many of its `unit` make 1 pu, 1 $/MWh or 1 Hz."""

    name: str
    unit: str
    scale: float
    is_complex: bool = False


@dataclass(frozen=True)
class GuestTerms:
    """All that a guest and the run agree on. Whatever plays the guest's side needs nothing else."""

    name: str
    """Its key under `guests`."""
    federate: str
    """Its name in HELICS."""
    period: int
    p: PowerSignal
    q: PowerSignal
    shown: dict[str, ShownSignal]
    """What it can read, by the key under `signals`."""
    registers_signals: bool
    """Whether it registers them itself, so that its config must not."""
    first_vm_pu: float
    """What it reads until the first power flow."""
    first_va_rad: float
    first_price: float
    """The same for the wholesale price, in $/MWh."""
    warm_up: int
    end: int
    nominal_hz: float = 0.0
    """What it first reads as the frequency, if it is shown one."""

    def key_of(self, signal: str) -> str:
        """Where the scenario maps a signal, for a message."""
        return f"guests.{self.name}.signals.{signal}"
