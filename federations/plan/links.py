"""The scenario's `links`, as the receiving federates apply them."""

from collections.abc import Sequence

from ...federates.runtime.wiring import LinkSpec, Outage
from ...federates.timebase import NEVER
from ..scenario.schema import Settings


def link_spec(settings: Settings, name: str, period: int, rows: Sequence[str], within: Sequence[str]) -> LinkSpec:
    """`links.NAME` for the feeders or the guest named in `rows`. Its sender transmits once every `period`.

    The link's lists pick a row by its own name, and all rows by one of the names `within` which they are.
    """
    link = getattr(settings.links, name)

    def rows_of(chosen: Sequence[str]) -> tuple[int, ...]:
        picks_all = not chosen or any(outer in chosen for outer in within)
        return tuple(row for row, row_name in enumerate(rows) if picks_all or row_name in chosen)

    outages = [
        Outage(start=outage.start, end=outage.end or NEVER, rows=rows_of(outage.feeders or link.feeders))
        for outage in link.outages
    ]
    return LinkSpec(
        name=name,
        period=period,
        seed=settings.seed,
        row_names=tuple(rows),
        delay=link.delay,
        jitter=link.jitter,
        loss=link.loss,
        impaired_rows=rows_of(link.feeders),
        outages=tuple(outage for outage in outages if outage.rows),
        warm_up=settings.time_zero,
    )
