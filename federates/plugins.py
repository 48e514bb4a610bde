"""A user's own class, imported only in the process that runs it."""

import contextlib
import copy
import functools
import importlib
import importlib.util
import json
import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from .errors import RunError


@dataclass(frozen=True)
class PluginSource:
    """Where to find a plug-in: the class `name`, in the file or module `where`.

    `options` are the scenario's keyword arguments for the class, as JSON.
    """

    where: str
    is_file: bool
    name: str
    options: str


class Plugin:
    """One instance of a user's class, built from `arguments` and the source's options.

    Whatever its code raises, or returns in the wrong form, becomes a RunError that points at that code.
    """

    def __init__(self, source: PluginSource, **arguments: Any) -> None:
        self._source = source

        def instantiate() -> Any:
            plugin_class = getattr(_import_once(source.where, source.is_file), source.name)
            return plugin_class(**arguments, **json.loads(source.options))

        self._instance = self._run_user_code(instantiate)

    def has(self, method: str) -> bool:
        """Whether the class defines this optional method."""
        return hasattr(self._instance, method)

    def call(self, method: str, *arguments: Any) -> Any:
        """Call a method, and return its result unchecked."""
        return self._run_user_code(lambda: getattr(self._instance, method)(*arguments))

    def call_for_arrays(self, method: str, names: str, length: int, *arguments: Any) -> np.ndarray:
        """Call a method that returns numbers, and check them. The result has the shape (name, length).

        For each of the space-separated `names`, the method must return one finite number or `length` of them.
        """
        expected = names.split()
        returned = self.call(method, *arguments)
        parts = returned if len(expected) > 1 else [returned]
        with contextlib.suppress(TypeError, ValueError):
            values = np.array([np.broadcast_to(np.asarray(part, float), length) for part in parts])
            if len(values) == len(expected) and np.isfinite(values).all():
                return values
        raise self.error(f"{method} must return {', '.join(expected)}: each one finite number, or {length}")

    def snapshot(self, purpose: str, removable: str) -> "Plugin":
        """A plug-in with a deep copy of the instance. An error gives the `purpose`, and says what is `removable`."""
        snapshot = copy.copy(self)
        try:
            snapshot._instance = copy.deepcopy(self._instance)
        except Exception as error:
            raise self.error(
                f"{purpose}, which failed ({error}); give the class a __deepcopy__ method, or remove {removable}"
            ) from None
        return snapshot

    def error(self, message: str) -> RunError:
        """An error that blames the plug-in. `message` starts with the name of the method at fault."""
        return RunError(f"{self._source.where}: {self._source.name}.{message}")

    def _run_user_code(self, function: Callable[[], Any]) -> Any:
        try:
            return function()
        except (Exception, SystemExit) as error:
            traceback.print_exception(error)
            raise RunError(f"{self._place_of(error)}: {type(error).__name__}: {error}") from None

    def _place_of(self, error: BaseException) -> str:
        """The plug-in's file or module, with the last of its own lines that the error passed through."""
        where = self._source.where
        file_name_part = where if self._source.is_file else where.split(".")[-1]
        for frame in reversed(traceback.extract_tb(error.__traceback__)):
            if file_name_part in frame.filename:
                return f"{where}, line {frame.lineno}"
        return where


@functools.cache
def _import_once(where: str, is_file: bool) -> ModuleType:
    if not is_file:
        return importlib.import_module(where)
    sys.path.append(os.path.dirname(where))  # last, so that its neighbours cannot shadow a library
    unique_name = f"gridtempo_plugin_{len(sys.modules)}"
    spec: Any = importlib.util.spec_from_file_location(unique_name, where)
    module = importlib.util.module_from_spec(spec)
    sys.modules[unique_name] = module
    spec.loader.exec_module(module)
    return module
