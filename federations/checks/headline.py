"""The names under `headline`, in a scenario or a study."""

from collections.abc import Iterator, Sequence

from ...analysis.metric_names import METRICS
from ...federates.keys.problems import Problem, did_you_mean


def check_headline(names: Sequence[str]) -> Iterator[Problem]:
    """Each must be a metric. A metric's label, as the terminal prints it, is answered with its name."""
    name_by_label = {text.lower(): name for name, metric in METRICS.items() for text in (metric.label, metric.title)}
    for index, name in enumerate(names):
        if name not in METRICS:
            meant = name_by_label.get(name.lower().replace("_", " "), name)
            hint = did_you_mean(meant, METRICS, otherwise="docs/results.md lists them all:")
            yield Problem(("headline", index), f"'{name}' is not a metric; {hint}")
