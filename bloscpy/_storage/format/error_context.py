"""Saying in an error which part of a frame it is about."""

from collections.abc import Iterator
from contextlib import contextmanager

from bloscpy.errors import BloscError


def add_context(error: BloscError, context: str) -> None:
    error.args = (f"{context}: {error}",)


@contextmanager
def about_chunk(number: int) -> Iterator[None]:
    try:
        yield
    except BloscError as error:
        add_context(error, f"chunk {number}")
        raise
