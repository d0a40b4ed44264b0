"""Saving a Dask array: its workers compress, and only compressed chunks come back.

The graph is computed once, in whatever order its scheduler likes. A chunk that arrives before its
turn waits in a temporary file, so that memory stays bounded and the frame's bytes never vary.
"""

import os
import tempfile
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from bloscpy._grid import AnyArray, Encoder, Layout, Shape, checked_part
from bloscpy._settings import Settings
from bloscpy._storage.format import Batch, batches_of

_CHUNKS_PER_FETCH = 8
_WAITING_IN_MEMORY = 32 << 20

_Numbered = tuple[int, bytes]


class _Parcel:
    """A chunk that can be taken out, since a scheduler keeps every result to the end."""

    def __init__(self, number: int, chunk: bytes) -> None:
        self._contents = [(number, chunk)]

    def take(self) -> list[_Numbered]:
        contents, self._contents = self._contents, []
        return contents


def compress(source: Any, layout: Layout, settings: Settings, add: Callable[[Batch], None]) -> None:
    """Call `add` with each chunk in order, on this thread."""
    from dask.base import get_scheduler

    if not layout.count:
        return
    parcels = source.rechunk(layout.chunks).map_blocks(
        _Compress(layout, settings._replace(nthreads=settings.nthreads or 1)),
        name=f"bloscpy-compress-{os.urandom(16).hex()}",  # Parcels cannot be shared.
        chunks=(1,) * source.ndim,
        meta=np.empty((0,) * source.ndim, object),
    )
    client = getattr(get_scheduler(collections=[parcels]), "__self__", None)
    with tempfile.SpooledTemporaryFile(_WAITING_IN_MEMORY) as waiting:
        queue = _InOrder(waiting, add)
        if hasattr(client, "persist"):
            _compute_on_cluster(parcels, client, queue.receive)
        else:
            _compute_here(parcels, queue.receive)
    if queue.turn != layout.count:
        raise RuntimeError(f"the Dask scheduler returned {queue.turn} of {layout.count} chunks")


class _Compress:
    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._layout, self._settings = layout, settings

    def __call__(self, items: Any, block_id: Shape = ()) -> AnyArray:
        layout = self._layout
        number = sum(at * stride for at, stride in zip(block_id, layout.strides, strict=True))
        items = checked_part(items, layout.extent(number), layout.dtype)
        parcel = _Parcel(number, Encoder(layout, self._settings).chunk(items))
        return np.full((1,) * items.ndim, parcel, object)


def _take(result: object) -> list[_Numbered]:
    if not isinstance(result, np.ndarray) or result.dtype != object:
        return []
    return [entry for item in result.flat if isinstance(item, _Parcel) for entry in item.take()]


def _compute_on_cluster(parcels: Any, client: Any, receive: Callable[[object], None]) -> None:
    from distributed import as_completed, futures_of

    futures = futures_of(client.persist(parcels))
    try:
        for ready in as_completed(futures, loop=client.loop).batches():
            for start in range(0, len(ready), _CHUNKS_PER_FETCH):
                group = ready[start : start + _CHUNKS_PER_FETCH]
                for future, result in zip(group, client.gather(group), strict=True):
                    future.release()
                    receive(result)
    finally:
        for future in futures:  # After an error, this stops the work that is left.
            future.release()


def _compute_here(parcels: Any, receive: Callable[[object], None]) -> None:
    """Local schedulers call back on this thread as each task ends, so results cannot pile up."""
    from dask.callbacks import local_callbacks

    def after_task(key: object, result: object, *state: object) -> None:
        receive(result)

    # Callbacks that are passed take the place of the active ones, such as a ProgressBar.
    with local_callbacks() as active:
        receive(parcels.compute(callbacks=[*active, (None, None, None, after_task, None)]))


class _InOrder:
    def __init__(self, waiting: IO[bytes], add: Callable[[Batch], None]) -> None:
        self._waiting, self._add = waiting, add
        self._early: dict[int, tuple[int, int]] = {}
        self._end = 0
        self.turn = 0

    def receive(self, result: object) -> None:
        """Any task's result, which may hold parcels."""
        for number, chunk in _take(result):
            if number != self.turn:
                self._waiting.seek(self._end)
                self._early[number] = self._end, self._waiting.write(chunk)
                self._end += len(chunk)
                continue
            self._pass_on(chunk)
            while self.turn in self._early:
                start, length = self._early.pop(self.turn)
                self._waiting.seek(start)
                self._pass_on(self._waiting.read(length))
            if not self._early:
                self._end = 0

    def _pass_on(self, chunk: bytes) -> None:
        (batch,) = batches_of([chunk])
        self._add(batch)
        self.turn += 1
