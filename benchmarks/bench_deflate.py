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
from benchmarks.harness import best_times, corpus, geomean, mean_rows, print_table
from benchmarks.rivals import COMPARED, compared, measure, ours, rivals

ROOT = Path(__file__).parent.parent
CODEC = bloscpy.codecs.get("zlib")
PLANE_LENGTH = 128 * 1024
HUFFMAN_COUNTS = [40, 400, 4000, 70_000, 141_000]

Arrays = dict[str, NDArray[Any]]


def planes(array: NDArray[Any]) -> NDArray[np.uint8]:
    return np.frombuffer(array.tobytes(), np.uint8).reshape(-1, array.itemsize).T.copy()


def chunks(arrays: Arrays) -> None:
    figures = {}
    for name, array in arrays.items():
        contenders = [
            ours(array, "zlib", 5, "shuffle", 1),
            rivals(array, "zlib", 5, "shuffle", 1)[0],
        ]
        figures[name] = compared(array, *measure(array, contenders, rounds=2))
    title = "Chunks, zlib 5 with shuffle, against python-blosc2"
    print_table(title, ["arrays", *COMPARED], mean_rows(figures))


def inflate_speedup(streams: list[bytes]) -> float:
    """Both sides allocate their result, since the libdeflate binding cannot do otherwise."""
    jobs = [(stream, len(zlib.decompress(stream))) for stream in streams]
    if any(CODEC.decode(*job) != deflate.zlib_decompress(*job) for job in jobs):
        raise AssertionError("the decoders disagree")
    mine, theirs = best_times(
        lambda: [len(CODEC.decode(*job)) for job in jobs],
        lambda: [len(deflate.zlib_decompress(*job)) for job in jobs],
        rounds=9,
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
    chunks(arrays)
    foreign = {
        name: [inflate_speedup([zlib.compress(planes(array).tobytes(), 6)])]
        for name, array in arrays.items()
    }
    texts = {name: speedup for name, speedup in foreign.items() if name.startswith("text")}
    print_table(
        "Inflate of zlib level 6, against libdeflate",
        ["data", "arrays", "speed x"],
        [*mean_rows(foreign, "shuffled corpus"), *mean_rows(texts, "texts")],
    )
    huffman_only = geomean(
        map(inflate_speedup, filter(None, map(huffman_only_streams, arrays.values())))
    )
    print_table(
        "Decoding alone",
        ["work", "rival", "speed x"],
        [
            ["inflate of our Huffman-only streams", "libdeflate", huffman_only],
            *(
                [f"Huffman decode, {count} B", "tree walk", speedup]
                for count, speedup in huffman_speedups().items()
            ),
        ],
    )


if __name__ == "__main__":
    main()
