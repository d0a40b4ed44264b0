"""A name for a frame's content that different content never has."""

import weakref
from contextlib import suppress

import numpy as np

from bloscpy._storage.io import random_name
from bloscpy._storage.read.commits import Commit
from bloscpy._storage.read.state import FrameState
from bloscpy._system import after_fork
from bloscpy.errors import BloscError

_MAX_HASHED_NBYTES = 16 << 20

_random_names: weakref.WeakKeyDictionary[FrameState, bytes] = weakref.WeakKeyDictionary()


def content_token(state: FrameState) -> object:
    """Header and index alone will not do: they are the same for any chunks of the same lengths."""
    if not isinstance(state, Commit):
        return _name_of(state), state.version()
    if state.cbytes <= _MAX_HASHED_NBYTES and not state.is_remote:
        with suppress(BloscError):  # The read that needs a damaged chunk will say so.
            return _hash_of(state)
    if last_change := state.source.last_change():
        return last_change, state.version()
    # Only a seal shows that no chunk has been rewritten in place.
    return _name_of(state) if state.is_sealed else random_name()


def _name_of(state: FrameState) -> object:
    """The same for as long as this object lives, in this process."""
    return _random_names.setdefault(state, random_name())


def _hash_of(commit: Commit) -> bytes:
    import hashlib  # It is slow to import.

    digest = hashlib.sha256(commit.head + commit.index_chunk)
    for number in np.flatnonzero(commit.index >= 0).tolist():
        digest.update(commit.stored(number))
    return digest.digest()


after_fork(_random_names.clear)
