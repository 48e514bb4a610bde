"""The names of feeders, participants, federates and files."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from ..scenario.keys.feeders import FeederGroup


def feeder_names(name: str, group: FeederGroup) -> tuple[str, ...]:
    return tuple(f"{name}-{number}" for number in range(1, group.count + 1))


def group_of(feeder: str) -> str:
    return feeder.rpartition("-")[0]


def trader_names(group: FeederGroup) -> list[str]:
    defaults = [f"{trader.side}er-{trader.bus}" + "-q" * (trader.product == "reactive") for trader in group.traders]
    return [trader.name or default for trader, default in zip(group.traders, numbered(defaults), strict=True)]


def numbered(names: Iterable[str]) -> list[str]:
    """Repeats become `name_2`, `name_3`, and so on. Case is ignored, as some file systems do."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name.lower()] += 1
        result.append(name if seen[name.lower()] == 1 else f"{name}_{seen[name.lower()]}")
    return result


def slug(text: str) -> str:
    """A user's text made safe as part of a file, federate or signal name."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9.]+", "-", plain).strip("-.")[:80] or "unnamed"
