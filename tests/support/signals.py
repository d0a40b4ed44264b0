"""A real signal, at a chosen step of a call."""

import itertools
import signal
import sys
from contextlib import contextmanager


class Interrupt(KeyboardInterrupt):
    pass


def interrupt():
    raise Interrupt


@contextmanager
def signal_at(step, handler):
    """The steps are where Python runs handlers: as a function begins, and after one in C.

    It yields a list that is empty as long as the step has not been reached.
    """
    steps, arrived = itertools.count(), []

    def count(frame, event, argument):
        is_step = event in ("call", "c_return") and is_ours(frame)
        if is_step and next(steps) == step:
            arrived.append(True)
            signal.raise_signal(signal.SIGUSR1)

    previous = signal.signal(signal.SIGUSR1, lambda *_: handler())
    sys.setprofile(count)
    try:
        yield arrived
    finally:
        sys.setprofile(None)
        signal.signal(signal.SIGUSR1, previous)


def is_ours(frame):
    """Python drops an exception that is raised in a finaliser, or while a generator is closed."""
    code = frame.f_code
    is_generator = code.co_flags & 0x20
    is_finaliser = code.co_name == "__del__"
    return frame.f_globals["__name__"].startswith("bloscpy") and not (is_generator or is_finaliser)
