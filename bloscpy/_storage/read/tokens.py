"""A name for a frame's content that different content never has."""

import numpy as np

from bloscpy._storage.read.commits import Commit
from bloscpy._storage.read.state import FrameState
from bloscpy.errors import BloscError

_MAX_HASHED_NBYTES = 16 << 20


def content_token(state: FrameState) -> bytes | None:
    """None if there is no cheap way to a lasting name.

    Header and index alone will not do: they are the same for any chunks of the same lengths.
    """
    import hashlib  # It is slow to import.

    if not isinstance(state, Commit):
        return None
    digest = hashlib.sha256(state.head + state.index_chunk)
    if state.cbytes > _MAX_HASHED_NBYTES or state.is_remote:
        last_change = state.source.last_change()
        digest.update(repr(last_change).encode())
        return None if last_change is None else digest.digest()
    try:
        for number in np.flatnonzero(state.index >= 0).tolist():
            digest.update(state.stored(number))
    except BloscError:  # The read that needs the damaged chunk will say so.
        return None
    return digest.digest()
