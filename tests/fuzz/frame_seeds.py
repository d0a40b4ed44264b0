"""`python -m tests.fuzz.frame_seeds FOLDER` writes the first inputs of the frame fuzzer."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bloscpy

# Short and without repeats, so that they are stored raw and a mutation reaches their parser.
ATTRS: list[dict[str, Any]] = [
    {},
    {"a": [1, 2.5, None, {"k": b"v"}], "b": (1j, {3, "x"})},
    {"a": np.array([[1, 2]], "<i2"), "b": np.array([(7,)], [("x", "u1")])},
]
DTYPES: list[Any] = ["u1", "<f4", ">i8", "U2", "M8[s]", [("a", "<i2"), ("b", "<f4", (2,))]]
CODECS = ["auto", "lz4", "zlib", "blosclz", "zstd", "brotli"]


def arrays(checksum: bool) -> Iterator[bytes]:
    layouts = [((0,), None, None), ((90,), (40,), (16,)), ((5, 6, 4), (3, 6, 3), (2, 3, 3))]
    for number, dtype in enumerate(DTYPES):
        for (shape, chunks, blocks), attrs in zip(layouts, ATTRS, strict=True):
            items = (np.arange(np.prod(shape)) // 9).astype(dtype).reshape(shape)
            yield bloscpy.pack(
                items, chunks, blocks, attrs=attrs, codec=CODECS[number], checksum=checksum
            )
    for fill_value in (0, np.nan, 7):
        array = bloscpy.create(None, (9, 9), "f8", fill_value, (4, 9), checksum=checksum)
        array[0] = 1
        yield array.to_bytes()


def frames(checksum: bool) -> Iterator[bytes]:
    tensor = {"__pack_tensor__": ("numpy", (2, 100), "<i2")}
    for attrs in (*ATTRS, tensor):
        for chunksize, lengths in ((None, (50, 140, 10)), (160, (80, 80, 40))):
            frame = bloscpy.Frame.create(
                None, chunksize, meta=attrs, attrs=attrs, codec="lz4", checksum=checksum
            )
            for number, length in enumerate(lengths):
                frame.append(np.arange(length, dtype="<i2") // 8 * number)
            yield frame.to_bytes()


def main() -> None:
    seeds = [seed for on in (False, True) for seed in (*arrays(on), *frames(on))]
    for number, seed in enumerate(seeds):
        for choice in range(2):
            Path(sys.argv[1], f"seed-{number}-{choice}").write_bytes(
                bytes([(2 * number + choice) % 256]) + seed
            )


if __name__ == "__main__":
    main()
