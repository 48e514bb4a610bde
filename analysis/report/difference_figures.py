"""A comparison's differences from its baseline, with their intervals."""

from collections.abc import Sequence

from ..case_tables import DIFFERENCE_TITLE, case_labels
from ..comparison import Comparison
from ..metric_names import METRICS
from .figures import BLUE, CATEGORIES, GREY, Figure, axes, error_bars, numbers, texts

_SMALL_UP_TO_CASES = 4
_TALL_FROM_CASES = 15


def difference_figures(comparison: Comparison, metrics: Sequence[str]) -> list[Figure]:
    """For each metric, a row for each case that is not a baseline."""
    labels = case_labels(comparison)
    cases = [case for case, baseline in comparison.baseline_of.items() if case != baseline]
    figures = []
    for name in metrics:
        differences = comparison.differences(name).loc[cases]
        points = {
            "x": numbers(differences["mean"]),
            "y": texts(labels[case] for case in cases),
            "mode": "markers",
            "marker": {"size": 9, "color": BLUE},
            **error_bars(differences["ci95"], axis="x"),
        }
        layout = axes(
            x_title=f"Difference ({METRICS[name].unit})" if METRICS[name].unit else "Difference",
            y_title="Case",
            x_options={"rangemode": "tozero", "zerolinecolor": GREY, "zerolinewidth": 2},
            y_options=CATEGORIES | {"range": [len(cases) - 0.5, -0.5]},
        )
        title = f"{METRICS[name].label}, {DIFFERENCE_TITLE}"
        is_small = len(cases) <= _SMALL_UP_TO_CASES
        is_tall = len(cases) >= _TALL_FROM_CASES
        figures.append(Figure(title=title, data=[points], layout=layout, small=is_small, tall=is_tall))
    return figures
