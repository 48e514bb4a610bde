"""What the supervisor knows of the external federates: how each starts, who has joined, and who caused a failure."""

import logging
import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...federates.errors import RunError
from ...federates.guest.openadr.config import url_of
from ...federates.runtime.wiring import PHASES, BrokerAddress, FederateSpec
from ...federates.timebase import SECOND
from ..external.files import config_file, core_options, playable_recording
from ..external.listeners import recorder_command
from ..external.replay import player_command
from ..plan.external import monitor_name
from ..plan.guest_terms import federate_of
from ..plan.signals import sizes_of
from ..scenario.keys.external import External
from ..scenario.schema import Settings
from .control_messages import WrapCommand
from .guests import Guests
from .process_wrapper import CONFIG_PLACEHOLDER

# One missed roll call proves nothing: its list may have been on its way while a command joined and ended.
_MAX_ROLL_CALLS_MISSED = 15
_UNMATCHED_SUBSCRIPTION = re.compile(r"Unable to connect Publication to target (.+)")  # HELICS' own words
# What a federate of ours is told if all who joined before it have left again.
_BROKER_HAS_CLOSED = "already moved to operating state"

_logger = logging.getLogger(__name__)


def is_started_by_user(keys: External) -> bool:
    """Whether the scenario leaves it to the user to start this external federate."""
    return keys.command is None and keys.replay is None


def programs_of(settings: Settings) -> dict[str, External]:
    """How each external federate that has a HELICS config is started, by its name."""
    observers = {name: External(**dict(keys)) for name, keys in settings.observers.items()}
    guests = {
        federate_of(name, keys): External(command=keys.command, directory=keys.directory)
        for name, keys in settings.guests.items()
        if keys.openadr is None
    }
    return settings.external | observers | guests


def needs_scenario_port(settings: Settings) -> bool:
    """Whether a program must find the broker at `port`: the user starts it, or it is a guest with its own config."""
    commands = [keys.command for keys in settings.guests.values() if keys.command is not None]
    has_own_config = any(CONFIG_PLACEHOLDER not in command for command in commands)
    return has_own_config or any(is_started_by_user(keys) for keys in programs_of(settings).values())


class StandIns:
    """The external federates of one run. `absent` lists those that have not joined yet.

    `folder` is where their HELICS configs were written, as each one's own machine sees it. The stock recorder writes
    into `results`.
    """

    def __init__(self, settings: Settings, specs: Sequence[FederateSpec], folder: Path, results: Path) -> None:
        self._keys = programs_of(settings)
        self._started_by_user = [name for name, keys in self._keys.items() if is_started_by_user(keys)]
        self._servers = {name: keys.openadr for name, keys in settings.guests.items() if keys.openadr is not None}
        self._results = results
        self._specs = {spec.name: spec for spec in specs if spec.external}
        self._offsets = {spec.checked_turn.stand_in: spec.checked_turn.offset for spec in specs if spec.checked_turn}
        self._folder = folder
        self._roll_calls_missed: Counter[str] = Counter()
        self.absent = list(self._specs)
        self.guests = Guests(specs, timeout_s=settings.timeout / SECOND, port=settings.port)

    def announce(self) -> None:
        """Tell the user which programs to start. Unless logging is configured, this goes to standard error."""
        for name in self._started_by_user:
            config = config_file(self._folder, name).absolute()
            _logger.warning("Waiting for %s: start it with the HELICS config %s", name, config)
        for name, keys in self._servers.items():
            _logger.warning("Serving OpenADR for %s at %s, from time 0", name, url_of(keys.host, keys.port))

    def assignment_for(self, name: str, broker: BrokerAddress, own_host: str) -> WrapCommand:
        """What the process wrapper of one external federate is to run."""
        config_path = config_file(self._folder, name)
        if name not in self._keys:
            recorder = recorder_command(self._specs[name], config_path, self._results, core_options(broker, own_host))
            return WrapCommand(stand_in=name, command=recorder, directory=None, config_path=str(config_path))
        keys = self._keys[name]
        command = None
        if keys.replay is not None:
            recording = str(playable_recording(self._folder, name, keys.replay))
            command = player_command(recording=recording, name=name, core_options=core_options(broker, own_host))
        elif keys.command is not None:
            command = shlex.split(keys.command)
        directory = keys.directory if keys.replay is None else None
        return WrapCommand(stand_in=name, command=command, directory=directory, config_path=str(config_path))

    def note_roll_call(self, joined: Sequence[str], exited: Sequence[str]) -> None:
        """Compare the broker's list with the plan. Raises RunError for a command that never joined.

        `joined` are the federates that the broker knows, and `exited` the stand-ins whose process wrappers are done.
        """
        self.absent = [name for name in self.absent if name not in joined]
        self.guests.note_exits(set(exited).difference(self._started_by_user))
        for name in self.absent:
            if name not in exited or name in self._started_by_user:
                continue
            self._roll_calls_missed[name] += 1
            if self._roll_calls_missed[name] >= _MAX_ROLL_CALLS_MISSED:
                raise RunError(f"the external federate {name} ended before it joined; it must run until the run ends")

    def note_broker_closed(self) -> None:
        """Stop waiting for anyone. A broker that has run to its end had them all, even if no roll call showed it."""
        self.absent = []

    def not_joined_error(self, timeout_s: float) -> RunError:
        """The error for the first stand-in that is still absent after the timeout."""
        name = self.absent[0]
        return RunError(
            f"the external federate {name} did not join within {timeout_s:g} s (the scenario's `timeout`); "
            f"it must create its federate from {config_file(self._folder, name)}{self.guests.other_way_in(name)}"
        )

    def furthest_behind(self, federate_times: Mapping[str, int]) -> str | None:
        """The stand-in that a stalled run waits for: the one whose monitor is earliest, and then the earliest phase."""

        def turn(name: str) -> tuple[int, int]:
            return federate_times[monitor_name(name)], PHASES[self._specs[name].role]

        return min((name for name in self._specs if monitor_name(name) in federate_times), key=turn, default=None)

    def left_before_the_start(self, message: str) -> bool:
        """Whether a worker's failure shows that an external federate joined, and left before the run began."""
        return bool(self._keys) and _BROKER_HAS_CLOSED in message

    def explain_failure(self, message: str) -> str:
        """The message of a worker's failure, extended to name the stand-in whose signal caused it, if one did."""
        unmatched = list(dict.fromkeys(_UNMATCHED_SUBSCRIPTION.findall(message)))
        if self._specs and unmatched:
            return self._explain_unmatched(unmatched)
        if self.left_before_the_start(message):
            joined = [name for name in self._keys if name not in self.absent] or list(self._keys)
            return (
                f"the external federate {' or '.join(joined)} joined and left before the run began; see its log, "
                "and keep it running until the run ends"
            )
        if "the external federate" in message:
            return message
        words = set(message.replace(",", " ").split())
        for name, spec in self._specs.items():
            if any(signal in words for signal in sizes_of(spec.outputs)):
                hint = self.offset_hint(name) if "failed at 0 s" in message else ""
                return f"{message}; the external federate {name} must send it as its page says{hint}"
        return message

    def offset_hint(self, name: str) -> str:
        """What to add to a failure in a stand-in's first step. Without its offset it finds no inputs, and may crash."""
        if name not in self._offsets:
            return ""
        return (
            f". That was in its first step: if an input was still empty, add its offset of {self._offsets[name]} "
            "microseconds to every time that it requests"
        )

    def _explain_unmatched(self, signals: Sequence[str]) -> str:
        """Find who is at fault for subscriptions that nobody publishes. HELICS tells everyone, and names nobody."""
        for name, spec in self._specs.items():
            outputs = sizes_of(spec.outputs)
            missing = [signal for signal in signals if signal in outputs]
            if missing:
                return f"the external federate {name} has no publication {', '.join(missing)}; use its config's names"
        return self.guests.missing_power(signals) or (
            f"the external federate {' or '.join(self._keys)} subscribes to {', '.join(signals)}, "
            f"which nobody publishes; use its config's names{self.guests.mapping_hint(signals)}"
        )
