"""What the supervisor keeps about each process, and about the federates that have finished."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..plan.processes import Process
from .channel import Channel


@dataclass
class Member:
    process: Process
    channel: Channel | None = None
    silent_s: float = 0.0
    busy: Sequence[str] = ()
    done: bool = False


@dataclass
class Findings:
    """What the federates report as they finish."""

    profiles: dict[str, dict[str, float]] = field(default_factory=dict)
    messages: dict[str, dict[str, int]] = field(default_factory=dict)

    def note(self, message: dict[str, Any]) -> None:
        self.profiles[message["federate"]] = message["profile"]
        for link, counts in message["messages"].items():
            total = self.messages.setdefault(link, dict.fromkeys(counts, 0))
            for name, count in counts.items():
                total[name] += count


def described(process: Process) -> str:
    names = [spec.name for spec in process.federates]
    if not names or names == [process.name]:
        return f"the process '{process.name}'"
    return f"the process '{process.name}' ({', '.join(names[:3])}{', ...' * (len(names) > 3)})"
