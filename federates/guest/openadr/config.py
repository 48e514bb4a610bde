"""What the server of an OpenADR guest is made from. Planning and checking need nothing else, nor the extra."""

import ipaddress
import os
from dataclasses import dataclass, field

from ...profiles import Profile
from ...timebase import SECOND
from ..terms import GuestTerms


@dataclass(frozen=True)
class VtnConfig:
    """One guest's server. `speed` is the simulated time for each second of the wall clock."""

    terms: GuestTerms
    host: str
    port: int
    token: str | None = field(repr=False)
    token_env: str | None
    speed: float
    expires_after_s: float | None
    """The wall time for which a report holds. None lets it follow from the report's own interval."""
    most_kw: float
    """The most that the reports may draw together, or feed in. Any more is refused."""
    tariff: Profile | None
    """The price in $/MWh, if that is known ahead."""


def wall_ticks(ticks: int, speed: float) -> int:
    """The wall time that a simulated time takes."""
    return round(ticks / speed)


def event_seconds(period: int, speed: float) -> int:
    """An event's length: the guest's period on the wall clock, rounded up, since clients drop parts of a second."""
    return max(-(-wall_ticks(period, speed) // SECOND), 1)


def is_loopback(host: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def token_from(token: str | None, token_env: str | None) -> str | None:
    """The token that the scenario gives, or the value of the variable that it names. Empty if that is not set."""
    return token if token_env is None else os.environ.get(token_env, "")


def is_usable_token(token: str) -> bool:
    """Whether it can stand in an HTTP header as it is."""
    return bool(token) and token.isascii() and token.isprintable() and " " not in token


def url_of(host: str, port: int) -> str:
    """The base URL of a server at this address."""
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
