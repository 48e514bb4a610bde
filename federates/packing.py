"""Our frozen dataclasses and arrays to bytes and back. Unlike pickle, unpacking cannot run foreign code."""

import dataclasses
import importlib
import json
import struct
from typing import Any

import numpy as np

_PACKAGE = __name__.rpartition(".")[0] + "."
_LENGTH = struct.Struct("<Q")


def pack(value: Any) -> bytes:
    """Pack JSON values, tuples, numeric arrays and dataclasses of this package. Lists come back as tuples."""
    buffers: list[bytes] = []
    seen: dict[int, int] = {}

    def encode(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            buffers.append(item.tobytes())
            return {"array": [item.dtype.str, item.shape]}
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, list | tuple):
            return [encode(part) for part in item]
        if isinstance(item, dict):
            return {"dict": {key: encode(part) for key, part in item.items()}}
        if dataclasses.is_dataclass(item):
            # A thousand feeders share one grid: send it once.
            if id(item) in seen:
                return {"same": seen[id(item)]}
            fields = {field.name: encode(getattr(item, field.name)) for field in dataclasses.fields(item)}
            seen[id(item)] = len(seen)
            return {"class": [type(item).__module__, type(item).__name__], "fields": fields}
        return item

    header = json.dumps(encode(value)).encode()
    packed = b"".join([_LENGTH.pack(len(header)), header, *buffers])
    buffers.clear()  # `encode` refers to itself, and that cycle would keep them until the next full collection
    return packed


def unpack(data: bytes | bytearray) -> Any:
    offset = _LENGTH.size + _LENGTH.unpack_from(data)[0]
    header = json.loads(data[_LENGTH.size : offset])
    built: list[Any] = []

    def decode(item: Any) -> Any:
        nonlocal offset
        if isinstance(item, list):
            return tuple(decode(part) for part in item)
        if not isinstance(item, dict):
            return item
        if "array" in item:
            dtype, shape = item["array"]
            array = np.frombuffer(data, dtype, int(np.prod(shape)), offset).reshape(shape).copy()
            offset += array.nbytes
            return array
        if "dict" in item:
            return {key: decode(part) for key, part in item["dict"].items()}
        if "same" in item:
            return built[item["same"]]
        built.append(_own_dataclass(*item["class"])(**{key: decode(part) for key, part in item["fields"].items()}))
        return built[-1]

    value = decode(header)
    data = b""  # or the cycle through `decode` would keep it, as in `pack`
    return value


def _own_dataclass(module: str, name: str) -> type:
    found = getattr(importlib.import_module(module), name, None) if module.startswith(_PACKAGE) else None
    if not (isinstance(found, type) and dataclasses.is_dataclass(found) and found.__module__ == module):
        raise ValueError(f"{module}.{name} is not a gridtempo record")
    return found
