"""The settings of the market mechanisms."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DifferentialRules:
    """Caps are for one cycle. A `relief_price` of zero only keeps violated limits from getting worse."""

    cap_mw: float = 0.001
    cap_mvar: float = 0.001
    substation_offers: bool = True
    reactive_price: float = 0.0
    relief_price: float = 0.0
    reference: bool = False
