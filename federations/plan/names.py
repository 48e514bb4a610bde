"""The names of feeders, participants, federates and files."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from ..scenario.keys.feeders import FeederGroup
from ..scenario.keys.guests import Guest
from ..scenario.schema import Settings

_LONGEST_SLUG = 80


def feeder_names(name: str, group: FeederGroup) -> tuple[str, ...]:
    """Those of the group `name`: `main-1`, `main-2`, and so on."""
    return tuple(f"{name}-{number}" for number in range(1, group.count + 1))


def all_feeder_names(settings: Settings) -> tuple[str, ...]:
    """Those of every group, in the scenario's order."""
    return tuple(feeder for name, group in settings.feeders.items() for feeder in feeder_names(name, group))


def group_of(feeder: str) -> str:
    """The name of a feeder's group."""
    return feeder.rpartition("-")[0]


def feeder_of_guest(settings: Settings, keys: Guest) -> str | None:
    """The name of the feeder that a guest is on. None for one at a transmission bus."""
    if keys.transmission_bus is not None:
        return None
    return keys.feeder or f"{next(iter(settings.feeders))}-1"


def guests_in(settings: Settings, group: str) -> dict[str, Guest]:
    """The guests on the feeders of a group, by name."""
    return {
        name: keys for name, keys in settings.guests.items() if group_of(feeder_of_guest(settings, keys) or "") == group
    }


def guest_places(settings: Settings, group: FeederGroup) -> list[str]:
    """The buses of the guests on one of the scenario's own groups."""
    names = [name for name, keys in settings.feeders.items() if keys is group]
    return [keys.bus for name in names for keys in guests_in(settings, name).values() if keys.bus is not None]


def trader_names(group: FeederGroup) -> list[str]:
    """Each trader's own name, or else one such as `seller-2`, or `seller-2-q` for reactive power."""
    defaults = []
    for trader in group.traders:
        suffix = "-q" if trader.product == "reactive" else ""
        defaults.append(f"{trader.side}er-{trader.bus}{suffix}")
    return [trader.name or default for trader, default in zip(group.traders, numbered(defaults), strict=True)]


def numbered(names: Iterable[str]) -> list[str]:
    """The names made unique: repeats become `name_2`, `name_3`, and so on. Case is ignored, as some file systems do."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name.lower()] += 1
        count = seen[name.lower()]
        unique.append(name if count == 1 else f"{name}_{count}")
    return unique


def slug(text: str) -> str:
    """A user's text made safe as part of a file, federate or signal name."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    hyphenated = re.sub(r"[^A-Za-z0-9.]+", "-", plain).strip("-.")
    return hyphenated[:_LONGEST_SLUG] or "unnamed"
