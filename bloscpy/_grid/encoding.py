"""From arrays to their chunks."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from bloscpy import _native, _settings
from bloscpy._grid.layouts import AnyArray, Layout, whole
from bloscpy._grid.shapes import Shape
from bloscpy._settings import Settings
from bloscpy._storage.format import ZEROS, Batch

if TYPE_CHECKING:
    from concurrent.futures import Future

_BATCH_NBYTES = 1 << 20
_MAX_BYTES_IN_FLIGHT = 96 << 20

_SPARE_NBYTES = 7 << 20

_Job = tuple[_native.Selection, range]
_spare_buffers: deque[AnyArray] = deque(maxlen=4)


@contextmanager
def _borrowed(count: int, room: int) -> Iterator[list[AnyArray]]:
    """Buffers that earlier calls have used, since new pages cost as much as compressing does."""
    buffers: list[AnyArray] = []
    with suppress(IndexError):
        while len(buffers) < count and room <= _SPARE_NBYTES:
            buffers.append(_spare_buffers.pop())
    buffers += [np.empty(max(room, _SPARE_NBYTES), np.uint8) for _ in range(count - len(buffers))]
    yield buffers
    if room <= _SPARE_NBYTES:  # After an exception, a thread may still be writing to one.
        _spare_buffers.extend(buffers)


class Encoder:
    """Compresses chunks of one shape. Threads may share it."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        itemsize, typesize = layout.dtype.itemsize, settings.typesize
        if typesize and itemsize % typesize:
            raise ValueError(f"typesize {typesize} does not divide the item size of {itemsize}")
        self._layout = self._last_part = layout
        self._nthreads = _settings.thread_count(settings.nthreads)
        settings = settings._replace(blocksize=layout.block_nbytes, nthreads=None)
        self._settings = _settings.for_array(settings, layout.dtype, layout.blocks)
        self._bound = _native.encode_bound(self._settings, layout.chunk_nbytes)

    def _part(self, shape: Shape) -> Layout:
        layout = self._last_part
        if layout.shape != shape:
            layout = self._last_part = Layout(shape, layout.chunks, layout.blocks, layout.dtype)
        return layout

    def chunk(self, items: AnyArray) -> bytes:
        """One chunk. Items that are short of the chunk's shape are padded with zeros."""
        layout, source = self._layout, self._part(items.shape)
        if source.count != 1 or items.itemsize != layout.dtype.itemsize:
            raise ValueError(f"items of shape {items.shape} are not a chunk of {layout.chunks}")
        selection = source.selection(whole(items.shape), items)
        return _native.bounded_bytes(
            self._bound,
            lambda out: _native.encode_chunks(
                self._settings, selection, range(1), out, self._nthreads, False
            )[0],
        )

    def batches(self, slabs: Iterable[AnyArray]) -> Generator[Batch, None, None]:
        """The chunks of consecutive slabs. Each batch is valid until the next is asked for."""
        layout = self._layout
        per_batch = min(max(1, _BATCH_NBYTES // max(layout.chunk_nbytes, 256)), layout.count)
        if not per_batch:
            return
        jobs = self._jobs(slabs, per_batch)
        room = per_batch * self._bound
        workers = min(self._nthreads, _MAX_BYTES_IN_FLIGHT // room - 2)
        if workers > 1 and workers >= self._nthreads // 2 and layout.count >= 4 * per_batch:
            with _borrowed(workers + 2, room) as outputs:
                yield from self._in_parallel(jobs, outputs, workers)
            return
        with _borrowed(1, room) as (output,):
            for job in jobs:
                yield self._encode(job, output, self._nthreads)

    def _jobs(self, slabs: Iterable[AnyArray], per_batch: int) -> Iterator[_Job]:
        for slab in slabs:
            part = self._part(slab.shape)
            selection = part.selection(whole(slab.shape), slab)
            for first in range(0, part.count, per_batch):
                yield selection, range(first, min(first + per_batch, part.count))

    def _encode(self, job: _Job, output: AnyArray, nthreads: int) -> Batch:
        lengths = _native.encode_chunks(
            self._settings, *job, _native.writable(output), nthreads, True
        )
        entries = [length or ZEROS for length in lengths]
        return Batch(output.data[: sum(lengths)], entries, self._layout.chunk_nbytes)

    def _in_parallel(
        self, jobs: Iterator[_Job], outputs: list[AnyArray], workers: int
    ) -> Iterator[Batch]:
        """Whole batches on threads of their own, which go on while the caller reads and writes."""
        from concurrent.futures import ThreadPoolExecutor

        under_way: deque[Future[Batch]] = deque()
        pool = ThreadPoolExecutor(workers, "bloscpy")
        try:
            for turn, job in enumerate(jobs):
                arguments = job, outputs[turn % len(outputs)], self._nthreads // workers
                try:
                    under_way.append(pool.submit(self._encode, *arguments))
                except RuntimeError:  # No thread can be had, as while the interpreter exits.
                    pool.shutdown()
                    yield from (under_way.popleft().result() for _ in range(len(under_way)))
                    yield self._encode(*arguments)
                if len(under_way) == len(outputs):
                    yield under_way.popleft().result()
            yield from (future.result() for future in under_way)
        finally:
            pool.shutdown(cancel_futures=True)
