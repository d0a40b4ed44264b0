"""Streams that no encoder writes: built bit by bit, or damaged. The `brotli` package judges."""

import bisect
import random

import brotli
import pytest

import bloscpy
from tests.codecs.test_brotli import CODEC, SAMPLES

WORD_INDEX_BITS = [10, 10, 11, 11, 10, 10, 10, 10, 10, 9, 9, 8, 7, 7, 8, 7, 7, 6, 6, 5, 5]
LONG_INSERT = 504  # the command symbol for 22594 or more literals and a copy of 2


class Bits:
    """A stream with a window of 16 bits."""

    def __init__(self):
        self.value, self.count = 0, 1

    def put(self, *fields):
        for value, width in fields:
            self.value |= value << self.count
            self.count += width
        return self

    def meta_block(self, length):
        return self.put((0, 3), (length - 1, 16), (0, 1))

    def stored(self, data):
        self.put((0, 3), (len(data) - 1, 16), (1, 1)).put((0, -self.count % 8))
        return self.put((int.from_bytes(data, "little"), 8 * len(data)))

    def code(self, width, *symbols):
        """A simple prefix code; four symbols get two bits each."""
        self.put((1, 2), (len(symbols) - 1, 2), *((symbol, width) for symbol in symbols))
        return self.put((0, len(symbols) == 4))

    def command(self, length, copy, distance_symbol, extra=(0, 0), literals=0):
        """A meta-block of up to five literals `x` and one copy of 2 to 29 bytes."""
        ranges = [
            *((base, 0) for base in range(2, 10)),
            (10, 1),
            (12, 1),
            (14, 2),
            (18, 2),
            (22, 3),
        ]
        code, (base, width) = [item for item in enumerate(ranges) if item[1][0] <= copy][-1]
        symbol = 128 + code // 8 * 64 + literals * 8 + code % 8
        self.meta_block(length).put((0, 13))
        self.code(8, ord("x")).code(10, symbol).code(6, distance_symbol)
        return self.put((copy - base, width), extra)

    def copy(self, length, copy, distance, literals=0):
        width = (distance + 3).bit_length() - 2
        symbol = 16 + 2 * (width - 1) + ((distance + 3) >> width & 1)
        return self.command(length, copy, symbol, ((distance + 3) % (1 << width), width), literals)

    def finish(self):
        self.put((3, 2))
        return self.value.to_bytes((self.count + 7) // 8, "little")


def reference(stream):
    try:
        return brotli.decompress(stream)
    except brotli.error:
        return None


def outcome(stream, nbytes):
    try:
        return CODEC.decode(stream, nbytes)
    except bloscpy.CorruptDataError:
        return None


def suffices(stream, nbytes):
    try:
        CODEC.decode(stream, nbytes)
    except bloscpy.CorruptDataError as error:
        return "cut short" not in str(error)
    return True


@pytest.mark.parametrize("word_length", range(4, 25))
def test_every_form_of_a_word(word_length):
    index_bits = WORD_INDEX_BITS[word_length - 4]
    choose = random.Random(word_length)
    for form in range(121):
        # A literal goes first, so word 0 is at distance 2. The word's length is found by trial.
        distance = 2 + (form << index_bits | choose.getrandbits(index_bits))
        for length in range(max(2, word_length - 8), word_length + 15):
            stream = Bits().copy(length, word_length, distance, literals=1).finish()
            content = reference(stream)
            assert outcome(stream, length) == content
            if content:
                break
        else:
            assert word_length <= 9, "only a short word can be omitted altogether"


@pytest.mark.parametrize("symbol", range(16))
def test_every_code_of_a_recent_distance(symbol):
    stream = Bits().stored(bytes(range(40))).copy(5, 5, 30).command(9, 9, symbol).finish()
    assert CODEC.decode(stream, 54) == brotli.decompress(stream)


@pytest.mark.parametrize("modes", [(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (2, 3), (3, 0), (1,)])
@pytest.mark.parametrize("block_length", [(0, 2), (20, 9), (24, 13)])
def test_context_modes_and_block_switches(modes, block_length):
    """Any bits are valid literals and switches here, so noise walks through the contexts."""
    choose = random.Random(repr((modes, block_length)))
    count = 40_000
    bits = Bits().put((1, 4), (count - 1, 16))  # the last meta-block
    if len(modes) == 1:
        bits.put((0, 1))
    else:
        bits.put((1, 4)).code(2, 0, 1, 2, 3).code(5, block_length[0]).put((1, block_length[1]))
    bits.put((0, 8), *((mode, 2) for mode in modes))
    bits.put((1, 1), (1, 3), (1, 1), (0, 1)).code(2, 0, 1, 2, 3)  # four codes, and a random map
    bits.put((choose.getrandbits(128 * len(modes)), 128 * len(modes)), (0, 2))
    for size in (4, 4, 3, 2):
        bits.code(8, *choose.sample(range(256), size))
    bits.code(10, LONG_INSERT).code(6, 0).put((count - 22594, 24))
    bits.put((choose.getrandbits(4 * count), 4 * count))

    # Find the byte where the literals end, then try each bit of it as the end of the stream.
    noisy = bits.value.to_bytes(bits.count // 8 + 1, "little")
    size = bisect.bisect(range(len(noisy)), False, key=lambda size: suffices(noisy[:size], count))
    streams = [noisy[: size - 1] + bytes([noisy[size - 1] % (2 << bit)]) for bit in range(8)]
    contents = [reference(stream) for stream in streams]
    assert any(contents)
    assert [outcome(stream, count) for stream in streams] == contents


def test_metadata_is_skipped():
    bits = Bits().stored(b"ab").put((0, 1), (3, 2), (0, 1), (1, 2), (2, 8), (0, 2), (0xABCDEF, 24))
    stream = bits.stored(b"cd").finish()
    assert CODEC.decode(stream, 4) == brotli.decompress(stream) == b"abcd"


@pytest.mark.parametrize(
    ("stream", "nbytes", "cause"),
    [
        (b"", 0, "cut short"),
        (b"\x11\x00\x00", 0, "window size"),
        (b"\x86", 0, "padding"),
        (Bits().put((0, 1), (3, 2), (1, 1)).finish() + bytes(8), 0, "header is invalid"),
        (Bits().put((0, 1), (1, 2), (0, 21)).finish(), 1, "header is invalid"),
        (Bits().meta_block(1).put((0, 13)).code(8, 7, 7).finish(), 1, "prefix code"),
        (Bits().meta_block(1).put((0, 13)).code(8, 7).code(10, 704).finish(), 1, "prefix code"),
        (Bits().copy(2, 2, 1, literals=3).finish(), 2, "literals pass"),
        (Bits().copy(5, 9, 1, literals=1).finish(), 5, "match passes"),
        (Bits().copy(3, 4, 1).finish(), 3, "word passes"),
        (Bits().copy(3, 3, 1).finish(), 3, "neither earlier data nor a word"),
        (Bits().copy(25, 25, 1).finish(), 25, "neither earlier data nor a word"),
        (Bits().copy(4, 4, 1 + (121 << 10)).finish(), 4, "neither earlier data nor a word"),
        (Bits().copy(3, 2, 1, literals=1).command(2, 2, 4).finish(), 5, "not positive"),
    ],
)
def test_faults_are_named(stream, nbytes, cause):
    assert reference(stream) is None
    with pytest.raises(bloscpy.CorruptDataError, match=cause):
        CODEC.decode(stream, nbytes)


def test_the_stated_size_and_the_stream_must_end_together():
    stream = brotli.compress(b"abc" * 100)
    for data, nbytes, cause in [
        (stream, 299, "more bytes than expected"),
        (stream, 301, "fewer bytes than expected"),
        (stream + b"\0", 300, "follows the end"),
    ]:
        with pytest.raises(bloscpy.CorruptDataError, match=cause):
            CODEC.decode(data, nbytes)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_judged_as_the_package_judges_it(name):
    choose = random.Random(name)
    data = SAMPLES[name][:6000]
    for stream in (CODEC.encode(data, 5), CODEC.encode(data, 9), brotli.compress(data[:2000])):
        for _ in range(300):
            damaged = bytearray(stream)
            place = choose.randrange(min(len(stream), choose.choice([8, 100, 10_000])))
            damaged[place] ^= 1 << choose.randrange(8)
            content = reference(bytes(damaged))
            assert outcome(damaged, len(data if content is None else content)) == content
        for length in range(0, len(stream), len(stream) // 40 + 1):
            with pytest.raises(bloscpy.CorruptDataError, match="cut short"):
                CODEC.decode(stream[:length], len(data))
