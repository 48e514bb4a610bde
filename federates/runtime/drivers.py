"""The two ways in which a process's federates take their turns. Both return when every federate has finished."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import NoReturn

from .stepper import Stepper

# Reports a failure and never returns: a federate that left would let the others run on without it.
OnFailure = Callable[[Stepper, BaseException], NoReturn]


def run_in_threads(steppers: Sequence[Stepper], on_failure: OnFailure) -> None:
    """Run each federate on a thread of its own. Over a network this is needed, so that each can leave in good order."""

    def run_to_end(stepper: Stepper) -> None:
        try:
            stepper.connection.enter()
            next_time: int | None = 0
            while next_time is not None:
                granted = stepper.request(next_time)
                next_time = stepper.on_grant(granted)
            stepper.connection.leave()
        except BaseException as error:
            on_failure(stepper, error)

    threads = [threading.Thread(target=run_to_end, args=(stepper,), daemon=True) for stepper in steppers]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def run_by_callbacks(steppers: Sequence[Stepper], on_failure: OnFailure) -> None:
    """Let HELICS' core call every federate from its one thread, which saves all switching between threads.

    A callback federate leaves by asking for the greatest time, which hangs the others. So none leaves: those that have
    finished keep asking for later times, and the last to finish blocks the core's thread for good. This needs the
    whole federation in one process, and that process must end with `os._exit`.
    """
    unfinished = set(steppers)
    all_finished = threading.Event()

    def on_grant(stepper: Stepper, now: int) -> int:
        if stepper in unfinished:
            try:
                next_time = stepper.on_grant(now)
            except BaseException as error:
                on_failure(stepper, error)
            if next_time is not None:
                return next_time
            unfinished.remove(stepper)
        if not unfinished:
            all_finished.set()
            _block_forever()
        return now + 1

    for stepper in steppers:
        stepper.connection.serve(partial(on_grant, stepper))
    all_finished.wait()


def _block_forever() -> None:
    threading.Event().wait()
