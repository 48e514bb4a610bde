"""Whether guests drew the same energy in the runs that a comparison ranks by social cost."""

from collections.abc import Iterator, Sequence

from ..federates.power_units import KW
from ..federates.run_warnings import RunWarning
from .run import Run

_NEGLIGIBLE_MWH = 1e-6


def unequal_guest_energy(runs: Sequence[Run]) -> Iterator[RunWarning]:
    """A warning for each guest whose energy differs between the runs, which have one seed and each a social cost."""
    energies = [_energy_by_guest(run) for run in runs]
    for guest in dict.fromkeys(guest for by_guest in energies for guest in by_guest):
        drawn_mwh = [by_guest.get(guest, 0.0) for by_guest in energies]
        spread_mwh = max(drawn_mwh) - min(drawn_mwh)
        if spread_mwh > _NEGLIGIBLE_MWH:
            message = (
                f"the energy of the guest {guest} differs between the cases by up to {spread_mwh / KW:,.3f} kWh. "
                "social_cost counts what that energy costs but not what it is worth, so a ranking by it favours the "
                "case in which the guest draws least; value its `energy_mwh` in `accounts` yourself"
            )
            yield RunWarning(kind="guest-energy", message=message)


def _energy_by_guest(run: Run) -> dict[str, float]:
    if not run.scenario.get("guests"):
        return {}
    guests = run.table("accounts").query("`class` == 'guest'")
    return dict(zip(guests["participant"], guests["energy_mwh"], strict=True))
