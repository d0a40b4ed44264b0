"""Our Brotli against the `brotli` package, both ways."""

import json
import pydoc_data.topics
import zlib

import brotli
import numpy as np
import pytest

import bloscpy
from bloscpy._native import codecs as engine
from bloscpy._native.binding import ffi, lib
from tests.support.samples import ROOT, data_folder, planes_of_every_kind

CODEC = bloscpy.codecs.get("brotli")
PROSE = "".join(pydoc_data.topics.topics.values()).encode()
DICTIONARY = (ROOT / "codecs/brotli/dictionary.bin").read_bytes()


def english_words(count):
    """Different words of ten small letters from the dictionary."""
    words = [DICTIONARY[start : start + 10] for start in range(53_248, 63_488, 10)]
    return [word for word in words if word.isalpha() and word.islower()][:count]


def records(count):
    """JSON whose records differ only in a few fields, each with few values."""
    random = np.random.default_rng(2)
    teams = [word.decode().title() for word in english_words(20)]
    rows = [
        {
            "date": f"2020-{row // 300 % 12 + 1:02}-{row // 10 % 30 + 1:02}",
            "competition": "The national championship",
            "home_team": teams[random.integers(20)],
            "away_team": teams[random.integers(20)],
            "home_score": int(random.poisson(1.5)),
            "away_score": int(random.poisson(1.1)),
        }
        for row in range(count)
    ]
    return json.dumps(rows, indent=4).encode()


def noise(length, seed=0):
    return np.random.default_rng(seed).bytes(length)


def as_bytes(numbers):
    return numbers.astype(np.int64).astype(np.uint8).tobytes()


def walk(length, seed=0):
    """Every byte is equally common, but close to the one before."""
    return as_bytes(np.random.default_rng(seed).normal(0, 5, length).cumsum())


def make_samples(length):
    random = np.random.default_rng(1)
    phases = np.arange(length) // 300 % 7
    return {
        "prose": PROSE[:length],
        "noise": noise(length),
        "zeros": bytes(length),
        "skewed": as_bytes(random.geometric(0.2, length)),
        "walk": walk(length),
        "signed": as_bytes(random.normal(0, 1, length) * np.where(phases < 3, 2, 40)),
        "phases": as_bytes(phases * 32 + random.integers(0, 24, length)),
        "runs": as_bytes(np.repeat(random.integers(0, 4, length), random.geometric(0.1, length))),
        "items": planes_of_every_kind(length, 8),
        "three values": as_bytes(random.integers(0, 3, length)),
    }


SAMPLES = {name: data[:30_000] for name, data in make_samples(30_000).items()}


def checked_size(data, clevel):
    stream = CODEC.encode(data, clevel)
    assert brotli.decompress(stream) == data
    assert CODEC.decode(stream, len(data)) == data
    return len(stream)


def test_dictionary_is_that_of_the_rfc():
    assert (len(DICTIONARY), zlib.crc32(DICTIONARY)) == (122_784, 0x5136CB04)


@pytest.mark.parametrize("clevel", range(12))
def test_package_decodes_every_level(clevel):
    for data in SAMPLES.values():
        for length in (0, 1, 2, 3, 9, 17, 40, 300, 2100, len(data)):
            checked_size(data[:length], clevel)


@pytest.mark.parametrize("clevel", [1, 5, 7, 8, 10])
def test_meta_blocks_of_different_kinds_share_one_stream(clevel):
    long = make_samples(200_000)
    checked_size(long["items"] + noise(400_000) + long["walk"] + long["items"], clevel)


@pytest.mark.parametrize("bits", [16, 17, 18, 22])
def test_matches_stay_inside_the_window(bits):
    for distance in range(2**bits - 17, 2**bits - 14):
        data = PROSE[:1000].ljust(distance, b" ") + PROSE[:1000]
        for length in (distance, len(data)):
            checked_size(data[:length], 5)


@pytest.mark.parametrize("clevel", [8, 10])
def test_trees_forget_what_leaves_the_window(clevel):
    # Level 8 has a window of 1 MiB for its trees, and level 10 that of the stream.
    window = 1 << (20 if clevel == 8 else 22)
    head = SAMPLES["skewed"]
    for distance in (window - 16, window - 15, window):
        checked_size(head.ljust(distance, b"\0") + head + head[::-1], clevel)


@pytest.mark.parametrize("clevel", [5, 11])
def test_words_are_found_beyond_the_window(clevel):
    # A word's distance counts from the start of the stream, until that leaves the window.
    filler = b"0123 4567 89, " * 310_000
    words = b" ".join(english_words(300))
    alone = checked_size(filler, clevel)
    with_words = checked_size(filler + words, clevel) - alone
    with_other_letters = checked_size(filler + words[::-1], clevel) - alone
    assert with_words < 0.85 * with_other_letters


@pytest.mark.parametrize(
    "form",
    [
        lambda word: word.upper() + b"='",
        lambda word: b" " + word.title() + b", ",
        lambda word: b".com/" + word + b" ",
        lambda word: word[:-2] + b" ",
        lambda word: word[1:] + b" ",
    ],
    ids=["capitals", "title", "prefix", "no end", "no start"],
)
def test_level_11_finds_words_in_other_forms(form):
    words = english_words(60)
    sizes = [
        checked_size(b"".join(map(form, each)), 11) for each in (words, [w[::-1] for w in words])
    ]
    assert sizes[0] < 0.8 * sizes[1]


@pytest.mark.parametrize(("clevel", "bound"), [(9, 1.02), (10, 1.03), (11, 1.03)])
def test_text_is_about_as_small_as_the_package_makes_it(clevel, bound):
    for text in (PROSE[:100_000], records(3000 if clevel == 9 else 600)):
        assert checked_size(text, clevel) <= bound * len(brotli.compress(text, quality=clevel))


@pytest.mark.parametrize("clevel", [10, 11])
def test_top_levels_keep_up_with_a_distance_that_drifts(clevel):
    # Only the row numbers repeat, and each match pays only if the one before was taken too.
    values = np.random.default_rng(3).integers(0, 2**62, (4, 1000))
    text = "".join(f"{row}, {value:#x}\n" for table in values for row, value in enumerate(table))
    assert checked_size(text.encode(), clevel) < checked_size(text.encode(), 9)


def test_each_top_level_shrinks_text_further():
    sizes = [checked_size(PROSE[:100_000], clevel) for clevel in (9, 10, 11)]
    assert sizes[0] > sizes[1] > sizes[2]


def test_only_bare_brotli_goes_beyond_level_9():
    with pytest.raises(ValueError, match=r"clevel.*11"):
        CODEC.encode(b"abc", 12)
    with pytest.raises(ValueError, match=r"clevel.*9"):
        bloscpy.compress(PROSE, codec="brotli", clevel=10)
    for name in ("blosclz", "lz4", "lz4hc", "zlib", "zstd", "numeric"):
        with pytest.raises(ValueError, match=r"clevel.*9"):
            bloscpy.codecs.get(name).encode(b"abc", 10)


@pytest.mark.parametrize(("name", "clevel"), [("brotli", -1), ("brotli", 12), ("zlib", 10)])
def test_the_engine_refuses_levels_by_itself(name, clevel):
    with pytest.raises(ValueError, match=f"clevel must be from 0 to .*, not {clevel}"):
        engine.encode_bare(bloscpy.codecs.get(name).id, ffi.from_buffer(b"abc"), clevel)


@pytest.mark.parametrize("quality", range(12))
def test_we_decode_every_quality_mode_and_window(quality):
    samples = list(SAMPLES.values())
    for window in range(10, 25):
        for mode in (brotli.MODE_GENERIC, brotli.MODE_TEXT, brotli.MODE_FONT):
            data = samples[(window * 3 + mode + quality) % len(samples)]
            data = data[: 5000 if quality > 9 else None]
            stream = brotli.compress(data, mode=mode, quality=quality, lgwin=window)
            assert CODEC.decode(stream, len(data)) == data


def test_we_decode_flushed_streams():
    encoder = brotli.Compressor(quality=6)
    parts = [encoder.process(data[:3000]) + encoder.flush() for data in SAMPLES.values()]
    content = b"".join(data[:3000] for data in SAMPLES.values())
    assert CODEC.decode(b"".join(parts) + encoder.finish(), len(content)) == content


def test_we_decode_the_reference_streams():
    paths = sorted(data_folder("brotli-streams").glob("*.compressed*"))
    assert paths
    for path in paths:
        content = brotli.decompress(path.read_bytes())
        assert CODEC.decode(path.read_bytes(), len(content)) == content, path.name


def test_real_arrays_are_no_larger_than_the_package_makes_them():
    ratios = []
    for path in sorted(data_folder("arrays").glob("*.npz")):
        items = np.load(path)["data"].reshape(-1)
        planes = items.view(np.uint8).reshape(-1, items.itemsize).T.tobytes()
        ratios.append(checked_size(planes, 5) / len(brotli.compress(planes, quality=5)))
    assert np.exp(np.log(ratios).mean()) < 1.02


def test_contexts_capture_what_a_histogram_cannot():
    data = walk(100_000)
    assert checked_size(data, 5) < 0.62 * len(data)


def test_block_splitting_captures_changing_statistics():
    # Each phase has 24 values, or 4.6 bits; all phases together have 7.4.
    data = SAMPLES["phases"]
    assert checked_size(data, 7) < 5 / 8 * len(data)


def test_text_uses_dictionary_words():
    text = b"The international government, however, described something different about education."
    assert checked_size(text, 5) < 0.75 * checked_size(text, 2)


@pytest.mark.parametrize("clevel", [1, 5, 7, 11])
def test_distant_repeats_of_noise_are_found(clevel):
    assert checked_size(noise(700_000) * 2, clevel) < 740_000


@pytest.mark.parametrize("clevel", [1, 5, 9, 11])
def test_noise_grows_by_a_few_bytes_only(clevel):
    assert checked_size(noise(100_000), clevel) <= 100_005


def test_strategy_decides_whether_matches_are_used():
    data = SAMPLES["skewed"][:3000] * 10
    sizes = {}
    for strategy in (lib.BP_LITERALS_ONLY, lib.BP_MATCHES):
        stream = engine.encode_bare(CODEC.id, ffi.from_buffer(data), 5, strategy)
        assert brotli.decompress(stream) == data
        sizes[strategy] = len(stream)
    assert sizes[lib.BP_LITERALS_ONLY] > 5 * sizes[lib.BP_MATCHES]


@pytest.mark.parametrize("filters", [[], ["shuffle"], ["bitshuffle"], ["shuffle", "bytedelta"]])
def test_chunks_hold_brotli_on_any_thread_count(filters):
    data = planes_of_every_kind(600_000, 4)
    settings = {"codec": "brotli", "typesize": 4, "filters": filters, "blocksize": 100_000}
    chunk = bloscpy.compress(data, nthreads=1, **settings)
    assert chunk == bloscpy.compress(data, nthreads=3, **settings)
    assert (bloscpy.chunk_info(chunk).codec, chunk[22]) == ("brotli", 187)
    assert bloscpy.decompress(chunk) == data


def test_blosc1_is_refused():
    with pytest.raises(ValueError, match=r"blosc1.*brotli|brotli.*blosc1"):
        bloscpy.compress(PROSE, codec="brotli", format="blosc1")


def test_auto_never_picks_brotli():
    assert bloscpy.chunk_info(bloscpy.compress(walk(100_000), clevel=9)).codec != "brotli"
