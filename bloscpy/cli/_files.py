"""Inputs and outputs: files, pipes and devices."""

import argparse
import io
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import IO

from bloscpy import _grid, _settings, _system
from bloscpy._storage.format import is_array
from bloscpy._storage.io import (
    Url,
    exists_error,
    label_of,
    parse_location,
    replacing_any,
)
from bloscpy._storage.read import FrameState, Reader, open_reader
from bloscpy._storage.write import replacing_frame
from bloscpy.cli import _text

PIPE = "-"
_PIECE = 1 << 20


def _is_stream(path: str) -> bool:
    """A pipe or a device, which can only be read or written in order."""
    return path == PIPE or (
        os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    )


@contextmanager
def reading(path: str) -> Iterator[IO[bytes]]:
    if path != PIPE:
        with open(path, "rb") as file:
            yield file
    elif sys.stdin is None or sys.stdin.isatty():
        raise ValueError("standard input is a terminal or closed; name a file, or use a pipe")
    else:
        yield sys.stdin.buffer


def regular_size(file: IO[bytes]) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except io.UnsupportedOperation:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


@contextmanager
def positioned(file: IO[bytes], head: bytes = b"") -> Iterator[IO[bytes]]:
    """The input, of which `head` has been read, as a regular file that holds nothing else."""
    if regular_size(file) and file.tell() == len(head):
        file.seek(0)
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        copy.write(head)
        shutil.copyfileobj(file, copy, _PIECE)
        copy.seek(0)
        yield copy


@contextmanager
def opened(path: str) -> Iterator[Reader]:
    """A frame. If it claims to be an array, every commit that is read has been checked as one."""
    with ExitStack() as stack:
        location: str | IO[bytes] = path
        if _is_stream(path):
            location = stack.enter_context(positioned(stack.enter_context(reading(path))))
        reader = stack.enter_context(closing(open_reader(location)))
        if is_array(reader.metadata):
            reader.read(_check_array)
            reader.require(_check_array)
        yield reader


def _check_array(state: FrameState) -> None:
    _grid.checked_layout(state)


def thread_count(options: argparse.Namespace) -> int:
    return _settings.thread_count(vars(options).get("nthreads"))


def output_of(options: argparse.Namespace) -> str | None:
    """The output, unless it is to be named after the input."""
    given: str | None = options.named_output if options.output is None else options.output
    if given is not None:
        return PIPE if given == "/dev/stdout" else given
    if isinstance(parse_location(options.input), Url):
        raise ValueError("name an output for a URL")
    return PIPE if _is_stream(options.input) else None


def refuse_same(source: str, target: str) -> None:
    with suppress(OSError):
        if (
            PIPE not in (source, target)
            and os.path.isfile(target)
            and os.path.samefile(source, target)
        ):
            raise ValueError(f"{target!r} is the input; name another output")


@contextmanager
def writing(options: argparse.Namespace, path: str, is_frame: bool = False) -> Iterator[IO[bytes]]:
    """A file appears only when it is complete. So does a frame in a pipe, whose writer seeks."""
    if not _is_stream(path):
        place = parse_location(path) or path
        is_new = isinstance(place, str) and not os.path.exists(place)
        with (replacing_frame if is_frame else replacing_any)(place, options.force) as file:
            if is_new and os.path.isfile(options.input):
                _keep_private(file, os.stat(options.input).st_mode)
            yield file
        return
    with ExitStack() as stack:
        if path != PIPE and stat.S_ISBLK(os.stat(path).st_mode) and not options.force:
            raise exists_error(path)
        stream = sys.stdout.buffer if path == PIPE else stack.enter_context(open(path, "wb"))
        is_terminal = stream.isatty() and path.lower() != os.devnull  # Windows calls NUL one.
        if is_frame and is_terminal and not options.force:
            raise ValueError("a frame is not for a terminal; redirect the output, or use --force")
        if is_frame:
            draft = stack.enter_context(tempfile.TemporaryFile())
            yield draft
            draft.seek(0)
            shutil.copyfileobj(draft, stream, _PIECE)
        else:
            yield stream
        stream.flush()


def _keep_private(file: IO[bytes], source_mode: int) -> None:
    """Nobody may read the output who could not read the input."""
    mode = os.fstat(file.fileno()).st_mode & (source_mode | 0o600) & 0o666
    _system.set_permissions(file.fileno(), mode)


def summarise(
    options: argparse.Namespace, path: str, before: int, after: int, ratio: float
) -> None:
    if not options.quiet and path != PIPE:
        sizes = f"{_text.size(before)} -> {_text.size(after)}"
        _text.show(f"{label_of(path)}: {sizes}, ratio {ratio:.2f}", sys.stderr)
