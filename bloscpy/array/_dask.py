"""Saving a Dask array: its workers compress, and only compressed chunks come back.

The graph is computed once, in whatever order its scheduler likes. A chunk that arrives before its
turn waits in a temporary file, so that memory stays bounded and the frame's bytes never vary.
"""

import os
import queue
import tempfile
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from bloscpy._grid import AnyArray, Encoder, Layout, Shape, checked_part
from bloscpy._settings import Settings
from bloscpy._storage.format import Batch, batches_of

_CHUNKS_PER_FETCH = 8

_Numbered = tuple[int, bytes]


class _Parcel:
    """A chunk that can be taken out, since a scheduler keeps every result to the end."""

    def __init__(self, number: int, chunk: bytes) -> None:
        self._contents = [(number, chunk)]

    def take(self) -> list[_Numbered]:
        contents, self._contents = self._contents, []
        return contents


def batches(source: Any, layout: Layout, settings: Settings) -> Generator[Batch, None, None]:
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
    arrivals = _from_cluster(parcels, client) if hasattr(client, "persist") else _from_here(parcels)
    with closing(arrivals):
        yield from batches_of(_in_order(arrivals, layout.count))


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


def _from_cluster(parcels: Any, client: Any) -> Generator[_Numbered, None, None]:
    from distributed import as_completed, futures_of

    futures = futures_of(client.persist(parcels))
    try:
        for ready in as_completed(futures, loop=client.loop).batches():
            for start in range(0, len(ready), _CHUNKS_PER_FETCH):
                group = ready[start : start + _CHUNKS_PER_FETCH]
                for future, result in zip(group, client.gather(group), strict=True):
                    future.release()
                    yield from _take(result)
    finally:
        for future in futures:  # After an error, this stops the work that is left.
            future.release()


def _from_here(parcels: Any) -> Generator[_Numbered, None, None]:
    """A local scheduler runs on a thread of its own, and hands over each result as it comes."""
    arrivals: queue.SimpleQueue[_Numbered | BaseException | None] = queue.SimpleQueue()
    room, abandoned = threading.Semaphore(4), threading.Event()

    def hand_over(key: object, result: object, *state: object) -> None:
        for entry in _take(result):
            room.acquire()
            arrivals.put(entry)
        if abandoned.is_set():
            raise InterruptedError

    def compute() -> None:
        try:
            hand_over(None, parcels.compute(callbacks=[(None, None, None, hand_over, None)]))
        except BaseException as error:
            arrivals.put(error)
        else:
            arrivals.put(None)

    threading.Thread(target=compute, name="bloscpy-dask", daemon=True).start()
    try:
        while (arrival := arrivals.get()) is not None:
            if isinstance(arrival, BaseException):
                raise arrival
            yield arrival
            room.release()
    finally:
        abandoned.set()
        room.release(parcels.size)


def _in_order(arrivals: Iterable[_Numbered], count: int) -> Iterator[bytes]:
    early: dict[int, tuple[int, int]] = {}
    turn = end = 0
    with tempfile.SpooledTemporaryFile(32 << 20) as waiting:
        for number, chunk in arrivals:
            if number != turn:
                waiting.seek(end)
                early[number] = end, waiting.write(chunk)
                end += len(chunk)
                continue
            yield chunk
            turn += 1
            while turn in early:
                start, length = early.pop(turn)
                waiting.seek(start)
                yield waiting.read(length)
                turn += 1
            end = end if early else 0
    if turn != count:
        raise RuntimeError(f"the Dask scheduler returned {turn} of {count} chunks")
