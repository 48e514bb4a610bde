"""Hot loops that numba compiles, once a process has done enough work to make that worth while.

Loading numba costs a process over half a second and 100 MB, and compiling a kernel for the first time costs more.
So kernels start as plain Python, and a short run never loads it. Compiled kernels are cached on disk.

Both forms must give the same digits. A kernel therefore keeps to loops over real numbers, with `+ - * /`, comparisons,
`abs`, `min`, `max` and the `sqrt`, `sin`, `cos`, `atan2` and `exp` of `math`. It uses no complex numbers, powers or
array operations, which numpy and numba round differently. Its caller allocates its arrays, or it calls `np.empty`.
"""

import functools
import threading
import time
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec, TypeVar, get_args

import numpy as np

# A kernel's annotations are its signature, so that it is compiled only once. These arrays may have any strides.
Floats = Annotated[np.ndarray, "float64[:]"]
Floats2 = Annotated[np.ndarray, "float64[:, :]"]
Floats3 = Annotated[np.ndarray, "float64[:, :, :]"]
Floats4 = Annotated[np.ndarray, "float64[:, :, :, :]"]
Ints = Annotated[np.ndarray, "int64[:]"]
Ints2 = Annotated[np.ndarray, "int64[:, :]"]
Bools = Annotated[np.ndarray, "boolean[:]"]
Bools2 = Annotated[np.ndarray, "boolean[:, :]"]
Bools3 = Annotated[np.ndarray, "boolean[:, :, :]"]
# These must be contiguous, which makes inner loops faster.
DenseFloats = Annotated[np.ndarray, "float64[::1]"]
DenseFloats2 = Annotated[np.ndarray, "float64[:, ::1]"]
DenseFloats3 = Annotated[np.ndarray, "float64[:, :, ::1]"]
DenseInts = Annotated[np.ndarray, "int64[::1]"]
DenseInts2 = Annotated[np.ndarray, "int64[:, ::1]"]
DenseBools2 = Annotated[np.ndarray, "boolean[:, ::1]"]

_SCALARS = {float: "float64", int: "int64", bool: "boolean"}
_PATIENCE_S = 0.2  # of plain Python in all of a process's kernels together
_MOST_PLAIN_ITEMS = 100_000  # a call on more would use up that patience by itself
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}  # dividing by zero gives infinity, as for numpy's scalars

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

_kernels: list["_Kernel"] = []
_parts: list[Callable[..., Any]] = []  # those that numba has not been told of yet
_lock = threading.Lock()


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Mark a function that Python calls. Annotate every argument with a type from this module, or a scalar's."""
    compilable = _Kernel(function)
    _kernels.append(compilable)

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        return compilable.run(*arguments, **named)

    return call


def kernel_part(function: _Function) -> _Function:
    """Mark a function that kernels call. It must be in their file, since numba's cache watches only that."""
    _parts.append(function)
    return function


def as_pairs(values: np.ndarray) -> np.ndarray:
    """Complex numbers with a last axis for their real and imaginary parts, as kernels take them."""
    return np.stack([np.real(values), np.imag(values)], axis=-1)


def dense(array: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """The array as any kernel takes it, copied if it must be. Compiled kernels refuse one that is broadcast."""
    if array.dtype == dtype and array.flags.carray:
        return array
    return np.array(array, dtype, order="C")


def compile_kernels() -> None:
    """Compile, or load from the cache, all kernels that have been imported, as a run in real time must beforehand."""
    for each in _kernels:
        each.compile()


def used_kernels() -> list[str]:
    """The names of the kernels that this process has called as plain Python."""
    return [each.name for each in _kernels if each.was_used]


def compile_kernel(name: str) -> None:
    """Compile one of another process's `used_kernels`, if its module has been imported here."""
    for each in _kernels:
        if each.name == name:
            each.compile()


def is_compiling() -> bool:
    """Whether a thread of this process is loading numba or compiling a kernel."""
    return _lock.locked()


class _Kernel:
    """`run` calls the function in its present form."""

    plain_s = 0.0  # spent by all kernels together

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__}.{function.__qualname__}"
        self.was_used = False
        self.run: Callable[..., Any] = self._run_plain

    def compile(self) -> None:
        with _lock:
            if self.run == self._run_plain:
                self.run = _compiled(self.function)

    def _run_plain(self, *arguments: Any, **named: Any) -> Any:
        self.was_used = True
        items = sum(value.size for value in (*arguments, *named.values()) if isinstance(value, np.ndarray))
        if _Kernel.plain_s > _PATIENCE_S or items > _MOST_PLAIN_ITEMS:
            self.compile()
            return self.run(*arguments, **named)
        started_s = time.perf_counter()
        with np.errstate(all="ignore"):
            result = self.function(*arguments, **named)
        _Kernel.plain_s += time.perf_counter() - started_s
        return result


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    import numba
    from numba.extending import register_jitable

    while _parts:
        register_jitable(**_OPTIONS)(_parts.pop())
    annotations = [value for name, value in function.__annotations__.items() if name != "return"]
    signature = f"({''.join(f'{_SCALARS.get(value) or get_args(value)[1]}, ' for value in annotations)})"
    try:
        return numba.njit(signature, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no folder that the cache could be written to
        return numba.njit(signature, **_OPTIONS)(function)
