"""The report's page in a browser: its clock, its one zoom and its downloads."""

import time
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from gridtempo.analysis import Run
from gridtempo.analysis.report import aggregates
from gridtempo.analysis.report.curves import Curve
from gridtempo.analysis.report.figures import LEGEND_BELOW, Figure, axes, bars, error_bars, time_plot
from gridtempo.analysis.report.page import Page, Section, render
from gridtempo.analysis.report.registry import sections_in_order
from gridtempo.analysis.run_clock import clock_of
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.plan.local_clock import local_start
from live_browser import CHROMIUM, open_tab
from support import SMALL_CLOUD

pytestmark = pytest.mark.xdist_group("report_page")

FORMULA = '=1+1, "or" <b>so'
DURATION_S = 5 * 3600
TIMES_S = [0, 7200, 9000.002, 10_800, DURATION_S]  # at 10,800 s, Madrid's clocks go back from 03:00 to 02:00
PLOTS = "document.querySelectorAll('.plot')"


def clock_from(folder, duration_s=DURATION_S, **manifest):
    return clock_of(Run(folder, {"duration_s": duration_s, **manifest}))


def plot(title, curves):
    return time_plot(title=title, caption="", y_title="Power (MW)", curves=curves, duration_s=DURATION_S)


@pytest.fixture(scope="module")
def opened(needs, tmp_path_factory):
    needs(CHROMIUM, "no Chromium on the path")
    folder = tmp_path_factory.mktemp("page")
    long_labels = [f"a-long-name-of-a-bus-{number}.1" for number in range(30)]
    figures = [
        plot("Few", {FORMULA: Curve.of(pd.Series([1.5, -2, 3, 4, 5], index=TIMES_S))}),
        plot("Many", {"noise": Curve.of(pd.Series(np.random.default_rng(0).normal(size=DURATION_S)))}),
        Figure(
            title="Bars",
            data=[bars(long_labels, range(30), name="loss") | error_bars([0.5] * 30)],
            layout=axes(x_title="Bus", y_title="Price") | LEGEND_BELOW,
        ),
    ]
    clock = clock_from(folder, clock={"start": "2023-10-29T00:00:00+02:00", "zone": "Europe/Madrid"})
    sections = [Section("Plots", figures=figures)]
    page = Page(title="run", description="", problems=[], warnings=[], sections=sections, clock=clock)
    (folder / "report.html").write_text(render(page), encoding="utf-8")
    with open_tab(folder / "profile") as tab:
        tab.call("Emulation.setTimezoneOverride", timezoneId="America/Los_Angeles")
        tab.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
        tab.call("Page.navigate", url=(folder / "report.html").as_uri())
        tab.wait_for(f"{PLOTS}[2].querySelector('.legend') !== null")
        yield tab, folder


@pytest.fixture
def tab(opened):
    tab, _ = opened
    yield tab
    tab.value(f"Plotly.relayout({PLOTS}[0], {{'xaxis.autorange': true}}).then(() => true)")
    tab.wait_for(f"{PLOTS}[1].layout.xaxis.range.join() == '0,{DURATION_S}'")
    assert tab.errors == []
    assert [url for url in tab.requested if not url.startswith(("file:", "data:", "blob:"))] == []


def ticks(tab, index):
    return tab.value(f"[...{PLOTS}[{index}].querySelectorAll('.xtick text')].map(text => text.dataset.unformatted)")


def box(tab, index, selector):
    return tab.value(f"{PLOTS}[{index}].querySelector('{selector}').getBoundingClientRect().toJSON()")


def saved(opened, index, button, name):
    tab, folder = opened
    click = f"document.querySelectorAll('[data-save={button}]')[{index}].click()"
    tab.call("Runtime.evaluate", expression=click, userGesture=True)
    deadline_s = time.monotonic() + 60
    while not ((folder / name).exists() and (folder / name).stat().st_size):
        assert time.monotonic() < deadline_s, list(folder.iterdir())
        time.sleep(0.05)
    return folder / name


def test_the_axis_repeats_the_hour_when_the_clocks_go_back(tab):
    assert ticks(tab, 0) == [
        "00:00<br>29 Oct 2023<br>UTC+02:00",
        "01:00",
        "02:00",
        "02:00<br>UTC+01:00",
        "03:00",
        "04:00",
    ]


def test_a_drag_zooms_every_time_axis_and_no_other(tab):
    area = box(tab, 0, ".nsewdrag")
    middle = area["y"] + area["height"] / 2
    tab.drag((area["x"] + area["width"] / 4, middle), (area["x"] + area["width"] / 2, middle))
    tab.wait_for(f"{PLOTS}[1].layout.xaxis.range[0] > 0")
    first, second, of_bars = tab.value(f"[...{PLOTS}].map(plot => plot.layout.xaxis.range)")
    assert first == second == pytest.approx([DURATION_S / 4, DURATION_S / 2], rel=0.02)
    assert of_bars == [-0.5, 29.5]


def test_the_labels_go_down_to_the_millisecond(tab):
    tab.value(f"Plotly.relayout({PLOTS}[0], {{'xaxis.range': [9000.0005, 9000.0035]}}).then(() => true)")
    tab.wait_for(f"{PLOTS}[1].querySelector('.xtick text').textContent.includes('.')")
    assert [tick.split("<br>")[0] for tick in ticks(tab, 1)] == ["02:30:00.001", "02:30:00.002", "02:30:00.003"]


def test_the_csv_has_the_points_with_their_clock_and_no_formula(tab, opened):
    rows = pd.read_csv(saved(opened, 0, "csv", "run-few.csv"))
    assert rows.series.unique().tolist() == [f"'{FORMULA}"]
    assert rows.time_s.tolist() == TIMES_S
    assert rows["Power (MW)"].tolist() == [1.5, -2, 3, 4, 5]
    time_zero = pd.Timestamp("2023-10-29", tz="Europe/Madrid")
    expected = [time_zero + pd.Timedelta(milliseconds=round(1000 * time_s)) for time_s in TIMES_S]
    assert rows.clock.tolist() == [moment.isoformat(timespec="milliseconds") for moment in expected]
    assert len(pd.read_csv(saved(opened, 1, "csv", "run-many-thinned.csv"))) < 3000
    of_bars = pd.read_csv(saved(opened, 2, "csv", "run-bars.csv"))
    assert of_bars.iloc[1].to_dict() == {"series": "loss", "Bus": "a-long-name-of-a-bus-1.1", "Price": 1, "ci95": 0.5}


def test_the_svg_has_the_plots_text(tab, opened):
    texts = list(ElementTree.parse(saved(opened, 0, "svg", "run-few.svg")).getroot().itertext())
    assert {"Power (MW)", "Time (Europe/Madrid)", "01:00"} <= set(texts)


def test_a_legend_stays_below_the_axis_title_under_long_labels(tab):
    assert box(tab, 2, ".legend")["top"] >= box(tab, 2, ".xtitle")["bottom"] - 1


@pytest.mark.parametrize(
    ("keys", "start", "after_3_h"),
    [
        ({"start": "2023-03-26", "timezone": "Europe/Madrid"}, "26 Mar 2023, 00:00 Europe/Madrid", "04:00"),
        ({"start": "2023-3-26 23:00", "timezone": "UTC+10"}, "26 Mar 2023, 23:00 UTC+10:00", "02:00 on 27 Mar"),
        ({"start": "2023-03-26 1:30"}, "26 Mar 2023, 01:30", "04:30"),
        ({"start": "22:00"}, "22:00", "01:00 on day 2"),
        (
            {"history": {}, "start": "2023-11-05", "timezone": "America/Denver"},
            "5 Nov 2023, 00:00 America/Denver",
            "02:00",
        ),
    ],
)
def test_a_scenario_sets_the_clock(tmp_path, keys, start, after_3_h):
    clock = clock_from(tmp_path, clock=local_start(load_settings("cloud", keys)))
    assert (clock.start, clock.moment(3 * 3600)) == (start, after_3_h)


def test_a_folder_of_the_release_has_its_clock_too(tmp_path):
    in_madrid = {"start": None, "timezone": "Europe/Madrid"}
    assert clock_from(tmp_path, time_zero="2017-06-13T22:00:00+00:00", scenario=in_madrid).start.startswith("14 Jun")
    assert clock_from(tmp_path, time_zero=None, scenario=in_madrid | {"start": "7:00"}).start == "07:00"
    assert clock_from(tmp_path, time_zero=None, scenario=in_madrid) is None


def test_a_burst_that_was_thinned_before_it_became_a_curve_says_so(tmp_path):
    manifest = {"duration_s": 86_400, "status": "complete"}
    time_s = np.arange(1000) / 1000
    rows = pd.DataFrame({"time_s": time_s, "p_mw": np.sin(time_s), "vm_min_pu": 1.0, "vm_max_pu": 1.0})
    rows.assign(loading_max=0.0).to_parquet(tmp_path / "feeders.parquet")
    curve = Curve.of(100 * aggregates.feeder_totals(Run(tmp_path, manifest))["p_mw"])
    assert len(curve.value) < 10 and curve.is_thinned
    assert not Curve.of(aggregates.feeder_totals(Run(tmp_path, manifest | {"duration_s": 1}))["p_mw"]).is_thinned


@pytest.mark.filterwarnings("ignore:timing.wholesale")
def test_one_clearing_is_a_line_and_prices_and_power_come_first(simulate):
    run = simulate("cloud", SMALL_CLOUD | {"duration": "20s"})
    price, power, *_ = [figure for figures in sections_in_order(run).values() for figure in figures]
    assert (price.title, power.title) == ("Wholesale price", "Feeder power")
    assert (price.data[0]["mode"], price.data[0]["x"]) == ("lines", [0, 20])
