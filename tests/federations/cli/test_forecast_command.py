"""`gridtempo forecast`, and the local days that it works on."""

import math
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from gridtempo.federations import InputError
from gridtempo.federations.series.hourly import calendar_for, to_hourly
from gridtempo.federations.series.options import SeriesOptions
from gridtempo.federations.series.reading import column_names, read_series
from support import gridtempo

START = datetime(2021, 9, 30, 22, tzinfo=UTC)


def write(folder, values, step=timedelta(hours=1)):
    """From 1 October 2021 in Madrid, with offsets. The 31st has 25 hours."""
    times = ((START + k * step).astimezone(ZoneInfo("Europe/Madrid")) for k in range(len(values)))
    path = folder / "prices.csv"
    path.write_text("".join(["time,price\n", *(f"{t},{v}\n" for t, v in zip(times, values, strict=True))]))
    return path


def prices(days):
    return [round(40 * math.sin(hour * math.pi / 12) + hour % 7, 2) for hour in range(24 * days + (days > 30))]


def hourly(path, timezone=None, **options):
    return to_hourly(read_series([path], SeriesOptions(timezone=timezone, **options)), timezone, None)


def test_a_back_test_prints_each_hour_and_its_errors(tmp_path):
    values = prices(33)
    values[721:723] = "", 0
    done = gridtempo(
        "forecast", write(tmp_path, values), "--from", "2021-10-31", "--to", "2021-11-01", "--holidays", "es"
    )
    header, *rows = (line.split(",") for line in done.stdout.splitlines())
    assert header == ["time", "forecast", "actual"]
    assert (len(rows), rows[0][0], rows[-1][0]) == (49, "2021-10-30T22:00:00Z", "2021-11-01T22:00:00Z")
    assert [actual and float(actual) for *_, actual in rows] == values[720:769]
    mae = np.mean([abs(float(forecast) - float(actual)) for _, forecast, actual in rows if actual])
    for text in (f"MAE {mae:.4g}", "naive: daily MAPE", "holidays: 1", "blank values: 1", "near zero", "90% interval"):
        assert text in done.stderr


def test_the_day_after_the_data_is_forecast_with_its_clock_change(tmp_path):
    days = ("--from", "2021-10-31", "--to", "2021-10-31")
    model = ("--model", "sarima", "--order", "1,0,1", "--seasonal-order", "0,1,0,24", "--window", 14)
    done = gridtempo("forecast", write(tmp_path, prices(30)), *days, *model, "--interval", 0.8, "--timezone", "CET")
    header, *rows = (line.split(",") for line in done.stdout.splitlines())
    assert header == ["time", "forecast", "actual", "lower", "upper"] and len(rows) == 25
    assert all(actual == "" and float(low) < float(mean) < float(high) for _, mean, actual, low, high in rows)
    assert "Warning" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--from 2021-10-02", "prices.csv: its values begin on 2021-10-01, and the hourly model needs 7 days"),
        ("--to 2021-10-22", "set --to 2021-10-21"),
        ("--to 2021-10-21 --model perfect", "set --to 2021-10-20"),
        ("--to 2021-10-01", "swap them"),
        ("--from 10/10/21", "write it as 2017-01-31"),
        ("--interval 90", "give 0.9"),
        ("--order 1,0,0", "add --model sarima"),
        ("--model sarima --seasonal-order 1,0,0", "write it as 0,1,1,24"),
        ("--window 2", "at least 7 days"),
    ],
)
def test_bad_input_gets_a_remedy(tmp_path, arguments, message):
    path = write(tmp_path, prices(20))
    done = gridtempo("forecast", path, "--from", "2021-10-10", "--to", "2021-10-12", *arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr


def test_days_come_from_the_files_offsets_even_across_a_gap(tmp_path):
    path = write(tmp_path, prices(35))
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:700] + lines[800:]))
    found = hourly(path)
    assert (found.start, found.dates[30], np.isnan(found.values).sum()) == (START, date(2021, 10, 31), 100)
    assert list(found.calendar.clock_hour[found.calendar.hours_of(30)]) == [0, 1, 2, *range(2, 24)]
    assert hourly(path, "UTC").start == datetime(2021, 9, 30, tzinfo=UTC)


def test_an_hour_is_the_mean_of_what_it_has(tmp_path):
    found = hourly(write(tmp_path, [1, 2, 3, 6, "", 4, 8, ""], timedelta(minutes=15)))
    np.testing.assert_array_equal(found.values, [3, 6, *[np.nan] * 22])
    with pytest.raises(InputError, match="24 hours apart"):
        hourly(write(tmp_path, [1, 2, 3], timedelta(days=1)))


def test_omies_files_have_spanish_days_and_no_columns(shared_data):
    path = shared_data / "operators/marginalpdbc_20241027.1"
    found = hourly(path)
    assert (found.dates, len(found.values)) == ((date(2024, 10, 27),), 25)
    assert column_names([path], SeriesOptions()) == []


def test_column_names_are_those_of_numbers(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("time,zone,price,load\n2021-01-01 00:00,N,1,2\n2021-01-01 01:00,N,3,4\n")
    assert column_names([tmp_path], SeriesOptions()) == ["price", "load"]
    path.write_text("1\n2\n")
    assert column_names([path], SeriesOptions()) == []


def test_a_region_adds_its_holidays():
    national, madrid = (calendar_for(date(2017, 5, 1), 2, None, code)[1].holiday for code in ("ES", "es-md"))
    assert (list(national), list(madrid)) == ([True, False], [True, True])


@pytest.mark.parametrize(
    ("zone", "country", "message"),
    [
        ("Europe/Madird", None, "did you mean 'Europe/Madrid'"),
        ("Australia/Lord_Howe", None, "part of an hour"),
        (None, "XX", "such as ES"),
        (None, "utils", "such as ES"),
        (None, "ES-MAD", "did you mean 'MD'"),
    ],
)
def test_a_bad_zone_or_country_gets_a_remedy(zone, country, message):
    with pytest.raises(InputError, match=message):
        calendar_for(date(2021, 1, 1), 200, zone, country)
