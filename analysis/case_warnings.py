"""A comparison's warnings as lines of text, each after the cases that it is about."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from .comparison import Comparison


def lines_by_case(messages_by_case: Mapping[str, Sequence[str]]) -> list[str]:
    """Each distinct message once, after the names of the cases that have it. One that all have needs no names."""
    cases_by_message = defaultdict(list)
    for case, messages in messages_by_case.items():
        for message in dict.fromkeys(messages):
            cases_by_message[message].append(case)
    lines = []
    for message, cases in cases_by_message.items():
        is_common = len(cases) == len(messages_by_case)
        lines.append(message if is_common else f"{'; '.join(cases)}: {message}")
    return lines


def warning_lines(comparison: Comparison, already_shown: Collection[str] = ()) -> list[str]:
    """The warnings of a comparison's runs, apart from the messages that were `already_shown`.

    Seeds differ in their figures, so a case's first seed with a kind of warning speaks for the others.
    """
    by_case_and_kind = defaultdict(lambda: defaultdict(list))  # then by seed
    for warning in comparison.warnings:
        if warning["message"] not in already_shown:
            by_case_and_kind[warning["case"], warning["kind"]][warning["seed"]].append(warning["message"])

    seed_counts = comparison.runs["case"].value_counts()
    messages_by_case: dict[str, list[str]] = {case: [] for case in comparison.values_by_case}
    for (case, _), messages_by_seed in by_case_and_kind.items():
        seeds = int(seed_counts[case])
        first_seed, messages = next(iter(messages_by_seed.items()))
        for message in messages:
            with_same_text = sum(message in others for others in messages_by_seed.values())
            if with_same_text == seeds:
                messages_by_case[case].append(message)
            else:
                which = f"seed {first_seed}; {len(messages_by_seed)} of {seeds} seeds have such a warning"
                messages_by_case[case].append(f"{message} ({which})")
    return lines_by_case(messages_by_case)


def lines_by_kind(comparison: Comparison, already_shown: Collection[str] = ()) -> list[str]:
    """One line for each kind of warning, however many cases have it: their number, and the first one's message."""
    by_kind = defaultdict(list)
    for warning in comparison.warnings:
        if warning["message"] not in already_shown:
            by_kind[warning["kind"]].append(warning)
    lines = []
    for warnings in by_kind.values():
        cases = len({warning["case"] for warning in warnings})
        example = ", such as" if len({warning["message"] for warning in warnings}) > 1 else ""
        lines.append(f"in {cases} of {len(comparison.values_by_case)} cases{example}: {warnings[0]['message']}")
    return lines
