"""Mistakes in guests that speak OpenADR, and what to warn of."""

import importlib.util
import ipaddress
from collections.abc import Iterator

from ...federates.guest.openadr.config import event_seconds, is_loopback, is_usable_token, token_from, wall_ticks
from ...federates.keys.problems import Key, Problem
from ...federates.keys.values import default_of
from ...federates.run_warnings import RunWarning
from ...federates.timebase import SECOND, format_duration
from ..scenario.keys.guests import Guest, OpenAdr
from ..scenario.schema import Settings

_KEYS_OF_A_PROGRAM = ("command", "signals", "registers_signals", "first_by")


def check_openadr(settings: Settings) -> Iterator[Problem]:
    """What each server needs, and the keys that do not go with it."""
    owners: dict[tuple[str, int], str] = {}
    for name, guest in settings.guests.items():
        keys = guest.openadr
        if keys is None:
            continue
        at = ("guests", name, "openadr")
        if not all(importlib.util.find_spec(module) for module in ("starlette", "uvicorn")):
            yield Problem(at, "needs the openadr extra; in gridtempo's folder, run: pip install '.[openadr]'")
        if settings.real_time is None:
            yield Problem(at, "serves clients that keep to the wall clock; add `real_time: {}` to the scenario")
        for key in _KEYS_OF_A_PROGRAM:
            if getattr(guest, key) != default_of(Guest, key):
                yield Problem(("guests", name, key), "is for a HELICS program, and `openadr` replaces that; remove one")
        owner = owners.setdefault((keys.host, keys.port), name)
        if owner != name:
            yield Problem((*at, "port"), f"is also that of the guest {owner}; give each its own")
        yield from _check_host(keys, at)
        yield from _check_token(keys, at, runs_here=not settings.hosts)


def openadr_warnings(settings: Settings) -> Iterator[RunWarning]:
    """Periods that events cannot follow."""
    if settings.real_time is None:
        return
    speed = settings.real_time.speed
    for name, guest in settings.guests.items():
        on_the_wall = wall_ticks(guest.period, speed)
        if guest.openadr is not None and on_the_wall % SECOND:
            message = (
                f"guests.{name}.period takes {format_duration(on_the_wall)} on the wall clock, but its OpenADR events "
                f"last {event_seconds(guest.period, speed)}s, since clients drop parts of a second, so it is not told "
                "every price that it pays; make period / real_time.speed a whole number of seconds"
            )
            yield RunWarning(kind="guest", message=message)


def _check_host(keys: OpenAdr, at: Key) -> Iterator[Problem]:
    if is_loopback(keys.host):
        return
    try:
        ipaddress.ip_address(keys.host)
    except ValueError:
        yield Problem((*at, "host"), "must be an IP address of the machine that serves, or 0.0.0.0 for all of them")
    if keys.token is None and keys.token_env is None:
        yield Problem((*at, "host"), "lets other machines set the guest's power; add a `token`, or `token_env`")


def _check_token(keys: OpenAdr, at: Key, runs_here: bool) -> Iterator[Problem]:
    """No message shows the token."""
    if keys.token is not None and keys.token_env is not None:
        yield Problem((*at, "token_env"), "takes the place of `token`; keep one of the two")
    elif keys.token is not None and not is_usable_token(keys.token):
        yield Problem((*at, "token"), "must be ASCII text with no space, and not empty; results do not record it")
    elif keys.token_env is not None and runs_here and not is_usable_token(token_from(None, keys.token_env) or ""):
        yield Problem((*at, "token_env"), "must name an environment variable that is set, to ASCII text with no space")
