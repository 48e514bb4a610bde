"""The two layouts in which the Iberian market operator, OMIE, publishes a day."""

import re
from datetime import date, datetime

from .cells import Row, Sheet
from .numbers import to_number
from .options import Readings, SeriesOptions, Unreadable
from .table import choose_column
from .zones import period_length, period_start, zone_named

_ZONE = "Europe/Madrid"
_CENTS = re.compile("cent/kwh", re.IGNORECASE)


def is_omie(sheet: Sheet) -> bool:
    return re.match(r"MARGINALPDBC|OM(IE|EL) - ", sheet.rows[0][0].upper()) is not None


def read_omie(sheet: Sheet, options: SeriesOptions) -> Readings:
    if options.where:
        raise Unreadable("is an OMIE file, which has nothing for --where to choose; use --column")
    by_rows = sheet.rows[0][0].upper().startswith("MARGINAL")
    day, name, values = (_period_by_row if by_rows else _period_by_column)(sheet.rows, options)
    step, zone = period_length(len(values)), zone_named(options.timezone or _ZONE)
    # One step past the last period must be the next midnight.
    if step is None or period_start(day, len(values) + 1, step, zone).astimezone(zone).time() != datetime.min.time():
        raise Unreadable(f"has {len(values)} periods, which do not fill {day} in {zone}; download it again")
    times = [period_start(day, period, step, zone) for period in range(1, len(values) + 1)]
    return Readings(times, values, [f"OMIE's '{name}', in {zone}"], zone)


def _period_by_row(rows: list[Row], options: SeriesOptions) -> tuple[date, str, list[float]]:
    names = ["Portugal", "Spain"]
    column = choose_column(names, options.column or "Spain")
    data, days = [row for row in rows[1:] if row[0] != "*"], set()
    for period, row in enumerate(data, 1):
        try:
            days.add(date(*(int(row[part]) for part in range(3))))
            in_order = int(row[3]) == period and len(days) == 1
        except ValueError:
            in_order = False
        if not in_order:
            raise Unreadable(f"expected year;month;day;{period};Portugal;Spain; download it again", row.line)
    if not days:
        raise Unreadable("has no prices; download it again")
    values = [to_number(row[4 + column], options.decimal or "point", row.line) for row in data]
    return days.pop(), f"{names[column]} (EUR/MWh)", values


def _period_by_column(rows: list[Row], options: SeriesOptions) -> tuple[date, str, list[float]]:
    try:
        day = next(datetime.strptime(cell, "%d/%m/%Y").date() for cell in rows[0].cells if re.match(r"\d", cell))
        periods, series = sum(map(bool, rows[1].cells[1:])), [row for row in rows[2:] if row[0]]
        names = [series[0][0], *(row[0] for row in series[1:])]
    except (StopIteration, ValueError, IndexError):
        raise Unreadable("lacks the day, the periods or the prices of an OMIE file; download it again", 1) from None
    # The Spanish price comes first, and before the Iberian market it was the only one.
    wanted = {"spain": names[0], "portugal": "marginal en el sistema portugu"}
    row = series[choose_column(names, wanted.get((options.column or "spain").lower()) or options.column)]
    scale = 10 if _CENTS.search(row[0]) else 1
    numbers = (to_number(row[period], options.decimal or "comma", row.line) for period in range(1, periods + 1))
    return day, _CENTS.sub("EUR/MWh", row[0]), [round(number * scale, 9) for number in numbers]
