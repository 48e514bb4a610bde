"""What ties a scenario to the user's own machine."""

from collections.abc import Iterator

from ...scenario.problems import raise_together
from ...scenario.schema import Settings
from ..definition import Study


def refuse_what_cannot_travel(study: Study) -> None:
    """Raise one InputError for all that keeps the study's cases off a cluster."""
    reasons = dict.fromkeys(reason for case in study.cases for reason in _reasons(case.settings))
    raise_together([f"{study.name}: {reason}, or leave out --cluster" for reason in reasons])


def _reasons(settings: Settings) -> Iterator[str]:
    if settings.hardware:
        yield "hardware: cannot go to a cluster, where several runs could drive one device, or repeat a run; remove it"
    if settings.real_time is not None:
        yield "real_time: cannot go to a cluster, whose shared machines cannot keep to the wall clock; remove it"
    if settings.guests:
        yield "guests: cannot go to a cluster, since their programs are on this machine; remove them"
    if settings.hosts:
        yield "hosts: cannot go to a cluster, where each run takes place on one worker; remove them"
    if settings.observers:
        yield "observers: cannot go to a cluster, since their programs are on this machine; remove them"
    for name, keys in settings.external.items():
        if keys.replay is None:
            reason = "cannot go to a cluster, since the program that stands in is on this machine"
            yield f"external.{name}: {reason}; `replay` a recording of it"
