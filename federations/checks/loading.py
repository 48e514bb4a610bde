"""From a file and overrides to a checked scenario."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...federates.keys.problems import Key, Problem
from ..scenario.document import Document
from ..scenario.layers import overridden, read_layers
from ..scenario.problems import MOST_PROBLEMS, problems_of, raise_problems
from ..scenario.schema import Settings, as_plain
from ..scenario.shipped import shipped_among
from .first_price import check_first_price
from .scenario import check_settings

_KEYS_THAT_NAME_BUSES = {"bus", "buses", "transmission_bus", "line_limits_mw", "line_limits_mva"}
_KEYS_THAT_PLACE_THE_RUN = {"start", "timezone", "duration", "history"}


def load_settings(source: str | Path | Settings, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Read a scenario, apply overrides by dotted key, and check it. One `InputError` lists all that is wrong."""
    overrides = overrides or {}
    if isinstance(source, Settings):
        places = source.shipped_places | {(): source.name}
        document = Document(data=as_plain(source), places=places, copied_places=dict(source.shipped_places))
    else:
        document = read_layers(source)
    return validated(overridden(document, overrides, places=dict.fromkeys(overrides, "--set")))


def validated(document: Document) -> Settings:
    """Turn a document's plain values into checked settings, or raise one `InputError` for all that is wrong.

    The checks of a whole scenario need valid `Settings`. So each bad value is noted and removed, its default stands in,
    and validation is tried again. The user then sees both kinds of mistake at once.
    """
    data = copy.deepcopy(document.data)
    problems = list(document.problems)
    removed_keys: list[Key] = []
    settings = None
    while settings is None:
        try:
            settings = Settings.model_validate(data)
        except ValidationError as error:
            found = problems_of(error, Settings)
            problems += [problem for problem in found if not _is_side_effect(problem, removed_keys)]
            if len(found) == MOST_PROBLEMS:
                raise_problems(problems or found, document.places)
            data_before = copy.deepcopy(data)
            for problem in found:
                key = _up_to_first_list(problem.key)
                _remove_bad_value(data, key)
                removed_keys.append(key)
            if data == data_before:  # another try would fail in the same way
                raise_problems(problems or found, document.places)
    problems += [problem for problem in check_settings(settings) if not _is_side_effect(problem, removed_keys)]
    if not problems:
        problems += check_first_price(settings)
    raise_problems(problems, document.places)
    settings.shipped_places.update(shipped_among(document.places) | document.still_copied())
    return settings


def _up_to_first_list(key: Key) -> Key:
    """A bad item takes its whole list with it, since removing it alone would renumber the others."""
    for depth, part in enumerate(key):
        if isinstance(part, int):
            return key[:depth]
    return key


def _remove_bad_value(data: dict[str, Any], key: Key) -> None:
    """Remove the value at `key`.

    If the key is missing, remove the block that lacks it, provided that is empty or an entry with required keys. Any
    other block stays, since the key may only be missing because an earlier problem removed it.
    """
    parent = None
    value: Any = data
    depth = 0
    while depth < len(key) and isinstance(value, dict) and key[depth] in value:
        parent = value
        value = value[key[depth]]
        depth += 1
    if parent is None:
        return
    is_missing = depth < len(key)
    if not is_missing or not value or _is_in_entry_with_required_keys(key):
        del parent[key[depth - 1]]


def _is_in_entry_with_required_keys(key: Key) -> bool:
    """Whether the key is in a named host, guest, piece of hardware, prosumer or device: no default completes it."""
    within_feeder_group = key[2:]
    is_resource = "prosumers" in within_feeder_group or "devices" in within_feeder_group
    return is_resource or key[0] in ("hosts", "hardware", "guests")


def _is_side_effect(problem: Problem, removed_keys: list[Key]) -> bool:
    """Whether a problem may only exist because a default stands in for a bad value."""
    return any(_may_cause(removed, problem) for removed in removed_keys)


def _may_cause(removed: Key, problem: Problem) -> bool:
    shared_depth = min(len(removed), len(problem.key))
    if removed[:shared_depth] == problem.key[:shared_depth]:  # one key lies within the other
        return True
    block = removed[0]
    # The default grid has other buses.
    if removed[-1] == "grid" and _KEYS_THAT_NAME_BUSES.intersection(problem.key):
        return True
    # The default start or duration may not fit a file's dates.
    if block in _KEYS_THAT_PLACE_THE_RUN and "`start`" in problem.message:
        return True
    # The market or the hardware may need the participants or the real time that were removed.
    if block in ("feeders", "real_time") and (problem.key[-2:] == ("market", "kind") or problem.key[0] == "hardware"):
        return True
    # So may an OpenADR guest.
    if block == "real_time" and problem.key[-1] == "openadr":
        return True
    # A list of feeders may name some that went with their group or its count.
    changes_feeder_names = block == "feeders" and (len(removed) <= 2 or removed[-1] == "count")
    return changes_feeder_names and problem.key[-1] == "feeders"
