"""The engine's description of items, for a codec that models values."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

from bloscpy._native.binding import ffi, lib

UNKNOWN_KIND: int = lib.BP_UNKNOWN_KIND
UNSIGNED: int = lib.BP_UNSIGNED
SIGNED: int = lib.BP_SIGNED
FLOAT: int = lib.BP_FLOAT

Items: TypeAlias = Any
"""A `bp_items` struct, which the engine only reads."""

pointed_to: WeakKeyDictionary[Any, object] = WeakKeyDictionary()
"""Keeps alive what a struct points to, for as long as the struct lives."""


class Field(NamedTuple):
    """A `bp_field`: neighbouring numbers of one type within an item."""

    channels: int
    width: int
    kind: int
    big_endian: bool


def describe_items(fields: Sequence[Field], itemsize: int, inner_axes: Sequence[int]) -> Items:
    """The fields must cover an item exactly. The axes' lengths come fastest first."""
    array = ffi.new("bp_field[]", list(fields))
    lengths = list(inner_axes[: lib.BP_MODELLED_AXES])
    items = ffi.new("bp_items *", (array, len(fields), itemsize, lengths))
    pointed_to[items] = array
    return items
