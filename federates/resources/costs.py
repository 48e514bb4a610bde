"""What loads, prosumers and devices add to a run's social cost, beyond the energy that their feeder draws.

Payments have no place here. docs/comparing.md has the formula and its reasons.
"""

from dataclasses import dataclass, fields

import numpy as np


@dataclass(frozen=True)
class Costs:
    """Figures from time zero on, by feeder. They are the columns of the `costs` table. Money is in $."""

    generation_cost: np.ndarray | float = 0.0
    """What own generation cost."""
    unserved_value: np.ndarray | float = 0.0
    """The value of demand that went unserved. Negative for demand that was served beyond the usual."""
    comfort_cost: np.ndarray | float = 0.0
    """What it cost to be away from the setpoints."""
    plugin_cost: np.ndarray | float = 0.0
    """What a user's own devices state."""
    put_off_mwh: np.ndarray | float = 0.0
    """The electricity that would bring the stores of charge and heat back to where they started."""
    curtailed_mwh: np.ndarray | float = 0.0
    """Generation that was free, or that the weather offered, and that was not used."""

    def __add__(self, other: "Costs") -> "Costs":
        return Costs(**{field.name: getattr(self, field.name) + getattr(other, field.name) for field in fields(self)})

    def __sub__(self, other: "Costs") -> "Costs":
        return Costs(**{field.name: getattr(self, field.name) - getattr(other, field.name) for field in fields(self)})

    def by_feeder(self) -> "Costs":
        """The sums of figures that are by (feeder, unit)."""
        figures = {field.name: getattr(self, field.name) for field in fields(self)}
        return Costs(**{name: figure.sum(axis=1) for name, figure in figures.items() if np.ndim(figure)})

    def columns(self, mean_price: np.ndarray) -> dict[str, np.ndarray]:
        """The `costs` table, given each feeder's mean wholesale price in $/MWh."""
        columns = {field.name: np.full(len(mean_price), getattr(self, field.name)) for field in fields(self)}
        return columns | {"stored_energy_value": self.put_off_mwh * mean_price, "price_mean": mean_price}
