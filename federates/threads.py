"""The threads of the numerical libraries."""

import os


def use_one_thread() -> None:
    """Limit the linear algebra libraries to one thread, unless the user chose a number. Call before importing numpy.

    Our matrices are small, so more threads only wait for each other.
    """
    for variable, count in one_thread_variables().items():
        os.environ.setdefault(variable, count)


def one_thread_variables() -> dict[str, str]:
    """The environment variables that set that limit."""
    return dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
