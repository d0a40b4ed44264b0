"""The zlib codec on one thread, against python-blosc2, libdeflate and a bit-by-bit tree walk."""

import os
import platform
import subprocess
import tempfile
import zlib
from pathlib import Path
from typing import Any

import deflate
import numpy as np
from numpy.typing import NDArray

import bloscpy
from benchmarks.harness import best_times, corpus, geomean, print_table
from benchmarks.rivals import measure, ours, rivals

ROOT = Path(__file__).parent.parent
CODEC = bloscpy.codecs.get("zlib")
PLANE_LENGTH = 128 * 1024
HUFFMAN_COUNTS = [40, 400, 4000, 70_000, 141_000]

Arrays = dict[str, NDArray[Any]]


def planes(array: NDArray[Any]) -> NDArray[np.uint8]:
    return np.frombuffer(array.tobytes(), np.uint8).reshape(-1, array.itemsize).T.copy()


def chunks(arrays: Arrays) -> list[float]:
    """Our size over python-blosc2's, and our speed-up in each direction."""
    rows = {}
    for name, array in arrays.items():
        contenders = [
            ours(array, "zlib", 5, "shuffle", 1),
            rivals(array, "zlib", 5, "shuffle", 1)[0],
        ]
        mine, theirs = measure(array, contenders, rounds=5)
        rows[name] = [
            array.nbytes / mine.size,
            array.nbytes / mine.compress_seconds / 1e9,
            array.nbytes / mine.decompress_seconds / 1e9,
            mine.size / theirs.size,
            theirs.compress_seconds / mine.compress_seconds,
            theirs.decompress_seconds / mine.decompress_seconds,
        ]
    means = [geomean(column) for column in zip(*rows.values(), strict=True)]
    print_table(
        "Chunks, zlib 5 + shuffle, against python-blosc2",
        [
            "array",
            "ratio",
            "compress GB/s",
            "decompress GB/s",
            "size",
            "compress x",
            "decompress x",
        ],
        [[name, *row] for name, row in [*rows.items(), ("geometric mean", means)]],
    )
    return means[3:]


def inflate_speedup(streams: list[bytes]) -> float:
    """Both sides allocate their result, since the libdeflate binding cannot do otherwise."""
    jobs = [(stream, len(zlib.decompress(stream))) for stream in streams]
    if any(CODEC.decode(*job) != deflate.zlib_decompress(*job) for job in jobs):
        raise AssertionError("the decoders disagree")
    mine, theirs = best_times(
        lambda: [len(CODEC.decode(*job)) for job in jobs],
        lambda: [len(deflate.zlib_decompress(*job)) for job in jobs],
    )
    return theirs / mine


def huffman_only_streams(array: NDArray[Any]) -> list[bytes]:
    """Those planes, plain or as byte differences, for which our level 1 uses no matches."""
    plain = planes(array)
    streams = [
        CODEC.encode(plane[start : start + PLANE_LENGTH], 1)
        for plane in (*plain, *np.diff(plain))
        for start in range(0, len(plane), PLANE_LENGTH)
    ]
    final_dynamic_without_lengths = 0b101
    return [stream for stream in streams if stream[2] == final_dynamic_without_lengths]


def huffman_speedups() -> dict[int, float]:
    common = ROOT / "codecs/common/entropy"
    names = ["huffman_code", "huffman_table", "group_table", "literal_decoder", "channel_decoder"]
    sources = [common / f"{name}.c" for name in [*names, "channel_loop_generic"]]
    sources += [
        ROOT / name
        for name in ("codecs/codec.c", "native/platform/cpu.c", "native/platform/system.c")
    ]
    compiler = [os.environ.get("CC", "cc"), "-O3", f"-I{ROOT}", f"-I{ROOT}/native/include"]
    with tempfile.TemporaryDirectory() as folder:
        if platform.machine() == "x86_64":
            sources.append(Path(folder, "avx2.o"))
            flags = ["-mavx2", "-mbmi", "-mbmi2", "-mlzcnt", "-c", "-o", str(sources[-1])]
            subprocess.run([*compiler, *flags, common / "channel_loop_avx2.c"], check=True)
        program = Path(folder, "huffman_walk")
        sources.append(ROOT / "benchmarks/huffman_walk.c")
        subprocess.run([*compiler, *sources, "-o", program], check=True)
        output = subprocess.check_output([program, *map(str, HUFFMAN_COUNTS)], text=True)
    rows = map(str.split, output.splitlines())
    return {int(count): float(walk) / float(mine) for count, walk, mine in rows}


def main() -> None:
    arrays = corpus()
    size, compress, decompress = chunks(arrays)
    foreign = {
        name: inflate_speedup([zlib.compress(planes(array).tobytes(), 6)])
        for name, array in arrays.items()
    }
    print_table("Inflate of zlib level 6, against libdeflate", ["array", "x"], foreign.items())
    text = geomean(speedup for name, speedup in foreign.items() if name.startswith("text"))
    huffman_only = filter(None, map(huffman_only_streams, arrays.values()))
    walk_targets = {40: "1.0", 70_000: "10"}
    print_table(
        "Targets",
        ["work", "rival", "target", "measured"],
        [
            ["chunk size", "python-blosc2", "at most 1.02", f"{size:.3f}"],
            ["chunk compress", "python-blosc2", "4", compress],
            ["chunk decompress", "python-blosc2", "2", decompress],
            ["inflate, shuffled corpus", "libdeflate", "1.0", geomean(foreign.values())],
            ["inflate, text", "libdeflate", "1.0", text],
            [
                "inflate, Huffman only",
                "libdeflate",
                "2.5",
                geomean(map(inflate_speedup, huffman_only)),
            ],
            *(
                [f"Huffman decode, {count} B", "tree walk", walk_targets.get(count, ""), speedup]
                for count, speedup in huffman_speedups().items()
            ),
        ],
    )


if __name__ == "__main__":
    main()
