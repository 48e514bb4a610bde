"""Our frozen dataclasses and arrays to bytes and back. Unlike pickle, unpacking cannot run foreign code.

The bytes are the length of a JSON header, the header, and then the raw data of each array in the header's order.
In the header, whatever is not a plain value or a list is an object of one of these forms:

    {"array": [dtype, shape]}
    {"dict": {key: value}}
    {"class": [module, name], "fields": {field: value}}
    {"same": n}      the n-th dataclass instance that was completed, once more
"""

import dataclasses
import importlib
import json
import math
import struct
from typing import Any

import numpy as np

_TRUSTED_MODULE_PREFIX = f"{__package__}."
_HEADER_LENGTH = struct.Struct("<Q")


def pack(value: Any) -> bytes:
    """Turn JSON values, tuples, numeric arrays and dataclasses of this package into bytes."""
    encoder = _Encoder()
    header = json.dumps(encoder.encode(value)).encode()
    return b"".join([_HEADER_LENGTH.pack(len(header)), header, *encoder.array_data])


def unpack(data: bytes | bytearray) -> Any:
    """Rebuild what `pack` was given. Lists come back as tuples."""
    (header_length,) = _HEADER_LENGTH.unpack_from(data)
    header_end = _HEADER_LENGTH.size + header_length
    header = json.loads(data[_HEADER_LENGTH.size : header_end])
    return _Decoder(data, first_array_at=header_end).decode(header)


# Classes, not nested functions: a recursive closure is a reference cycle, which would keep the large buffers alive
# until the next full garbage collection.
class _Encoder:
    def __init__(self) -> None:
        self.array_data: list[memoryview] = []
        self._record_numbers: dict[int, int] = {}  # by the instance's id

    def encode(self, item: Any) -> Any:
        """An item's part of the header. The data of its arrays go to `array_data`."""
        if isinstance(item, np.ndarray):
            self.array_data.append(item.ravel().view(np.uint8).data)
            return {"array": [item.dtype.str, item.shape]}
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, list | tuple):
            return [self.encode(part) for part in item]
        if isinstance(item, dict):
            return {"dict": {key: self.encode(part) for key, part in item.items()}}
        if dataclasses.is_dataclass(item):
            return self._encode_record(item)
        return item

    def _encode_record(self, record: Any) -> dict[str, Any]:
        if id(record) in self._record_numbers:  # a thousand feeders share one grid: send it once
            return {"same": self._record_numbers[id(record)]}
        fields = {field.name: self.encode(getattr(record, field.name)) for field in dataclasses.fields(record)}
        self._record_numbers[id(record)] = len(self._record_numbers)
        return {"class": [type(record).__module__, type(record).__name__], "fields": fields}


class _Decoder:
    def __init__(self, data: bytes | bytearray, first_array_at: int) -> None:
        self._data = data
        self._next_array_at = first_array_at
        self._records: list[Any] = []

    def decode(self, item: Any) -> Any:
        """The value that a part of the header stands for."""
        if isinstance(item, list):
            return tuple(self.decode(part) for part in item)
        if not isinstance(item, dict):
            return item
        if "array" in item:
            dtype, shape = item["array"]
            return self._next_array(dtype, shape)
        if "dict" in item:
            return {key: self.decode(part) for key, part in item["dict"].items()}
        if "same" in item:
            return self._records[item["same"]]
        return self._decode_record(item)

    def _next_array(self, dtype: str, shape: list[int]) -> np.ndarray:
        flat = np.frombuffer(self._data, dtype, count=math.prod(shape), offset=self._next_array_at)
        self._next_array_at += flat.nbytes
        return flat.reshape(shape).copy()

    def _decode_record(self, item: dict[str, Any]) -> Any:
        module, name = item["class"]
        record_type = _trusted_dataclass(module, name)
        fields = {key: self.decode(part) for key, part in item["fields"].items()}
        record = record_type(**fields)
        self._records.append(record)
        return record


def _trusted_dataclass(module: str, name: str) -> type:
    """Look a class up, if it is a dataclass that this package defines. Nothing else is imported or called."""
    if module.startswith(_TRUSTED_MODULE_PREFIX):
        found = getattr(importlib.import_module(module), name, None)
        if isinstance(found, type) and dataclasses.is_dataclass(found) and found.__module__ == module:
            return found
    raise ValueError(f"{module}.{name} is not a gridtempo record")
