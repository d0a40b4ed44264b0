"""Checking every chunk of a frame."""

from collections.abc import Callable

import numpy as np

from bloscpy import _native
from bloscpy._native import Bytes
from bloscpy._storage.format import ZEROS, attr_names, unpack_attr
from bloscpy._storage.read.state import FrameState
from bloscpy.errors import CorruptDataError, UnsupportedFormatError

_PIECE = 64 << 20


class Verification:
    """What `verify` found. It is true if nothing is damaged.

    `damaged` lists the numbers of the chunks that cannot be read, and `errors` maps them to the
    reasons. `unchecked` lists those that no checksum vouches for. `metadata_checked` says whether
    checksums cover the header, the index and the attributes.
    """

    def __init__(
        self, errors: dict[int, str], unchecked: list[int], metadata_checked: bool
    ) -> None:
        self.errors = errors
        self.damaged = list(errors)
        self.unchecked = unchecked
        self.metadata_checked = metadata_checked

    @property
    def ok(self) -> bool:
        return not self.damaged

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return (
            f"Verification(damaged={_brief(self.damaged)}, unchecked={_brief(self.unchecked)}, "
            f"metadata_checked={self.metadata_checked})"
        )


def _brief(numbers: list[int]) -> str:
    if len(numbers) <= 10:
        return str(numbers)
    return f"{str(numbers[:10])[:-1]}, ... {len(numbers)} in all]"


def verify_chunks(
    state: FrameState,
    nthreads: int,
    watch: Callable[[int, UnsupportedFormatError | None], None] = lambda *_: None,
) -> Verification:
    """`watch` hears of each chunk, and of what it needs if it cannot be decoded here."""
    if state.count:
        state.entry(0)  # Damage to the index, or to an attribute, is raised.
    for name in attr_names(state.metadata.attrs):
        unpack_attr(state.metadata.attrs, name)
    errors, unchecked = {}, []
    scratch = _native.writable(np.empty(_PIECE, np.uint8))
    for number, fetched in state.prefetched(range(state.count)):
        missing = None
        try:
            if not _is_vouched_for(state, number, fetched, scratch, nthreads):
                unchecked.append(number)
        except CorruptDataError as error:
            errors[number] = str(error)
        except UnsupportedFormatError as error:
            # A codec that is missing is no damage. In a frame that we sealed, an unknown flag is.
            if _has_sound_head(state, number) or not state.is_sealed:
                unchecked.append(number)
                missing = error
            else:
                errors[number] = str(error)
        watch(number, missing)
    return Verification(errors, unchecked, state.is_sealed)


def _has_sound_head(state: FrameState, number: int) -> bool:
    try:
        _native.inspect_chunk(_native.readable(state.stored(number)))
    except (CorruptDataError, UnsupportedFormatError):
        return False
    return True


def _is_vouched_for(
    state: FrameState, number: int, fetched: Bytes | None, scratch: _native.Pointer, nthreads: int
) -> bool:
    entry = state.entry(number)
    if entry == ZEROS and state.chunk_nbytes(number):
        return state.is_sealed
    chunk = _native.readable(state.stored(number, fetched))
    header = _native.inspect_chunk(chunk)
    for start in range(0, 0 if header.special else header.nbytes, _PIECE):
        _native.decompress(chunk, start, min(start + _PIECE, header.nbytes), scratch, nthreads)
    return header.has_checksums or (entry < 0 and state.is_sealed)
