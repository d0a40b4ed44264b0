"""Zstandard frames built by hand: rare valid forms, and invalid ones with their reasons."""

import numpy as np
import pytest
import zstandard

from bloscpy import CorruptDataError
from tests.codecs.test_zlib_interop import SAMPLES
from tests.codecs.test_zstd_interop import CODEC

RAW, RUN, COMPRESSED, RESERVED = range(4)
NEW_CODE, SAME_CODE = 2, 3
HEADER = b"\x28\xb5\x2f\xfd\0\0"  # no content size, and a window of 1 KiB
# Two weights of 1 and so a last one of 2: the bytes 0, 1 and 2 have the codes 00, 01 and 1.
CODE = b"\x81\x11"


def block(body, kind=COMPRESSED, last=True, size=None):
    size = len(body) if size is None else size
    return (last | kind << 1 | size << 3).to_bytes(3, "little") + body


def backwards(bits):
    """A stream that is read as `bits`, from the left."""
    return int("1" + bits, 2).to_bytes(len(bits) // 8 + 1, "little")


def raw(literals):
    return bytes([len(literals) << 3]) + literals


def coded(count, body, kind=NEW_CODE, four=False):
    return (kind | four << 2 | count << 4 | len(body) << 14).to_bytes(3, "little") + body


def sequence(literal_count, offset_symbol, match_symbol, bits="", modes=0x54):
    """One sequence whose three tables have one symbol each."""
    return bytes([1, modes, literal_count, offset_symbol, match_symbol]) + backwards(bits)


FOUR = b"\1\0\1\0\1\0" + backwards("11") * 3
ABC = raw(b"abc")
VALID = {
    b"": block(b"", RAW),
    b"xxxxx": block(b"x", RUN, size=5),
    b"yyyyyy": block(bytes([RUN | 2 << 3]) + b"y" + sequence(1, 0, 1)),
    b"\2\0\1": block(coded(3, CODE + backwards("10001")) + b"\0"),
    b"\2" * 6: block(coded(6, CODE + FOUR + backwards(""), four=True) + b"\0"),
    b"abcabc": block(ABC + sequence(3, 2, 0, "10")),
    # With no literals, the last choice is the latest offset less one.
    b"abcabcbcb": block(ABC + sequence(3, 2, 0, "10"), last=False)
    + block(raw(b"") + sequence(0, 1, 0, "1")),
    # A block with a sequence, and then one that uses its Huffman code.
    b"\2\0\0\0\0\1\1": block(coded(2, CODE + backwards("100")) + sequence(2, 0, 0), last=False)
    + block(coded(2, backwards("0101"), SAME_CODE) + b"\0"),
}
INVALID = [
    ("cut short", block(b"abcdef", RAW, last=False)),
    ("cut short", block(b"\xf8abc")),
    ("reserved type", block(b"", RESERVED)),
    ("longer than its frame allows", block(b"x", RUN, size=1025)),
    ("more bytes than expected", block(b"x", RUN, size=7)),
    ("more bytes than expected", block(ABC + sequence(3, 2, 1, "10"))),
    ("fewer bytes than expected", block(b"x", RUN, size=5)),
    ("bytes after its end", block(raw(b"abcdef") + b"\0\0")),
    ("repeats a Huffman code", block(coded(6, backwards("111111"), SAME_CODE) + b"\0")),
    ("weights are invalid", block(coded(6, b"\x81\x00" + backwards("111111")) + b"\0")),
    ("weights are invalid", block(coded(6, b"\x81\x31" + backwards("111111")) + b"\0")),
    ("weights are invalid", block(coded(6, b"\x80\x20" + backwards("111111")) + b"\0")),
    ("longer than 11 bits", block(coded(6, b"\x81\xbb" + backwards("111111")) + b"\0")),
    ("no end mark", block(coded(6, CODE + b"\xff\0") + b"\0")),
    ("last literal", block(coded(6, CODE + backwards("11111")) + b"\0")),
    ("last literal", block(coded(6, CODE + backwards("1111111")) + b"\0")),
    ("streams are invalid", block(coded(5, CODE + FOUR + backwards(""), four=True) + b"\0")),
    ("streams are invalid", block(coded(6, CODE + b"\x09" + FOUR[1:], four=True) + b"\0")),
    ("reserved bits", block(ABC + sequence(3, 2, 0, "10", modes=0x55))),
    ("repeats an FSE table", block(ABC + b"\1\xfc\1")),
    ("table is too large", block(ABC + b"\1\x80\x05\xff\xff")),
    ("too many symbols", block(ABC + b"\1\x80\x10\xfe\xff\xff\xff\xff\1")),
    ("invalid symbol", block(ABC + sequence(36, 2, 0, "10"))),
    ("more literals than there are", block(ABC + sequence(4, 2, 0, "10"))),
    ("before the stream", block(ABC + sequence(3, 2, 0, "11"))),
    ("offset 0", block(b"abc", RAW, last=False) + block(raw(b"") + sequence(0, 1, 0, "1"))),
    ("end with their bit stream", block(ABC + sequence(3, 2, 0, "1"))),
    ("end with their bit stream", block(ABC + sequence(3, 2, 0, "100"))),
]


@pytest.mark.parametrize("content", VALID, ids=range(len(VALID)))
def test_rare_forms(content):
    frame = HEADER + VALID[content]
    assert zstandard.ZstdDecompressor().decompressobj().decompress(frame) == content
    assert CODEC.decode(frame, len(content)) == content


@pytest.mark.parametrize(("reason", "blocks"), INVALID, ids=[reason for reason, _ in INVALID])
def test_invalid_blocks(reason, blocks):
    with pytest.raises(CorruptDataError, match=reason):
        CODEC.decode(HEADER + blocks, 6)


@pytest.mark.parametrize("name", ["wide", "sparse", "text"])
def test_every_cut_and_an_added_byte(name):
    data = SAMPLES[name][:3000]
    frame = CODEC.encode(data)
    for damaged in [frame[:length] for length in range(len(frame))] + [frame + b"\0"]:
        with pytest.raises(CorruptDataError):
            CODEC.decode(damaged, len(data))


@pytest.mark.parametrize("name", ["wide", "narrow", "masked", "text"])
def test_damage_that_we_accept_means_the_same_to_libzstd(name):
    random = np.random.default_rng(8878)
    data = SAMPLES[name][:40_000]
    frame = CODEC.encode(data, 2)
    outcomes = set()
    for attempt in range(400):
        damaged = bytearray(frame)
        damaged[random.integers(len(frame) if attempt % 2 else 100)] ^= 1 << random.integers(8)
        try:
            result = CODEC.decode(damaged, len(data))
        except CorruptDataError:
            outcomes.add("refused")
        else:
            assert zstandard.decompress(damaged, len(data)) == result
            outcomes.add("accepted")
    assert outcomes == {"refused", "accepted"}
