"""A page of a report, and its rendering as one HTML file that needs no network."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from ..run_clock import RunClock
from .figures import Figure

_FOLDER = Path(__file__).parent
_SCRIPTS = ("time_axis.js", "downloads.js", "page.js")  # each uses only those before it


@dataclass(frozen=True)
class Section:
    """A headed part of a report. The first of `rows` is the table's header. With no rows or figures it is left out."""

    title: str
    note: str = ""
    rows: Sequence[Sequence[str]] = ()
    figures: Sequence[Figure] = ()

    @property
    def anchor(self) -> str:
        """What a link to the section ends in."""
        return re.sub(r"\W+", "-", self.title.lower()).strip("-")


@dataclass(frozen=True, kw_only=True)
class Page:
    """All that page.html shows, in this order, with the list of contents before the `sections`."""

    title: str
    description: str
    facts: Sequence[tuple[str, str]] = ()
    """What was run, as pairs of a label and a text."""
    problems: list[str]
    key_figures: Sequence[tuple[str, str]] = ()
    """A run's headline, as pairs of a metric's title and its value."""
    key_tables: Sequence[Section] = ()
    """A comparison's headline. Their figures are not drawn."""
    warnings: list[str]
    folded_warnings: Sequence[str] = ()
    """Every warning, where there are so many that `warnings` only sums them up."""
    sections: list[Section]
    scenario: str = ""
    """YAML text."""
    clock: RunClock | None = None
    """What the time axes show. Without one they count from time zero."""

    @property
    def shown_sections(self) -> list[Section]:
        """Those that have something to show."""
        return [section for section in self.sections if section.rows or section.figures]


def render(page: Page) -> str:
    """The whole page, with its style, its scripts and its data inside."""
    template = templates().get_template("page.html")
    return template.render(page=page, data=page_data(page), style=style_text(), scripts=script_texts())


def templates() -> jinja2.Environment:
    """Holds page.html, and body.html, which is all that one sees of it and needs only `page`."""
    return jinja2.Environment(loader=jinja2.FileSystemLoader(_FOLDER), autoescape=True, trim_blocks=True)


def page_data(page: Page) -> dict[str, Any]:
    """What `Report.show` in page.js takes: the clock, and a plot for each <figure> of the body, in their order."""
    return {
        "title": page.title,
        "clock": None if page.clock is None else asdict(page.clock),
        "plots": [vars(figure) for section in page.shown_sections for figure in section.figures],
    }


def style_text() -> str:
    """The page's CSS."""
    return (_FOLDER / "page.css").read_text(encoding="utf-8")


def script_texts() -> list[str]:
    """Plotly and the page's own scripts, in the order in which they must be loaded."""
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js")
    return [file.read_text(encoding="utf-8") for file in (plotly, *(_FOLDER / name for name in _SCRIPTS))]
