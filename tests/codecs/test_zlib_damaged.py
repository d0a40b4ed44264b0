"""Invalid zlib streams are refused, for the right reason, exactly where zlib refuses them."""

import zlib

import numpy as np
import pytest

from bloscpy import CorruptDataError
from tests.codecs.test_zlib_interop import CODEC, SAMPLES

HEADER_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
FIXED = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8
A = ord("a")


def number(value, width):
    return f"{value:0{width}b}"[::-1]


def code(lengths, symbol):
    order = sorted((length, index) for index, length in enumerate(lengths) if length)
    before = sum(
        1 << (15 - length) for length, _ in order[: order.index((lengths[symbol], symbol))]
    )
    return f"{before:015b}"[: lengths[symbol]]


def wrap(bits, content):
    body = int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")
    return b"\x78\x01" + body + zlib.adler32(content).to_bytes(4, "big")


def fixed(*symbols):
    return "110" + "".join(code(FIXED, symbol) for symbol in symbols)


def header(symbols, distances, header_lengths):
    counts = number(symbols - 257, 5) + number(distances - 1, 5) + number(15, 4)
    return "101" + counts + "".join(number(header_lengths[i], 3) for i in HEADER_ORDER)


def dynamic(used, distance_lengths, *symbols):
    lengths = [used.get(symbol, 0) for symbol in range(258)]
    bits = header(258, len(distance_lengths), [4] * 16 + [0] * 3)
    bits += "".join(f"{length:04b}" for length in lengths + distance_lengths)
    return bits + "".join(s if isinstance(s, str) else code(lengths, s) for s in symbols)


THREE = {A: 1, 256: 2, 257: 2}
INVALID = {
    "invalid type": "111",
    "lengths of a stored block": "10000000" + number(4, 16) + number(4, 16),
    "invalid symbol": fixed(A, 286),
    "invalid distance code": fixed(A, 257) + "11110",
    "before the stream": fixed(A, 257) + "00001" + code(FIXED, 256),
    "too many codes": header(287, 1, [4] * 16 + [0] * 3),
    "header is over-subscribed": header(257, 1, [1] * 19),
    "header is .* incomplete": header(257, 1, [1] + [0] * 18),
    "before the first": header(257, 1, [1] + [0] * 15 + [1, 0, 0]) + "100",
    "past the last": header(257, 1, [1] + [0] * 17 + [1]) + "1" * 16,
    "no code for its end": dynamic({A: 1, 257: 1}, [1]),
    "literal code is over-subscribed": dynamic({A: 1, 256: 1, 257: 1}, [1]),
    "literal code is .* incomplete": dynamic({A: 1, 256: 2}, [1]),
    "distance code is over-subscribed": dynamic(THREE, [1, 1, 1]),
    "distance code is .* incomplete": dynamic(THREE, [2]),
    "match has an invalid distance": dynamic(THREE, [1], A, 257, "1", 256),
    "has an invalid distance code": dynamic(THREE, [0], A, 257, "0", 256),
}


@pytest.mark.parametrize("reason", INVALID)
def test_invalid_blocks(reason):
    # Padding and room bring the fast loop into play.
    for padding, nbytes in [(0, 4), (4000, 1000)]:
        stream = wrap(INVALID[reason] + "0" * padding, b"aaaa")
        with pytest.raises(zlib.error):
            zlib.decompress(stream)
        with pytest.raises(CorruptDataError, match=reason):
            CODEC.decode(stream, nbytes)


@pytest.mark.parametrize(
    ("bits", "content"),
    [
        (dynamic(THREE, [1], A, 257, "0", 256), b"aaaa"),
        (dynamic(THREE, [0], A, A, 256), b"aa"),
        (dynamic({256: 1}, [0], 256), b""),
        (fixed(A, 284) + number(31, 5) + "00000" + code(FIXED, 256), b"a" * 259),
    ],
    ids=["one distance", "no distance", "only an end", "258 by extra bits"],
)
def test_unusual_but_valid_blocks(bits, content):
    stream = wrap(bits, content)
    assert zlib.decompress(stream) == CODEC.decode(stream, len(content)) == content


@pytest.mark.parametrize("name", ["noise", "wide", "masked", "text"])
def test_wrapper_and_length_errors(name):
    data = SAMPLES[name]
    stream = CODEC.encode(data)
    for damaged, nbytes, reason in [
        (b"\x79" + stream[1:], len(data), "zlib header"),
        (b"\x88\x1c" + stream[2:], len(data), "zlib header"),
        (b"\x78\x20" + stream[2:], len(data), "preset dictionary"),
        (stream[:-1] + bytes([stream[-1] ^ 1]), len(data), "Adler-32"),
        (stream + b"\0", len(data), "follow the end"),
        (stream, len(data) + 1, "fewer bytes"),
        (stream, len(data) - 1, "more bytes"),
        (stream, len(data) // 3, "more bytes"),
        *((stream[:cut], len(data), "cut short") for cut in (0, 1, 2, 5, 40, 3000, -5, -4, -1)),
    ]:
        with pytest.raises(CorruptDataError, match=reason):
            CODEC.decode(damaged, nbytes)


@pytest.mark.parametrize("name", ["wide", "narrow", "masked", "sparse", "text"])
def test_flipped_bits_decode_as_in_zlib(name):
    """With the checksum repaired, so that it hides no difference."""
    random = np.random.default_rng(5)
    data = SAMPLES[name][:40_000]
    accepted = 0
    for stream in (CODEC.encode(data, 2), zlib.compress(data, 6)):
        for trial in range(150):
            body = bytearray(stream[2:-4])
            body[random.integers(len(body) if trial % 3 else 60)] ^= 1 << random.integers(8)
            decoder = zlib.decompressobj(-15)
            try:
                content = decoder.decompress(body)
            except zlib.error:
                content = data
            damaged = stream[:2] + body + zlib.adler32(content).to_bytes(4, "big")
            if decoder.eof and not decoder.unused_data:
                assert CODEC.decode(damaged, len(content)) == content
                accepted += 1
            else:
                with pytest.raises(CorruptDataError):
                    CODEC.decode(damaged, len(content))
    assert accepted
