"""A user's own class, imported only in the process that runs it."""

import functools
import importlib
import importlib.util
import json
import os
import sys
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import RunError


@dataclass(frozen=True)
class PluginSource:
    """`where` is a file's path or a module's name. `options` are the class's keyword arguments, as JSON."""

    where: str
    is_file: bool
    name: str
    options: str


@functools.cache
def _module(where: str, is_file: bool) -> Any:
    if not is_file:
        return importlib.import_module(where)
    sys.path.append(os.path.dirname(where))  # last, so that its neighbours cannot shadow a library
    spec: Any = importlib.util.spec_from_file_location(f"gridtempo_plugin_{len(sys.modules)}", where)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Plugin:
    """One instance. What its code raises, or returns amiss, becomes an error that points at that code."""

    def __init__(self, source: PluginSource, **arguments: Any) -> None:
        self._source = source
        self._instance = self._guarded(
            lambda: getattr(_module(source.where, source.is_file), source.name)(
                **arguments, **json.loads(source.options)
            )
        )

    def has(self, method: str) -> bool:
        return hasattr(self._instance, method)

    def call(self, method: str, *arguments: Any) -> Any:
        return self._guarded(lambda: getattr(self._instance, method)(*arguments))

    def arrays(self, method: str, names: str, length: int, *arguments: Any) -> np.ndarray:
        """Call a method that returns, for each of the space-separated `names`, a number or `length` of them."""
        result, count = self.call(method, *arguments), len(names.split())
        try:
            parts = np.array(
                [np.broadcast_to(np.asarray(part, float), length) for part in (result if count > 1 else [result])]
            )
        except (TypeError, ValueError):
            parts = np.empty(0)
        if len(parts) != count or not np.isfinite(parts).all():
            raise self.error(f"{method} must return {', '.join(names.split())}: each one finite number, or {length}")
        return parts

    def error(self, message: str) -> RunError:
        return RunError(f"{self._source.where}: {self._source.name}.{message}")

    def _guarded(self, function: Any) -> Any:
        try:
            return function()
        except (Exception, SystemExit) as error:
            traceback.print_exception(error)
            stem = self._source.where if self._source.is_file else self._source.where.rpartition(".")[2]
            lines = [
                f", line {frame.lineno}"
                for frame in traceback.extract_tb(error.__traceback__)
                if stem in frame.filename
            ]
            place = self._source.where + "".join(lines[-1:])
            raise RunError(f"{place}: {type(error).__name__}: {error}") from None
