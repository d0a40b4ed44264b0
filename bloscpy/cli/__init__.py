"""The `bloscpy` command."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from bloscpy import _system
from bloscpy.cli import _parser, _text

__all__ = ["main"]


class _Signalled(BaseException):
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    try:
        with _signals_as_exceptions():
            options = _parser.parse(arguments)
            code: int = options.run(options) or 0
            sys.stdout.flush()
            return code
    except SystemExit as request:
        return int(request.code or 0)
    except KeyboardInterrupt:
        _text.note("interrupted")
        return 128 + signal.SIGINT
    except _Signalled as signalled:
        return 128 + int(signalled.args[0])
    except _text.EXPECTED_ERRORS as error:
        if not _system.is_broken_pipe(error, sys.stdout):
            _text.report(error)
            return 1
        with suppress(OSError, ValueError):  # Or Python would complain as it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _system.BROKEN_PIPE_EXIT_CODE


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    """So that an unfinished output is removed, as after Ctrl-C."""

    def stop(number: int, frame: object) -> None:
        raise _Signalled(number)

    is_main = threading.current_thread() is threading.main_thread()
    candidates = _system.STOP_SIGNALS if is_main else ()
    numbers = [number for number in candidates if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
