"""The numeric codec on its own: its format, its sizes, and every bit of every dtype."""

import re

import numpy as np
import pytest
from pcodec import ChunkConfig, standalone

import bloscpy
from tests.support.numbers import telling_arrays
from tests.support.numeric_reference import CODINGS, METHODS, Decoder
from tests.support.samples import data_folder

ARRAYS = telling_arrays()
FEATURES = {
    *METHODS,
    *CODINGS,
    *(f"fold {fold}" for fold in range(3)),
    *(f"order {order}" for order in range(3)),
    *(f"wide order {order}" for order in range(4)),
    *(f"{count} states" for count in (8, 16, 32)),
    *("big-endian", "channels", "low", "divides", "offset", "corrections", "copy", "fill", "grid"),
    *("zlib", "lz4", "planes", "near tap", "far tap", "classes", "escape", "escape of a pair"),
}
PADDED = {"names": ["a", "b"], "formats": ["u1", ">f4"], "offsets": [1, 4], "itemsize": 11}
OVERLAPPING = {"names": ["a", "b"], "formats": ["<i8", "<f4"], "offsets": [0, 2]}
WITH_BYTE_ORDER = ["i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "c8", "c16", "M8[s]", "U3"]
DTYPES = [
    *(order + code for order in "<>" for code in WITH_BYTE_ORDER),
    *("?", "i1", "u1", "g", "G", "S5", "V7", "V300", "(3,)<f4,(2,2)>i2,u1", PADDED, OVERLAPPING),
    [("point", [("x", "<f8"), ("tag", "S2")], 2)],
]


@pytest.fixture(scope="module")
def codec():
    return bloscpy.codecs.get("numeric")


def bits_per_item(array, **settings):
    chunk = bloscpy.compress(array, codec="numeric", **settings)
    assert bloscpy.decompress(chunk) == array.tobytes()
    return 8 * len(chunk) / array.size


def test_the_specification_decodes_every_feature(codec):
    seen = set()
    for name, (array, clevel) in ARRAYS.items():
        stream = codec.encode(array, clevel)
        reference = Decoder(stream)
        assert reference.stream() == array.tobytes(), name
        assert codec.decode(stream, array.nbytes) == array.tobytes(), name
        seen |= reference.seen
    assert seen == FEATURES


def test_the_specification_decodes_real_data(codec):
    for turn, path in enumerate(sorted(data_folder(".").glob("*arrays/*.npz"))[::3]):
        array = np.load(path)["data"].squeeze()
        middle = array[tuple(slice(length // 2, None) for length in array.shape[:-1])]
        piece = middle[(slice(round(3000 ** (1 / array.ndim))),) * array.ndim]
        assert Decoder(codec.encode(piece, turn % 9 + 1)).stream() == piece.tobytes(), path.name


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
def test_every_bit_survives(dtype):
    """Smooth bytes, with stretches of noise, zeros, ones and lone top bits among them."""
    dtype, random = np.dtype(dtype), np.random.default_rng(1)
    for clevel, shape in ((1, (7, 11, 13)), (5, (700, 3)), (9, (30, 50)), (3, (1,)), (7, (0, 4))):
        count = int(np.prod(shape))
        content = np.zeros((count, dtype.itemsize), np.uint8)
        content[:, ::3] = random.integers(-1, 2, content[:, ::3].shape).cumsum(axis=0)
        content[random.random(count) < 0.02] = random.integers(0, 256, dtype.itemsize)
        for pattern in (
            [0],
            [255],
            [0, 0, 0, 128],
            [128, 0, 0, 0],
            [1, 0, 240, 127],
            [0] * 7 + [128],
        ):
            content[random.random(count) < 0.01] = np.resize(pattern, dtype.itemsize)
        array = np.ndarray(shape, dtype, content)
        chunk = bloscpy.compress(array, codec="numeric", clevel=clevel)
        assert bloscpy.decompress(chunk) == content.tobytes()


@pytest.mark.parametrize("dtype", ["f4", "f8", ">f8"])
@pytest.mark.parametrize("clevel", [1, 5, 9])
def test_odd_floats_survive_among_ordinary_ones_and_cost_little(dtype, clevel):
    info, unsigned = np.finfo(dtype), dtype.replace("f", "u")
    odd = np.array([-0.0, np.inf, -np.inf, info.max, info.smallest_subnormal, -info.tiny], dtype)
    payloads = np.array(np.inf, dtype).view(unsigned) + np.array([1, 2**20], unsigned)
    odd = np.concatenate([odd.view(unsigned), payloads])
    walk = np.random.default_rng(2).integers(-4, 4, 20_000).cumsum()
    for ordinary in (walk / 10, walk * 0.0123456 + 500, np.sin(walk / 99), np.float32(walk / 7)):
        array = ordinary.astype(dtype)
        before = bits_per_item(array, clevel=clevel)
        array.view(unsigned)[1234::2400] = odd
        assert bits_per_item(array, clevel=clevel) < before * 1.1 + 0.5


WALK = np.random.default_rng(3).integers(0, 16, 60_000).cumsum()
STEPS = np.random.default_rng(4).integers(-8, 8, (200, 300))
HOLES = np.random.default_rng(5).random(60_000) < 0.002
FOUR_BITS_EACH = {
    "differences": WALK.astype("i4"),
    "big-endian": WALK.astype(">i4"),
    "common step": WALK * 60_000_000_000 + 1_700_000_000_123_456_789,
    "missing dates": np.where(HOLES, np.datetime64("NaT", "s"), WALK.astype("M8[s]")),
    "decimals": WALK / 1000,
    "narrow decimals": (WALK / 100).astype("f4"),
    "decimals with NaN": np.where(HOLES, np.nan, WALK / 1000),
    "thirds": WALK / 3,
    "widened": (WALK / 100).astype("f4").astype("f8"),
    "rows": STEPS.cumsum(0).astype("i2"),
    "rows and columns": STEPS.cumsum(0).cumsum(1).astype("i4"),
    "planes": STEPS.reshape(100, 20, 30).cumsum(0).astype("i2"),
    "channels": STEPS.reshape(-1, 3).cumsum(0) * [1, 1000, 7],
    "interleaved": (STEPS.reshape(-1, 5).cumsum(0) + np.arange(5) * 10**7).astype("i4").ravel(),
    "few values": np.random.default_rng(6).normal(size=16)[STEPS],
}


@pytest.mark.parametrize("name", FOUR_BITS_EACH)
def test_four_bits_of_information_take_about_four_bits(name):
    assert bits_per_item(FOUR_BITS_EACH[name], clevel=5) < 4.4
    assert bits_per_item(FOUR_BITS_EACH[name], clevel=9) < 4.3
    assert bits_per_item(FOUR_BITS_EACH[name], clevel=1) < (8 if "dates" in name else 5.3)


def test_fields_and_complex_parts_are_modelled_apart():
    records = np.rec.fromarrays([WALK / 100, WALK[::-1].astype(">u4")])
    assert bits_per_item(records) < 8.4
    assert bits_per_item(WALK / 100 + 1j * STEPS.ravel() * 5) < 8.4


@pytest.mark.parametrize("name", ["differences", "common step", "decimals", "narrow decimals"])
def test_bare_bytes_need_only_their_typesize(name):
    array = FOUR_BITS_EACH[name]
    content = array.tobytes() + b"odd"
    chunk = bloscpy.compress(content, codec="numeric", typesize=array.itemsize)
    assert bloscpy.decompress(chunk) == content
    assert 8 * len(chunk) / array.size < 4.4


def test_level_9_is_never_far_behind_the_default_codec_or_pcodec():
    for path in sorted(data_folder(".").glob("*arrays/*.npz")):
        array = np.load(path)["data"]
        if array.dtype.kind in "iuf" and not path.name.startswith("text") and array.nbytes < 1.1e6:
            pcodec = standalone.simple_compress(array.ravel(), ChunkConfig(enable_8_bit=True))
            smallest = min(len(pcodec), len(bloscpy.compress(array)))
            assert bits_per_item(array, clevel=9) * array.size / 8 < 1.05 * smallest, path.name


def test_a_long_stream_is_cut_into_parts(codec):
    array = np.resize(WALK, (9, 40_001))
    stream = codec.encode(array, 1)
    assert codec.decode(stream, array.nbytes) == array.tobytes()
    assert len(stream) < array.size


# The head of a stream with four values of four bytes, and a linear column that wants a sequence.
HEAD, LINEAR = "01 04 04 02 01 ", "02 00 00 01 "
ONE_CLASS = "00 04 01 00 0000 "
STATES = "08 00" + "00800000" * 8
DAMAGED = {
    "02": "version is unknown",
    "01": "fewer bytes",
    "01 04 05": "more bytes",
    HEAD + "01 00000000 00": "more bytes",
    "01 04 04 03 01": "field is too wide",
    "01 04 04 0a 01": "flag is unknown",
    "01" + "ff" * 10: "more than 64 bits",
    HEAD + "00 01": "cut short",
    HEAD + "0b": "method of a column",
    HEAD + "08": "does not suit the width",
    HEAD + "0a" * 20: "nested too deeply",
    HEAD + "02 03": "invalid flags",
    HEAD + "02 01 20": "fold is too wide",
    HEAD + LINEAR + "08": "invalid flags",
    HEAD + LINEAR + "00 06": "coding of a sequence",
    HEAD + LINEAR + "04 02 04": "stage has a wrong length",
    HEAD + LINEAR + "04 02 01 00 00 00 01 00 02 02": "tap lies before",
    HEAD + LINEAR + "00 02 00 01 42": "more than 32 bits",
    HEAD + LINEAR + "00 04 01 00 00 01 02": "class does not exist",
    HEAD + LINEAR + ONE_CLASS + "0d 00": "table is invalid",
    HEAD + LINEAR + ONE_CLASS + "00 e4 02": "table is invalid",
    HEAD + LINEAR + ONE_CLASS + "00 40 02 07": "number of entropy states",
    HEAD + LINEAR + ONE_CLASS + "00 40 02 08 00 00000000": "state is out of range",
    HEAD + LINEAR + ONE_CLASS + "00 80 02" + STATES + "00": "do not end where",
    HEAD + "03 00 00 000000000000f87f": "scale or an offset",
    HEAD + "04 01 00 00 01 02 00 00 00": "tails of floats",
    HEAD + "04 01 00 00 01 80808020 00 00 00": "fixed-point number is too large",
    HEAD + "05 01 01 00000000 00 01 00 00 02 00": "rank lies outside",
    HEAD + "06 01 00000000 00 01 06 00 01 04": "gaps reach past",
    HEAD + "06 01 00000000 00 00 00 01 08 01 01000000": "copy starts before",
    HEAD + "07 01 00 01 08 01 00000000 01 00000000": "patch lies outside",
    HEAD + "09 00 11": "wrong size",
}


@pytest.mark.parametrize("stream", DAMAGED)
def test_damage_is_named(codec, stream):
    with pytest.raises(bloscpy.CorruptDataError, match=re.escape(DAMAGED[stream])):
        codec.decode(bytes.fromhex(stream), 16)


def test_a_stream_written_from_the_specification(codec):
    """With a class that has a shift and no table, which our encoder never writes."""

    stream = bytes.fromhex(HEAD + "02 00 14 03 " + "00 04 01 e3 0000" + STATES + "00")
    stream += np.array([5, 3, 0, 1, 0, 0, 0, 0], "<u2").tobytes()  # two bytes for each lane
    expected = np.array([25, 19, 10, 13], "<u4").tobytes()
    assert codec.decode(stream, 16) == Decoder(stream).stream() == expected


def test_every_cut_is_noticed(codec):
    for name in ("labels", "categories", "curve", "text"):
        array, clevel = ARRAYS[name]
        stream = codec.encode(array, clevel)
        for length in range(len(stream)):
            with pytest.raises(bloscpy.CorruptDataError):
                codec.decode(stream[:length], array.nbytes)


def test_rare_counts_take_a_fraction_of_a_bit():
    """They look like regions, for which copies would take twice as much. The entropy is 0.29."""
    counts = np.random.default_rng(7).poisson(0.05, (300, 400)).astype("u1")
    assert bits_per_item(counts, clevel=5) < 0.33
