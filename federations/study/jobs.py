"""The runs that a study needs: each case with each seed, an inflexible twin of each of those, and the yardsticks.

A run's *twin* has the same grids, loads and weather, but nothing in it responds to a price. A price cut is measured
against it. Many runs can share one twin, and a run that is itself inflexible serves as theirs.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from ...federates.mechanisms.registry import design_of
from ...federates.resources.kinds.flexible_loads import Flexible
from ..plan.history import history_keys
from ..plan.names import numbered, slug
from ..plan.periods import periods_of
from ..scenario.keys.markets import Market
from ..scenario.keys.timing import Links, Timing
from ..scenario.schema import Record, Settings
from .definition import Case, Study
from .hashed_keys import as_hashed
from .yardsticks import KIND_OF_YARDSTICK, kinds_of, on_same_clock, with_market, yardstick_need

_TWINS_FOLDER = "twins"
_YARDSTICKS_FOLDER = "yardsticks"
_TWIN_NAME_DIGITS = 12
# Two twins that differ only in these keys give the same results.
_KEYS_WITHOUT_EFFECT = (
    "name",
    "description",
    "placement",
    "feeders_per_federate",
    "skip_quiet",
    "timeout",
    "hosts",
    "port",
)


@dataclass(frozen=True)
class Job:
    """One run, and its folder within the comparison's."""

    folder: str
    settings: Settings


@dataclass(frozen=True)
class StudyJobs:
    """Every run that a study needs, and what its manifest says of them."""

    jobs: list[Job]
    """The cases, then the twins, and last the yardsticks."""
    cases: list[dict[str, Any]]
    """The folder of each run, of its twin, and of the yardsticks that it has."""
    fingerprint: str
    """A comparison may resume another if theirs are equal, even with a different `timeout`."""
    why_no_efficiency: str


def plan_jobs(study: Study) -> StudyJobs:
    """List the runs, and share each twin and each yardstick among as many as can use it."""
    jobs_by_case = [
        _jobs_of(case, folder, study.seeds) for case, folder in zip(study.cases, _case_folders(study), strict=True)
    ]
    case_jobs = [job for jobs in jobs_by_case for job in jobs]
    twin_jobs, twin_folder_of = _plan_twins(case_jobs)
    need = yardstick_need(study)
    yardstick_jobs, yardsticks_of = _plan_yardsticks(case_jobs, twin_folder_of, runs_missing=need.is_needed)

    manifest_cases = []
    for case, jobs in zip(study.cases, jobs_by_case, strict=True):
        runs = [
            {"seed": job.settings.seed, "folder": job.folder, "twin": twin_folder_of[job.folder]}
            | yardsticks_of[job.folder]
            for job in jobs
        ]
        manifest_cases.append({"name": case.name, "values": case.values, "runs": runs})
    return StudyJobs(
        jobs=case_jobs + twin_jobs + yardstick_jobs,
        cases=manifest_cases,
        fingerprint=_fingerprint(case_jobs + twin_jobs),
        why_no_efficiency=need.reason,
    )


def _case_folders(study: Study) -> list[str]:
    """A distinct folder name for each case, made of the values that set it apart."""
    names = [slug("_".join(case.values.values()) or case.name) for case in study.cases]
    _, _, *folders = numbered([_TWINS_FOLDER, _YARDSTICKS_FOLDER, *names])  # so that no case takes their names
    return folders


def _jobs_of(case: Case, folder: str, seeds: int) -> list[Job]:
    first_seed = case.settings.seed
    return [
        Job(f"{folder}/seed-{seed}", case.settings.model_copy(update={"seed": seed}))
        for seed in range(first_seed, first_seed + seeds)
    ]


def _plan_twins(case_jobs: list[Job]) -> tuple[list[Job], dict[str, str]]:
    """Returns the twins that need runs of their own, and the folder of each job's twin by the job's folder."""
    folder_by_identity: dict[str, str] = {}
    for job in case_jobs:
        if _is_inflexible(job.settings):
            folder_by_identity.setdefault(_identity(inflexible_twin(job.settings)), job.folder)

    twin_jobs = []
    twin_folder_of = {}
    for job in case_jobs:
        twin = inflexible_twin(job.settings)
        identity = _identity(twin)
        if identity not in folder_by_identity:
            folder = f"{_TWINS_FOLDER}/{identity[:_TWIN_NAME_DIGITS]}"
            folder_by_identity[identity] = folder
            twin_jobs.append(Job(folder, twin))
        twin_folder_of[job.folder] = folder_by_identity[identity]
    return twin_jobs, twin_folder_of


def _plan_yardsticks(
    case_jobs: list[Job], twin_folder_of: dict[str, str], runs_missing: bool
) -> tuple[list[Job], dict[str, dict[str, str]]]:
    """Returns the yardsticks that need runs of their own, and the folders of each job's by the job's folder."""
    new_jobs = []
    yardsticks_of: dict[str, dict[str, str]] = {job.folder: {} for job in case_jobs}
    for name, kind in KIND_OF_YARDSTICK.items():
        of_kind = [job for job in case_jobs if kinds_of(job.settings) == {kind}]
        if not of_kind and not runs_missing:
            continue
        folder_by_identity = {_identity(with_market(job.settings, kind)): job.folder for job in reversed(of_kind)}
        for job in case_jobs:
            yardstick = with_market(job.settings, kind)
            identity = _identity(yardstick)
            if identity not in folder_by_identity and runs_missing:
                if _is_inflexible(yardstick) and yardstick.links == Links():
                    folder_by_identity[identity] = twin_folder_of[job.folder]
                else:
                    folder_by_identity[identity] = f"{_YARDSTICKS_FOLDER}/{kind}-{identity[:_TWIN_NAME_DIGITS]}"
                    new_jobs.append(Job(folder_by_identity[identity], yardstick))
            if identity in folder_by_identity:
                yardsticks_of[job.folder][name] = folder_by_identity[identity]
    return new_jobs, yardsticks_of


def _fingerprint(jobs: list[Job]) -> str:
    """A new key does not change it while that has its default. A new default or order of the released keys does."""
    return _digest([(job.folder, as_hashed(job.settings) | {"timeout": None}) for job in jobs])


def inflexible_twin(settings: Settings) -> Settings:
    """The same grids, loads and weather, with no market, no exchange and no response to the price."""
    periods = periods_of(settings)
    kept_periods = {"wholesale": periods.wholesale, "physics": periods.physics, "devices": periods.devices}
    groups = {}
    for name, group in settings.feeders.items():
        # The share stays, because it also decides which loads have solar.
        unresponsive = Flexible(share=group.flexible.share, slope=0)
        groups[name] = group.model_copy(update={"flexible": unresponsive, "traders": [], "market": None})
    changes = {
        "name": "twin",
        "timing": Timing().model_copy(update=kept_periods),
        "feeders": groups,
        "market": Market(kind="none"),
        "history": history_keys(settings),  # the loads follow it, also where only an exchange or forecast implied it
        "forecast": None,
        "exchange": None,
        "real_time": settings.real_time if settings.serves_openadr else None,
        "hardware": {},
        "links": Links(),
        "record": Record(tables=[]),
        "watch": [],
        "observers": {},
    }
    return on_same_clock(settings.model_copy(update=changes), settings)


def _is_inflexible(settings: Settings) -> bool:
    """Whether nothing in the scenario responds to a price, so that a run of it can serve as a twin."""
    loads_respond = any(group.flexible.slope and group.flexible.share for group in settings.feeders.values())
    resources_respond = any(design_of(settings.market_of(name)).resources_respond for name in settings.feeders)
    return not loads_respond and not resources_respond and settings.exchange is None


def _identity(twin: Settings) -> str:
    """A hash that is equal for twins with the same results."""
    return _digest({key: value for key, value in as_hashed(twin).items() if key not in _KEYS_WITHOUT_EFFECT})


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
