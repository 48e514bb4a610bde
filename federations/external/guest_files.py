"""The HELICS config from which a guest can make its federate."""

from typing import Any

from ...federates.guest.terms import GuestTerms
from ...federates.guest.units import APPARENT_MVA, DEFAULT_UNITS
from ...federates.timebase import SECOND


def guest_config(terms: GuestTerms, core_options: str) -> dict[str, Any]:
    """The tags tell its times, in seconds on its own clock."""
    times = {"period_s": terms.period, "warm_up_s": terms.warm_up, "end_s": terms.end}
    # No period: HELICS would round requests up to it in floating point, and skip steps.
    config = {
        "name": terms.federate,
        "coreType": "zmq",
        "coreInitString": core_options,
        "uninterruptible": True,
        "tags": {tag: f"{ticks / SECOND:.15g}" for tag, ticks in times.items()},
    }
    return config if terms.registers_signals else config | _signals(terms)


def _signals(terms: GuestTerms) -> dict[str, Any]:
    """In the order p, q, voltage, price, frequency."""
    is_complex = terms.p.unit in APPARENT_MVA
    published = {"p": terms.p} if is_complex else {"p": terms.p, "q": terms.q}
    first_values = {"voltage": terms.first_vm_pu, "price": terms.first_price, "frequency": terms.nominal_hz}
    return {
        "publications": [
            {"key": signal.name, "type": _type(is_complex), "unit": signal.unit or DEFAULT_UNITS[key], "global": True}
            for key, signal in published.items()
        ],
        # A default is for a program that reads in initializing mode, before anything can have reached it.
        "subscriptions": [
            {
                "key": signal.name,
                "type": _type(signal.is_complex),
                "unit": signal.unit,
                "default": first_values[key] * signal.scale,
            }
            for key, signal in terms.shown.items()
        ],
    }


def _type(is_complex: bool) -> str:
    return "complex" if is_complex else "double"
