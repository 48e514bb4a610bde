"""Reads an OpenADR report, and finds the power of each of its resources. Wall times are POSIX times in seconds."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.alias_generators import to_camel
from pydantic_core import from_json

_UNITS = {"DEMAND": "KW", "USAGE": "KWH"}  # in the order of preference
_AGGREGATE = "AGGREGATED_REPORT"  # the specification's name for the sum of a client's resources
_DEEPEST = 12  # a point among a payload's values is at depth 9
_LARGEST_VALUE = 1e15
_LONGEST_FIELD = 200
_SECONDS_PER_HOUR = 3600
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DURATION = TypeAdapter(timedelta)

_Name = Annotated[str, Field(min_length=1, max_length=128)]
_Item = TypeVar("_Item")
_List = Annotated[list[_Item], Field(fail_fast=True)]  # listing thousands of mistakes would take long


class BadReport(Exception):
    """Why a report is refused. The message starts with the field, as in `resources[0].intervals`."""

    def __init__(self, field: str, complaint: str) -> None:
        shown = field[:_LONGEST_FIELD].encode("unicode_escape").decode()  # it may reach a terminal, in a warning
        super().__init__(f"{shown or 'body'}: {complaint}")


class _Object(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, strict=True)


class _Period(_Object):
    start: _Name | None = None
    duration: _Name | None = None


class _Payload(_Object):
    type: _Name
    values: list[Any]


class _Interval(_Object):
    id: int
    interval_period: _Period | None = None
    payloads: _List[_Payload]


class _Resource(_Object):
    resource_name: _Name
    interval_period: _Period | None = None
    intervals: _List[_Interval]


class _Descriptor(_Object):
    """Its `objectType` is not read, since a client sends that of an event's descriptor."""

    payload_type: _Name
    reading_type: _Name | None = None
    units: _Name | None = None


class Report(_Object):
    """The fields of a report that we read or give back. Any others are ignored."""

    event_id: _Name = Field(alias="eventID")
    program_id: _Name | None = Field(None, alias="programID")
    client_name: _Name
    report_name: str | None = None
    payload_descriptors: _List[_Descriptor] | None = None
    resources: _List[_Resource]

    def as_json(self) -> dict[str, Any]:
        """As the specification spells it."""
        plain = self.model_dump(by_alias=True, exclude_none=True)
        for descriptor in plain.get("payloadDescriptors", []):
            descriptor["objectType"] = "REPORT_PAYLOAD_DESCRIPTOR"
        return plain


@dataclass(frozen=True)
class Reading:
    """The mean power that a resource drew in one interval. `field` is where the report says so."""

    resource: str
    kw: float
    start_s: float | None
    duration_s: float
    field: str


def parse_report(body: bytes) -> Report:
    """Raises BadReport unless the body is a report."""
    try:
        plain = from_json(body)
    except ValueError as error:
        raise BadReport("body", f"is not valid JSON ({error})") from None
    _check_values(plain, field="", depth=0)
    try:
        return Report.model_validate(plain)
    except ValidationError as error:
        first = error.errors()[0]
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
        own_words = {"missing": "is missing", "model_type": "must be a JSON object"}
        complaint = own_words.get(first["type"], first["msg"].replace("Input should", "must"))
        raise BadReport(field.lstrip("."), complaint) from None


def readings_in(report: Report, wall_s: float, event_s: float) -> list[Reading]:
    """The latest reading of each resource. An interval that states no duration lasts `event_s`. Raises BadReport."""
    types = _measured_types(report)
    by_resource: dict[str, list[Reading]] = {}
    for index, resource in enumerate(report.resources):
        for reading in _readings_of(resource, f"resources[{index}]", types, event_s):
            by_resource.setdefault(resource.resource_name, []).append(reading)
    if not by_resource:
        raise BadReport("resources", "has no interval whose payloads hold a measured value of type USAGE or DEMAND")
    if len(by_resource) > 1:
        by_resource.pop(_AGGREGATE, None)  # it would count the others twice
    return [_latest(readings, wall_s) for readings in by_resource.values()]


def _check_values(value: object, field: str, depth: int) -> None:
    if depth > _DEEPEST:
        raise BadReport(field, "is nested too deeply")
    if isinstance(value, dict):
        for key, item in value.items():
            _check_values(item, f"{field}.{key[:_LONGEST_FIELD]}" if field else key[:_LONGEST_FIELD], depth + 1)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            _check_values(item, f"{field}[{index}]", depth + 1)
    elif isinstance(value, float) and not math.isfinite(value):
        raise BadReport(field, "must be a finite number")


def _measured_types(report: Report) -> list[str]:
    """The payload types to read, once their units are checked. A forecast is no draw."""
    forecasts = set()
    for index, descriptor in enumerate(report.payload_descriptors or []):
        unit = _UNITS.get(descriptor.payload_type)
        if unit is not None and (descriptor.units or unit).upper() != unit:
            raise BadReport(f"payloadDescriptors[{index}].units", f"must be {unit} for {descriptor.payload_type}")
        if descriptor.reading_type == "FORECAST":
            forecasts.add(descriptor.payload_type)
    return [name for name in _UNITS if name not in forecasts]


def _readings_of(resource: _Resource, at: str, types: list[str], event_s: float) -> Iterator[Reading]:
    """An interval without a period of its own has its resource's duration, and starts when the one before it ends."""
    next_start_s, usual_s = _times_of(resource.interval_period, at)
    for index, interval in enumerate(resource.intervals):
        field = f"{at}.intervals[{index}]"
        own_start_s, own_s = _times_of(interval.interval_period, field)
        start_s = next_start_s if own_start_s is None else own_start_s
        duration_s = next(seconds for seconds in (own_s, usual_s, event_s) if seconds is not None)
        next_start_s = None if start_s is None else start_s + duration_s
        values = {
            payload.type: _value_of(payload, f"{field}.payloads[{position}].values")
            for position, payload in enumerate(interval.payloads)
            if payload.type in types
        }
        chosen = next((name for name in types if name in values), None)
        if chosen is None:
            continue
        kw, value_field = values[chosen]
        if chosen == "USAGE":
            if not duration_s:
                owner = at if own_s is None else field
                raise BadReport(f"{owner}.intervalPeriod.duration", "must be above zero for USAGE")
            kw *= _SECONDS_PER_HOUR / duration_s
        yield Reading(resource.resource_name, kw=kw, start_s=start_s, duration_s=duration_s, field=value_field)


def _value_of(payload: _Payload, field: str) -> tuple[float, str]:
    if len(payload.values) != 1 or type(payload.values[0]) not in (int, float):
        raise BadReport(field, f"must hold exactly one number for {payload.type}")
    if abs(payload.values[0]) > _LARGEST_VALUE:
        raise BadReport(field, f"is too large for {payload.type} in {_UNITS[payload.type]}")
    return float(payload.values[0]), field


def _times_of(period: _Period | None, owner: str) -> tuple[float | None, float | None]:
    """Its start and its duration, each None if it is not given."""
    if period is None:
        return None, None
    start_s = None if period.start is None else _start_s(period.start, f"{owner}.intervalPeriod.start")
    duration_s = None if period.duration is None else _duration_s(period.duration, f"{owner}.intervalPeriod.duration")
    return start_s, duration_s


def _start_s(text: str, field: str) -> float | None:
    if text.startswith(("0000-00-00", "0001-01-01")):  # "now", in 3.0 and in 3.1
        return None
    with contextlib.suppress(ValueError):
        if _DATE.match(text):
            start = datetime.fromisoformat(text.upper())
            return start.replace(tzinfo=start.tzinfo or UTC).timestamp()
    raise BadReport(field, "must be a time such as 2030-01-31T12:00:00Z")


def _duration_s(text: str, field: str) -> float:
    with contextlib.suppress(ValidationError):
        if text.startswith("P"):
            return _DURATION.validate_python(text).total_seconds()
    raise BadReport(field, "must be a duration such as PT15M, and not negative")


def _latest(readings: list[Reading], wall_s: float) -> Reading:
    """The last to have begun, or to be listed. If none has, the client's clock is ahead of ours, so the first."""
    begun = [reading for reading in readings if reading.start_s is None or reading.start_s <= wall_s]
    if not begun:
        return readings[0]
    return max(reversed(begun), key=lambda reading: wall_s if reading.start_s is None else reading.start_s)
