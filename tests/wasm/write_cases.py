"""Writes what the host makes of many inputs, for the JavaScript tests to compare with.

The folder gets cases.json, and a file for each string of bytes that it names.
"""

import hashlib
import json
import os
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import blosc2
import numpy as np
import zarr

import bloscpy
from bloscpy.numcodecs import Blosc2
from bloscpy.zarr import Blosc2Codec
from tests.fixtures.content import CHUNKS, FIELD

Case = dict[str, Any]
FOLDER = Path(sys.argv[1])
ROOT = Path(__file__).parents[2]
CODECS = ["auto", "blosclz", "lz4", "lz4hc", "zlib", "zstd", "brotli", "numeric"]
DTYPES = "|b1 |i1 |u1 <i2 >u2 <i4 >i4 <u4 <i8 <u8 <f2 <f4 >f4 <f8 <c8 <c16 <M8[s] |S5 <U3 |V300"
LOSSLESS = ["shuffle", "bitshuffle", "delta", "bytedelta"]
TEXT = (ROOT / "docs/frames.md").read_bytes() + (ROOT / "docs/zarr-codecs.md").read_bytes()
chance = random.Random(16)
noise = np.random.default_rng(16)


def stored(content: Any) -> str:
    content = content.tobytes() if isinstance(content, np.ndarray) else bytes(content)
    name = hashlib.sha256(content).hexdigest()[:24]
    (FOLDER / name).write_bytes(content)
    return name


def field(dtype: str, shape: tuple[int, ...]) -> Any:
    """Smooth with some noise, a flat stretch and a repeat, so that every kind of coding pays."""
    axes = np.ogrid[tuple(slice(length) for length in shape)]
    values = 1000 + sum(300 * np.sin(axis / (9 + 4 * i)) for i, axis in enumerate(axes))
    values = (values + noise.normal(0, 2, shape)).round(2).ravel()
    eighth = values.size // 8
    values[:eighth], values[-eighth or values.size :] = 7, values[2 * eighth : 3 * eighth]
    kind = np.dtype(dtype).kind
    if kind == "V":
        return np.resize(values.astype("<i4").view("u1"), (*shape, 300)).view(dtype)[..., 0]
    whole = values.astype("i8") % (2 if kind == "b" else 1 << 16)
    return (values if kind in "fc" else whole).astype(dtype).reshape(shape)


def chunk_case(data: Any, **settings: Any) -> Case:
    items = {"dtype": data.dtype.str, "shape": data.shape} if hasattr(data, "dtype") else {}
    case = {"data": stored(data), "options": settings | items}
    try:
        chunk = bloscpy.compress(data, **settings)
    except (TypeError, ValueError):
        return case
    return case | {"chunk": stored(chunk), "content": stored(bloscpy.decompress(chunk))}


def random_settings() -> Case:
    """Now and then they do not go together, and must be refused."""
    lossy = [chance.choice(["trunc_prec", "int_trunc"]), chance.choice([-23, -3, 0, 7, 24, 60])]
    filters: list[Any] = chance.choices(LOSSLESS, k=chance.choice([0, 1, 1, 2, 3, 5]))
    if chance.random() < 0.4:
        filters.insert(chance.random() < 0.1, lossy)
    optional = {
        "clevel": chance.randrange(10),
        "filters": filters,
        "typesize": chance.choice([1, 2, 3, 4, 8, 24, 200, 256]),
        "blocksize": chance.choice([0, 100, 1000, 4096]),
        "split": chance.random() < 0.5,
        "format": chance.choice(["blosc1", "blosc2"]),
        "checksum": chance.random() < 0.7,
    }
    chosen = {name: value for name, value in optional.items() if chance.random() < 0.35}
    return {"codec": chance.choice([*CODECS, "auto", "numeric", "Deflate"]), **chosen}


def real_arrays() -> Iterator[Any]:
    """The first rows of each array of the corpus, if it is there."""
    data = os.environ.get("BLOSCPY_TEST_DATA")
    for path in sorted(Path(data).glob("*arrays/*.npz")) if data else ():
        array = np.load(path)["data"].squeeze()
        while array[0].nbytes > 100_000:
            array = array[len(array) // 2]
        if not array.dtype.names:
            yield array[: 200_000 // array[0].nbytes]


def chunk_cases() -> Iterator[Case]:
    large = [field("<f4", (150, 500)), field("<i2", (5, 70, 90)), TEXT]
    for codec in CODECS:
        for clevel in range(10):
            yield from (chunk_case(data, codec=codec, clevel=clevel) for data in large)
        for data in (b"", b"x", np.zeros(999), np.full(999, np.nan), np.full(999, 3, "<i2")):
            yield chunk_case(data, codec=codec)
    small = [field(dtype, (3, 1, 17, 41)) for dtype in DTYPES.split()]
    small += [field("<u2", (3, 4, 5, 6, 7)), field("<f8", (1,)), TEXT[:5003]]
    for data in small:
        yield from (chunk_case(data, codec=codec) for codec in CODECS)
        yield from (chunk_case(data, codec="lz4", filters=[name]) for name in LOSSLESS)
        yield from (chunk_case(data, **random_settings()) for _ in range(40))
    for array in real_arrays():
        yield from (chunk_case(array, codec=codec) for codec in ("auto", "lz4", "zlib", "numeric"))
        yield chunk_case(array, codec="numeric", clevel=1)


def zarr_cases() -> Iterator[Case]:
    """Arrays of one chunk, with their metadata."""
    configurations: list[Case] = [
        *({"codec": codec} for codec in CODECS),
        {"codec": "zstd", "clevel": 3, "filters": [("trunc_prec", 9), "shuffle", "bytedelta"]},
        {"codec": "lz4", "format": "blosc1", "typesize": 2, "blocksize": 999, "split": False},
        {"checksum": True},
    ]
    layouts: list[tuple[str, Case]] = [
        *((dtype, {"zarr_format": 3}) for dtype in ("<f4", "<i8", "|u1", "|b1", "<c8")),
        *((dtype, {"zarr_format": 2}) for dtype in ("<f4", ">i2", "<U3", "|S5")),
        ("<f8", {"zarr_format": 2, "order": "F"}),
        ("<f8", {"zarr_format": 3, "filters": zarr.codecs.TransposeCodec(order=(1, 2, 0))}),
    ]
    for dtype, layout in layouts:
        data = field(dtype, (5, 30, 47))
        for settings in configurations:
            if "filters" in settings and data.dtype.kind != "f":
                continue
            is_v2, store = layout["zarr_format"] == 2, dict[str, Any]()
            codec = (Blosc2 if is_v2 else Blosc2Codec)(**settings)
            zarr.create_array(store, data=data, chunks=data.shape, compressors=codec, **layout)
            chunk = store["0.0.0" if is_v2 else "c/0/0/0"].to_bytes()
            order = layout["filters"].order if "filters" in layout else (0, 1, 2)
            yield {
                "metadata": json.loads(store[".zarray" if is_v2 else "zarr.json"].to_bytes()),
                "data": stored(data.transpose(order).tobytes(layout.get("order", "C"))),
                "chunk": stored(chunk),
                "content": stored(bloscpy.decompress(chunk)),
            }


def brotli_cases() -> Iterator[Case]:
    codec = bloscpy.codecs.get("brotli")
    for data in (b"", b"a", TEXT, field("<i2", (90, 300)).tobytes(), bytes(300_000)):
        for clevel in range(12):
            stream = codec.encode(data, clevel)
            yield {"data": stored(data), "clevel": clevel, "stream": stored(stream)}


def stored_cases() -> Iterator[Case]:
    """The fixtures of every release, and chunks of python-blosc2's, with their contents' hashes."""

    def case(name: str, chunk: bytes, content: Any) -> Case:
        content = content if isinstance(content, bytes) else content.tobytes()
        return {"name": name, "chunk": stored(chunk), "sha256": hashlib.sha256(content).hexdigest()}

    fixtures = ROOT / "tests/fixtures"
    for name, (*_, content) in CHUNKS.items():
        yield case(name, (fixtures / f"0.1/{name}.chunk").read_bytes(), content)
    for key in ("format2.zarr/0.0", "format3.zarr/c/0/0", "drop-in.zarr/c/0/0"):
        yield case(key, (fixtures / "0.1" / key).read_bytes(), FIELD[:20])
    for name, digest in json.loads((fixtures / "0.2/numeric/sha256.json").read_text()).items():
        chunk = (fixtures / f"0.2/numeric/{name}.chunk").read_bytes()
        yield {"name": name, "chunk": stored(chunk), "sha256": digest}
    data = field("<i4", (300, 500))
    for codec in ("BLOSCLZ", "LZ4", "ZLIB", "ZSTD"):
        yield case(codec, blosc2.compress2(data, codec=blosc2.Codec[codec], typesize=4), data)
    # The engine leaves frames with a dictionary to libzstd.
    chunk = blosc2.compress2(data, codec=blosc2.Codec.ZSTD, typesize=4, use_dict=True)
    assert bloscpy.chunk_info(chunk).dictionary
    yield case("dictionary", chunk, data)


def damaged_cases() -> Iterator[Case]:
    """Changes to chunks, and the hash of what the host then reads, or null if it refuses."""
    data = field("<i4", (40, 100))
    for settings in [*({"codec": codec} for codec in CODECS), {"checksum": True}]:
        chunk = bloscpy.compress(data, blocksize=8192, **settings)
        changes = []
        for _ in range(300):
            position = chance.randrange(chance.choice([48, 200, len(chunk)]))
            byte = chance.choice([0, 127, 128, 255, chunk[position] ^ 1 << chance.randrange(8)])
            damaged = chunk[:position] + bytes([byte]) + chunk[position + 1 :]
            try:
                digest = hashlib.sha256(bloscpy.decompress(damaged, max_nbytes=1 << 20)).hexdigest()
            except bloscpy.BloscError:
                digest = None
            changes.append({"position": position, "byte": byte, "sha256": digest})
        yield {"chunk": stored(chunk), "content": stored(data), "changes": changes}


FOLDER.mkdir(parents=True, exist_ok=True)
kinds = (chunk_cases, zarr_cases, brotli_cases, stored_cases, damaged_cases)
cases = {kind.__name__.removesuffix("_cases"): list(kind()) for kind in kinds}
(FOLDER / "cases.json").write_text(json.dumps(cases))
print(", ".join(f"{len(found)} {kind} cases" for kind, found in cases.items()))
