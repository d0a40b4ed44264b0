"""Zarr with stock Blosc and with our codecs, in a MemoryStore.

It needs no rival but zarr itself, so it also runs in a small environment with the newest zarr.
"""

import argparse
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import MemoryStore, WrapperStore

from benchmarks.harness import best_times, corpus, is_held_out, mean_rows, print_table
from bloscpy.zarr import BlockedArrayCodec, Blosc2Codec, replace_blosc

MIB = 1 << 20
ROW_ITEMS = 1024


class CountingStore(WrapperStore):
    fetched = 0

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        reply = await self._store.get(key, prototype, byte_range)
        self.fetched += 0 if reply is None else len(reply)
        return reply


def rows_of(array: NDArray[Any], nbytes: int) -> NDArray[Any]:
    """The items, repeated as needed. Repeats lie further apart than a block is long."""
    return np.resize(array, (nbytes // array.itemsize // ROW_ITEMS, ROW_ITEMS))


def blosc(cname: str) -> dict[str, Any]:
    configuration = {"cname": cname, "clevel": 5, "shuffle": "shuffle"}
    return {"compressors": {"name": "blosc", "configuration": configuration}}


def create(data: NDArray[Any], nbytes: int, options: dict[str, Any], store: Any = None) -> Any:
    chunks = nbytes // data[0].nbytes, ROW_ITEMS
    array = zarr.create_array(store or MemoryStore(), data=data, chunks=chunks, **options)
    if array[:].tobytes() != data.tobytes():
        raise AssertionError(f"{options} read other items than were written")
    return array


def whole_arrays(arrays: dict[str, NDArray[Any]], cname: str) -> None:
    """The drop-in and the default `Blosc2Codec`, each as a multiple of stock Blosc."""
    figures, rounds = {}, 5 if cname == "lz4" else 2
    for name, array in arrays.items():
        data = rows_of(array, 4 * MIB)
        stock = create(data, MIB, blosc(cname))
        with replace_blosc():
            drop_in = create(data, MIB, blosc(cname))
        stored = [stock, drop_in, create(data, MIB, {"compressors": Blosc2Codec()})]
        writes = best_times(*(partial(a.__setitem__, ..., data) for a in stored), rounds=rounds)
        reads = best_times(*(partial(a.__getitem__, ...) for a in stored), rounds=5)
        sizes = [a.nbytes_stored() for a in stored]
        row = [data.nbytes / writes[0] / 1e9, data.nbytes / reads[0] / 1e9]
        for ours in (1, 2):
            row += writes[0] / writes[ours], reads[0] / reads[ours], sizes[0] / sizes[ours]
        figures[name] = row
    header = ["arrays", "stock write GB/s", "stock read GB/s"]
    for ours in ("drop-in", "Blosc2Codec()"):
        header += f"{ours}: write x", "read x", "ratio x"
    title = f"Whole arrays in 1 MiB chunks, against stock Blosc with {cname}"
    print_table(title, header, mean_rows(figures))


def few_rows(arrays: dict[str, NDArray[Any]], cname: str) -> None:
    figures = {}
    for name, array in arrays.items():
        data = rows_of(array, 4 * MIB)
        blocked = {"serializer": BlockedArrayCodec(codec=cname), "compressors": None}
        stores = CountingStore(MemoryStore()), CountingStore(MemoryStore())
        stored = (
            create(data, 4 * MIB, blosc(cname), stores[0]),
            create(data, 4 * MIB, blocked, stores[1]),
        )
        starts = np.random.default_rng(0).integers(len(data) - 4, size=8).tolist()

        def read(array: Any, starts: list[int] = starts) -> bytes:
            return b"".join(array[start : start + 4].tobytes() for start in starts)

        for store in stores:
            store.fetched = 0
        if not read(stored[0]) == read(stored[1]) == read(data):
            raise AssertionError(f"the rows of {name} differ from those written")
        share = stores[1].fetched / stores[0].fetched
        stock, ours = best_times(*(partial(read, array) for array in stored), rounds=3)
        ratio = stored[0].nbytes_stored() / stored[1].nbytes_stored()
        microseconds = [seconds / len(starts) * 1e6 for seconds in (stock, ours)]
        figures[name] = [*microseconds, stock / ours, share, ratio]
    print_table(
        f"Four rows of a 4 MiB chunk: BlockedArrayCodec against stock Blosc, both with {cname}",
        ["arrays", "stock µs", "ours µs", "speed x", "share of bytes fetched", "ratio x"],
        mean_rows(figures),
    )


def main() -> None:
    parts = ["zstd", "lz4", "zlib", "rows-lz4", "rows-zstd"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--fused", action="store_true", help="use Zarr's FusedCodecPipeline")
    options = parser.parse_args()
    fused = {"codec_pipeline.path": "zarr.core.codec_pipeline.FusedCodecPipeline"}
    print(f"zarr {zarr.__version__}")
    # Zarr has no settled way to store records, and a small array would repeat within a block.
    arrays = {name: a for name, a in corpus().items() if not a.dtype.names and a.nbytes >= MIB}
    # Zarr's own time dominates the rows, and stock zlib is slow, so those parts take a third.
    third = {name: array for name, array in arrays.items() if is_held_out(name)}
    with zarr.config.set(fused) if options.fused else nullcontext():
        for part in options.parts:
            if part.startswith("rows-"):
                few_rows(third, part.removeprefix("rows-"))
            else:
                whole_arrays(third if part == "zlib" else arrays, part)


if __name__ == "__main__":
    main()
