"""Saying in an error which part of a frame it is about."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from bloscpy.errors import BloscError


def add_context(error: BloscError, context: str) -> None:
    error.args = (f"{context}: {error}",)


@contextmanager
def about(subject: str) -> Iterator[None]:
    try:
        yield
    except BloscError as error:
        add_context(error, subject)
        raise


def about_chunk(number: int) -> AbstractContextManager[None]:
    return about(f"chunk {number}")


def name_file(error: BaseException, name: str) -> None:
    """Have the error say which file it is about."""
    if isinstance(error, OSError) and error.errno:
        error.filename = name if error.filename is None else error.filename
    elif isinstance(error, BloscError):
        add_context(error, repr(name))
