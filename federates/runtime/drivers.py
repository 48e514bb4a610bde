"""The two ways in which a process's federates take their turns. Both return when every federate has finished."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import NoReturn

from .stepper import Stepper

# Reports a failure and never returns: a federate that left would let the others run on without it.
OnFailure = Callable[[Stepper, BaseException], NoReturn]


def run_in_threads(steppers: Sequence[Stepper], on_failure: OnFailure) -> None:
    """A thread each, for a federation over the network, which federates must leave in good order."""

    def loop(stepper: Stepper) -> None:
        try:
            stepper.connection.enter()
            request: int | None = 0
            while request is not None:
                request = stepper.on_grant(stepper.connection.request(request))
            stepper.connection.leave()
        except BaseException as error:
            on_failure(stepper, error)

    threads = [threading.Thread(target=loop, args=(stepper,), daemon=True) for stepper in steppers]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def run_by_callbacks(steppers: Sequence[Stepper], on_failure: OnFailure) -> None:
    """HELICS' core calls each federate from its own thread, which saves all switching between threads.

    A callback federate leaves by asking for the greatest time, which hangs the others. So those that have finished
    keep asking for later times, and the last one parks the core. This needs the whole federation in one process.
    """
    unfinished, all_finished = set(steppers), threading.Event()

    def on_grant(stepper: Stepper, now: int) -> int:
        try:
            request = stepper.on_grant(now) if stepper in unfinished else None
        except BaseException as error:
            on_failure(stepper, error)
        if request is not None:
            return request
        unfinished.discard(stepper)
        if not unfinished:
            all_finished.set()
            threading.Event().wait()
        return now + 1

    for stepper in steppers:
        stepper.connection.serve(partial(on_grant, stepper))
    all_finished.wait()
