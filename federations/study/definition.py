"""From a study's file and the user's arguments to its cases, each a checked scenario."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...analysis.metric_names import METRICS
from ...federates.errors import InputError
from ...federates.keys.problems import Problem, did_you_mean
from ...federates.run_warnings import RunWarning
from ..checks.headline import check_headline
from ..checks.idle_keys import idle_in_every_case
from ..checks.loading import validated
from ..checks.warnings import warnings_before_run
from ..scenario.document import Document, read_document
from ..scenario.files import with_paths_from
from ..scenario.layers import describes_study, overridden, read_layers
from ..scenario.problems import messages_in, names_a_line, problems_of, raise_problems, raise_together
from ..scenario.schema import Settings
from ..scenario.shipped import locate
from .keys import Published, StudyFile

MAX_RUNS = 10_000
_MOST_RUNS_SPELT_OUT = 10**12


@dataclass(frozen=True)
class Case:
    """One of a study's scenarios, with one combination of the varied values."""

    name: str
    values: dict[str, str]
    """What sets this case apart, as text, by varied key. A label from `cases` is under `scenario`."""
    settings: Settings


@dataclass(frozen=True)
class Study:
    """A checked study. Each case is run with `seeds` consecutive seeds."""

    name: str
    description: str
    cases: list[Case]
    seeds: int
    published: list[Published]
    measures_efficiency: bool = True
    headline: Sequence[str] = ()
    baseline: str | None = None

    @cached_property
    def warnings_by_case(self) -> dict[str, list[RunWarning]]:
        """What is known of each case before it runs."""
        idle_by_case = idle_in_every_case([case.settings for case in self.cases])
        return {
            case.name: warnings_before_run(case.settings, idle)
            for case, idle in zip(self.cases, idle_by_case, strict=True)
        }


@dataclass(frozen=True)
class _Changes:
    """What a study changes in its scenarios, from its file and the arguments together. All are by dotted key."""

    fixed: dict[str, Any]
    varied: dict[str, Sequence[Any]]
    varied_by_file: set[str]
    """The varied keys whose values are the file's. Their paths lead from its `folder`, not from the current one."""
    folder: Path
    places: dict[str, str]
    """Where each key was given, for the messages."""

    def combinations(self) -> Iterator[dict[str, Any]]:
        """Every way to choose one value for each varied key."""
        for values in itertools.product(*self.varied.values()):
            yield dict(zip(self.varied, values, strict=True))

    def overrides(self, combination: dict[str, Any]) -> dict[str, Any]:
        """All that is set in the case with this combination."""
        from_file = {key: value for key, value in combination.items() if key in self.varied_by_file}
        return self.fixed | combination | with_paths_from(from_file, self.folder)


def is_study(source: str | Path) -> bool:
    """Whether a file or a shipped name is a study, and not a scenario."""
    path, shown_as = locate(source, "studies", "scenarios")
    return describes_study(read_document(path, shown_as))


def load_study(
    source: str | Path,
    vary: Mapping[str, Sequence[Any]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    efficiency: bool = True,
) -> Study:
    """Read a study, or make one from a scenario and `vary` or `seeds`. Every case is checked before any runs.

    The arguments take precedence over the file.
    """
    vary = dict(vary or {})
    overrides = dict(overrides or {})
    path, shown_as = locate(source, "studies", "scenarios")
    document = read_document(path, shown_as)
    if describes_study(document):
        file = _checked_keys(document)
        scenarios_folder = path.parent
    elif vary or seeds:
        document = Document(places={(): shown_as})
        file = StudyFile(scenario=str(source))
        scenarios_folder = None
    else:
        raise InputError(f"{shown_as}: is one scenario; say what to compare, such as --vary timing.cycle=1s,10s")

    changes = _combine_changes(file, document, path.parent, vary=vary, overrides=overrides)
    if seeds is None:
        seeds = file.seeds
    if "seed" in changes.varied and seeds > 1:
        place = changes.places["seed"]
        raise InputError(f"{place}: seed: is varied and repeated too; use --seeds 1, or do not vary it")
    scenario_by_label = file.cases or {"": str(file.scenario)}
    combinations = math.prod(len(values) for values in changes.varied.values())
    runs = (len(scenario_by_label) * combinations + len(file.beside)) * seeds
    if not 0 < runs <= MAX_RUNS:
        count = f"{runs:,}" if runs <= _MOST_RUNS_SPELT_OUT else f"more than {_MOST_RUNS_SPELT_OUT:,}"
        remedy = "vary fewer values, or use fewer seeds" if runs else "give each varied key a value"
        raise InputError(f"{shown_as}: makes {count} runs; a comparison takes from 1 to {MAX_RUNS:,}, so {remedy}")

    cases = _checked_cases(scenario_by_label, scenarios_folder, changes, document)
    cases += _cases_beside(file, scenarios_folder, changes, document)
    case_names = [case.name for case in cases]
    if len(set(case_names)) < len(cases):
        raise InputError(f"{shown_as}: a varied key has the same value twice; list each once")

    # Published figures are for the study as its file has it, with any seed.
    differs_from_file = bool(vary) or any(key not in ("seed", "headline") for key in overrides)
    published = [] if differs_from_file else file.published
    problems = [*_check_published(published, case_names), *check_headline(file.headline)]
    if not differs_from_file and file.baseline not in (None, *case_names):
        hint = did_you_mean(file.baseline, case_names)
        problems.append(Problem(("baseline",), f"'{file.baseline}' is not a case; {hint}"))
    raise_problems(problems, document.places)
    of_scenarios = list(dict.fromkeys(name for case in cases for name in case.settings.headline))
    return Study(
        name=path.stem,
        description=file.description,
        cases=cases,
        seeds=seeds,
        published=published,
        measures_efficiency=efficiency and file.efficiency,
        headline=of_scenarios if "headline" in overrides else file.headline or of_scenarios,
        baseline=file.baseline if file.baseline in case_names else None,  # the arguments may have renamed the cases
    )


def _checked_keys(document: Document) -> StudyFile:
    problems = list(document.problems)
    file = StudyFile()
    try:
        file = StudyFile.model_validate(document.data)
    except ValidationError as error:
        problems += problems_of(error, StudyFile)
    else:
        has_scenario = file.scenario is not None
        if has_scenario == bool(file.cases):
            problems.append(Problem((), "needs either `scenario` or `cases`, and not both"))
        elif file.beside and file.cases:
            problems.append(Problem(("beside",), "needs one `scenario`; list such a case under `cases` instead"))
    raise_problems(problems, document.places)
    return file


def _combine_changes(
    file: StudyFile, document: Document, folder: Path, *, vary: dict[str, Sequence[Any]], overrides: dict[str, Any]
) -> _Changes:
    """Lay the arguments over the file's `set` and `vary`. An override also pins a key that the file varies."""
    for key in vary:
        if key in overrides:
            raise InputError(f"{key}: is both varied and set; drop one of the two")
    places = {key: document.places["set", key] for key in file.set}
    places |= {key: document.places["vary", key] for key in file.vary}
    places |= dict.fromkeys(overrides, "--set")
    places |= dict.fromkeys(vary, "--vary")
    return _Changes(
        fixed=with_paths_from(file.set, folder) | overrides,
        varied={key: values for key, values in (file.vary | vary).items() if key not in overrides},
        varied_by_file=file.vary.keys() - vary.keys(),
        folder=folder,
        places=places,
    )


def _checked_cases(
    scenario_by_label: Mapping[str, str], folder: Path | None, changes: _Changes, document: Document
) -> list[Case]:
    """Every scenario with every combination, or one error for all of them. A study's only scenario has no label."""
    cases = []
    messages = []
    for label, scenario in scenario_by_label.items():
        try:
            base = read_layers(scenario, folder)
        except InputError as error:
            key = ("cases", label) if label else ("scenario",)
            place = document.places.get(key, document.places[()])
            messages.append(str(error) if names_a_line(error) else f"{place}: {error}")
            continue
        for combination in changes.combinations():
            try:
                settings = validated(overridden(base, changes.overrides(combination), changes.places))
            except InputError as error:
                messages += messages_in(error)
            else:
                cases.append(_named_case(label, combination, settings))
    raise_together(messages)
    return cases


def _cases_beside(file: StudyFile, folder: Path | None, changes: _Changes, document: Document) -> list[Case]:
    """The cases that are not varied. Each one's name stands in the place of every varied value."""
    cases = []
    for label, own in file.beside.items():
        places = changes.places | {key: document.places["beside", label, key] for key in own}
        fixed = changes.fixed | with_paths_from(own, changes.folder)
        alone = replace(changes, fixed=fixed, varied={}, places=places)
        (case,) = _checked_cases({"": str(file.scenario)}, folder, alone, document)
        cases.append(Case(name=label, values=dict.fromkeys(changes.varied, label), settings=case.settings))
    return cases


def _named_case(label: str, combination: dict[str, Any], settings: Settings) -> Case:
    """Name a case by what sets it apart, as in `transactive, timing.cycle=1s`."""
    values = {"scenario": label} if label else {}
    for key, value in combination.items():
        values[key] = value if isinstance(value, str) else json.dumps(value)
    parts = [text if key == "scenario" else f"{key}={text}" for key, text in values.items()]
    return Case(name=", ".join(parts) or settings.name, values=values, settings=settings)


def _check_published(published: Sequence[Published], case_names: Sequence[str]) -> Iterator[Problem]:
    """Each published figure must name cases and a metric that exist."""
    for index, figure in enumerate(published):
        references = (
            ("case", figure.case, case_names),
            ("over", figure.over, case_names),
            ("metric", figure.metric, METRICS),
        )
        for key, name, known in references:
            if name is not None and name not in known:
                yield Problem(("published", index, key), f"'{name}' is unknown; {did_you_mean(name, known)}")
