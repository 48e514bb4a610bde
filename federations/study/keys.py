"""The keys of a study's file."""

from typing import Annotated, Any

from pydantic import Field

from ...federates.keys.values import Block, Integer, Names, Number, Text


class Published(Block):
    """An item of `published`: a figure from a paper, to be shown beside ours."""

    label: Text
    """What the report calls the published figure."""
    case: Text
    """The name of the case that the figure is compared with."""
    metric: Text
    """The [metric](results.md#metrics) of that case that is shown beside the figure."""
    value: Number
    """The figure as it was published."""
    over: Text | None = None
    """For a ratio: the name of a second case, by whose metric that of `case` is divided."""


class StudyFile(Block):
    """The keys at the top of a study's file."""

    description: Text = ""
    """A sentence about the study, for `gridtempo list` and the report."""
    scenario: Text | None = None
    """The scenario to vary: a shipped name, or a path from this file."""
    cases: dict[str, Text] = {}
    """Instead of `scenario`: several scenarios to compare, each under a name of your choice."""
    set: dict[str, Any] = {}
    """Dotted scenario keys, each with the value that it has in every case."""
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    """Dotted scenario keys, each with a list of values. Every combination of the values is run."""
    beside: dict[str, dict[str, Any]] = {}
    """Further cases of `scenario` that are not varied, each under a name of your choice with its own dotted keys."""
    seeds: Annotated[Integer, Field(ge=1)] = 1
    """How many seeds each case runs with, counting up from the scenario's own."""
    efficiency: bool = True
    """Whether a comparison of markets also runs `none` and `optimal` where it lacks them, to give each case its
    [efficiency](comparing.md#efficiency)."""
    headline: Names = []
    """The [metrics](results.md#metrics) with which the terminal and the report lead, the most important first. Unset:
    those that the scenario names, or else they are [chosen](results.md#the-headline)."""
    baseline: Text | None = None
    """The name of the case from which differences are taken. Unset: the case with no market, or else the first."""
    published: list[Published] = []
    """Figures from a paper or another source, which the report shows beside ours."""
