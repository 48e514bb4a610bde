"""Reads pandapower's JSON as plain data.

pandapower writes a Python object as {"_module": ..., "_class": ..., "_object": its content}. Its own reader imports
whichever module such an entry names, at any depth, so it never sees the file.
"""

import json
from typing import Any

from ...errors import InputError
from .pandapower_tables import network_from_tables
from .pandapower_types import Network, PlainTable

_PLAIN_PACKAGES = ("numpy", "builtins")
_PLAIN_CLASSES = ("int", "uint", "float", "bool", "str", "array", "tuple", "set", "frozenset", "complex")
_PACKAGES_LEFT_ASIDE = ("pandapower", "pandas", "geopandas", "shapely", "geojson", "networkx")


def read_json(text: str) -> Network:
    """The network in a file that `pandapower.to_json` wrote."""
    content = _parse(text, where="")
    if isinstance(content, dict) and "thermal_generators" in content:
        raise InputError(
            "is a PGLib-UC file, which has generating units and no network; "
            "solve it with `gridtempo grid FILE --commit`, or name it in a scenario's transmission.units"
        )
    if not isinstance(content, dict) or not isinstance(content.get("bus"), PlainTable):
        raise InputError("is not a pandapower network, as it has no bus table; save one with pandapower.to_json")
    return network_from_tables(content)


def _parse(text: str, where: str) -> Any:
    """`where` starts an error's message, when the text is itself a string inside the file."""
    try:
        return json.loads(text, object_hook=_as_plain_data)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}line {error.lineno}, column {error.colno}: is not valid JSON ({error.msg}); "
            "save it again with pandapower.to_json"
        ) from None


def _parse_if_text(content: Any, where: str) -> Any:
    """The content of a network or a table may be JSON that is written into a string."""
    return _parse(content, where) if isinstance(content, str) else content


def _as_plain_data(entry: dict[str, Any]) -> Any:
    """Tables and numbers become data. Known objects, such as controllers and shapes, become None."""
    if "_module" not in entry:
        return entry
    module = str(entry["_module"])
    package = module.partition(".")[0]
    class_name = str(entry.get("_class"))
    content = entry.get("_object")

    if package == "pandapower" and class_name == "pandapowerNet":
        return _parse_if_text(content, where="in the network's text, ")
    if package == "pandas" and class_name == "DataFrame":
        return _table(_parse_if_text(content, where="in a table's text, "), entry)
    without_size = class_name.rstrip("0123456789_")  # float64, bool_
    if package in _PLAIN_PACKAGES and without_size in _PLAIN_CLASSES:
        return _plain_value(without_size, content)
    if package in _PACKAGES_LEFT_ASIDE and class_name != "function":
        return None
    full_name = f"{module}.{class_name}"
    raise InputError(
        f"names the Python object {full_name[:80]!r}, and gridtempo imports nothing that a file names; "
        "remove that entry, and save the network again"
    )


def _plain_value(class_name: str, content: Any) -> Any:
    """A flag or a number may be written as text."""
    if isinstance(content, str) and class_name == "bool":
        return content.lower() == "true"
    if isinstance(content, str) and class_name in ("int", "uint", "float"):
        return float(content)
    return content


def _table(content: dict[str, Any], entry: dict[str, Any]) -> PlainTable:
    """A DataFrame, in pandas's "split" layout or as {column: {index: cell}}."""
    dtypes = entry["dtype"] if isinstance(entry.get("dtype"), dict) else {}
    if entry.get("orient") == "split" or content.keys() == {"columns", "index", "data"}:
        return PlainTable(columns=content["columns"], index=content["index"], rows=content["data"], dtypes=dtypes)
    columns = list(content.values())
    index = list(columns[0]) if columns else []
    rows = [[column[label] for column in columns] for label in index]
    return PlainTable(columns=list(content), index=index, rows=rows, dtypes=dtypes)
