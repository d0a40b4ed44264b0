"""A plain decoder of the numeric format, written from docs/numeric-format.md and from nothing else.

It checks that the page is complete and that the C encoder keeps to it. It takes valid streams only.
"""

import struct
import zlib
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

METHODS = (
    "raw",
    "constant",
    "linear",
    "scaled",
    "fixed",
    "table",
    "gaps",
    "patches",
    "widened",
    "bytes",
    "sum",
)
CODINGS = ("zeros", "varints", "unsigned", "signed", "symbols", "pairs")


class Grid(NamedTuple):
    positions: list[int]
    """Of the kept values."""
    total: int


def signed(value: int, bits: int) -> int:
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def unzigzag(number: int) -> int:
    return number >> 1 ^ -(number & 1)


class Bits:
    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, 0

    def take(self, count: int) -> int:
        first = self.position // 8
        word = int.from_bytes(self.data[first : first + 9], "little") >> self.position % 8
        self.position += count
        return word & (1 << count) - 1

    def zeros_before_a_one(self) -> int:
        zeros = 0
        while not self.take(1):
            zeros += 1
        return zeros

    def used_bytes(self) -> int:
        return -(-self.position // 8)


def lz4_block(data: bytes) -> bytes:
    out, stream = bytearray(), iter(data)

    def length(start: int) -> int:
        more = start == 15
        while more:
            start += (byte := next(stream))
            more = byte == 255
        return start

    for token in stream:
        out += bytes(next(stream) for _ in range(length(token >> 4)))
        if (low := next(stream, None)) is not None:
            distance = low + 256 * next(stream)
            for _ in range(length(token & 15) + 4):
                out.append(out[-distance])
    return bytes(out)


class Decoder:
    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, 0
        self.seen: set[str] = set()
        """The features of the format that the stream uses."""

    def take(self, length: int) -> bytes:
        self.position += length
        assert self.position <= len(self.data)
        return self.data[self.position - length : self.position]

    def value(self, width: int) -> int:
        return int.from_bytes(self.take(width), "little")

    def varint(self) -> int:
        byte = self.value(1)
        return byte if byte < 128 else byte - 128 + (self.varint() << 7)

    def svarint(self) -> int:
        return unzigzag(self.varint())

    def note(self, feature: str, is_used: object = True) -> None:
        if is_used:
            self.seen.add(feature)

    def stream(self) -> bytes:
        assert self.value(1) == 1
        content = b""
        while self.position < len(self.data):
            itemsize, count = self.varint(), self.varint()
            items = np.empty((count, 0), np.uint8)
            while items.shape[1] < itemsize:
                flags, channels = self.value(1), self.varint()
                width = 1 << (flags & 3)
                dtype = f"{'>' if flags & 4 else '<'}u{width}"
                values = np.array(self.column(count * channels, width, None), dtype)
                field = values.reshape(channels, count).T.copy().view(np.uint8)
                items = np.hstack([items, field])
                self.note("big-endian", flags & 4)
                self.note("channels", channels > 1)
            content += items.tobytes()
        return content

    # Columns

    def column(self, count: int, width: int, grid: Grid | None) -> list[int]:
        name = METHODS[self.value(1)]
        self.note(name)
        method: Callable[[int, int, Grid | None], list[int]] = getattr(self, f"by_{name}")
        return [value % (1 << 8 * width) for value in method(count, width, grid)]

    def by_raw(self, count: int, width: int, _: Grid | None) -> list[int]:
        return [self.value(width) for _ in range(count)]

    def by_constant(self, count: int, width: int, _: Grid | None) -> list[int]:
        return [self.value(width)] * count

    def by_linear(self, count: int, width: int, grid: Grid | None) -> list[int]:
        flags = self.value(1)
        fold, order, has_low = flags & 3, flags >> 2 & 7, flags & 32
        zeros = self.varint() if fold else 0
        starts = [self.svarint() for _ in range(order)]
        offset, step = self.svarint(), self.varint()
        radix = self.varint() if has_low else 1
        numbers = self.sequence(count, grid)
        if has_low:
            lows = self.sequence(count, grid)
            numbers = [n * radix + low % 2**32 for n, low in zip(numbers, lows, strict=True)]
        values = [offset + n * step for n in numbers]
        for start in reversed(starts):
            values = list(accumulate(values, initial=start))[1:]
        self.note(f"fold {fold}")
        self.note(f"wide order {min(order, 3)}")
        self.note("low", has_low)
        sign = 1 << 8 * width - 1
        magnitude = sign - (1 << zeros)
        if fold == 1:
            return [v ^ magnitude if v & sign else v for v in values]
        if fold == 2:
            return [v >> 1 & magnitude | (sign if v >> zeros & 1 else 0) for v in values]
        return values

    def by_scaled(self, count: int, width: int, grid: Grid | None) -> list[int]:
        flags, origin = self.value(1), float(self.svarint())
        (scale,) = struct.unpack("<d", self.take(8))
        (offset,) = struct.unpack("<d", self.take(8)) if flags & 2 else (0.0,)
        wholes = np.array(self.sequence(count, grid), np.float64) + origin
        with np.errstate(all="ignore"):
            floats = ((wholes / scale if flags & 1 else wholes * scale) + offset).astype(
                f"f{width}"
            )
        corrections = self.sequence(count, grid) if flags & 4 else [0] * count
        for bit, feature in enumerate(("divides", "offset", "corrections")):
            self.note(feature, flags >> bit & 1)
        return [b + c for b, c in zip(floats.view(f"u{width}").tolist(), corrections, strict=True)]

    def by_fixed(self, count: int, width: int, grid: Grid | None) -> list[int]:
        unit, tails = self.varint(), Bits(self.take(self.varint()))
        mantissa, values = 23 if width == 4 else 52, []
        for number in self.sequence(count, grid):
            magnitude, value = ~number if number < 0 else number, 0
            if magnitude:
                top = magnitude.bit_length() - 1
                value = (unit + top - 1 << mantissa) + (magnitude << mantissa - top)
                value += tails.take(mantissa - top)
            values.append(value ^ (number < 0) << 8 * width - 1)
        assert tails.used_bytes() == len(tails.data)
        return values

    def by_table(self, count: int, width: int, grid: Grid | None) -> list[int]:
        table = self.column(self.varint(), width, None)
        return [table[rank] for rank in self.sequence(count, grid)]

    def by_gaps(self, count: int, width: int, _: Grid | None) -> list[int]:
        runs, fill = self.varint(), self.value(width)
        kept, skipped = self.sequence(runs, None), self.sequence(runs, None)
        sources: list[int | None] = []
        for keep, skip, distance in zip(kept, skipped, self.column(runs, 4, None), strict=True):
            sources += [None] * keep + [distance] * skip
            self.note("copy" if distance else "fill")
        sources += [None] * (count - len(sources))
        grid = Grid([i for i, source in enumerate(sources) if source is None], count)
        inner = iter(self.column(len(grid.positions), width, grid) if grid.positions else [])
        values: list[int] = []
        for source in sources:
            values.append(next(inner) if source is None else values[-source] if source else fill)
        return values

    def by_patches(self, count: int, width: int, grid: Grid | None) -> list[int]:
        skips = self.sequence(self.varint(), None)
        patches = self.column(len(skips), width, None)
        values, position = self.column(count, width, grid), -1
        for skip, patch in zip(skips, patches, strict=True):
            position += skip + 1
            values[position] = patch
        return values

    def by_widened(self, count: int, _: int, grid: Grid | None) -> list[int]:
        def widen(bits: int) -> int:
            if bits >> 23 & 255 == 255:
                return bits >> 31 << 63 | 0x7FF << 52 | bits % 2**23 << 29
            (value,) = struct.unpack("<f", bits.to_bytes(4, "little"))
            return int.from_bytes(struct.pack("<d", value), "little")

        return [widen(bits) for bits in self.column(count, 4, grid)]

    def by_bytes(self, count: int, width: int, _: Grid | None) -> list[int]:
        flags = self.value(1)
        self.note("zlib" if flags & 1 else "lz4")
        self.note("planes", flags & 2)

        def piece(length: int) -> bytes:
            data = self.take(self.varint())
            return (
                data if len(data) == length else (zlib.decompress if flags & 1 else lz4_block)(data)
            )

        if flags & 2:
            planes = [piece(count) for _ in range(width)]
            return [int.from_bytes(bytes(item), "little") for item in zip(*planes, strict=True)]
        return list(np.frombuffer(piece(count * width), f"<u{width}").tolist())

    def by_sum(self, count: int, width: int, grid: Grid | None) -> list[int]:
        addends = self.column(count, width, grid), self.column(count, width, grid)
        return [a + b for a, b in zip(*addends, strict=True)]

    # Sequences

    def sequence(self, count: int, grid: Grid | None) -> list[int]:
        flags = self.value(1)
        if not (flags & 8 and grid):
            grid = Grid(list(range(count)), count)
        starts = [self.svarint() for _ in range(flags & 3)]
        stages, start = [], 0
        for later in reversed(range(self.varint() if flags & 4 else 0)):
            end = start + self.varint() if later else grid.total
            bias, tap_count = self.svarint(), self.varint()
            shift, taps, lag = self.varint() if tap_count else 0, [], 0
            for _ in range(tap_count):
                taps.append((lag := lag + self.varint(), self.svarint()))
                self.note("near tap" if lag < 8 else "far tap")
            stages.append((range(start, end), bias, shift, taps))
            start = end
        terms = [0] * grid.total
        for position, residual in zip(grid.positions, self.residuals(count), strict=False):
            terms[position] = residual
        for positions, bias, shift, taps in stages:
            for i in positions:
                total = sum(weight * terms[i - lag] for lag, weight in taps) + (1 << shift >> 1)
                terms[i] = signed(terms[i] + bias + (signed(total, 32) >> shift), 32)
        for start in reversed(starts):
            terms = list(accumulate(terms, initial=start))[1:]
        self.note(f"order {len(starts)}")
        self.note("grid", flags & 8)
        return [signed(terms[position], 32) for position in grid.positions]

    def residuals(self, count: int) -> list[int]:
        """They may go on to the end of the last group."""
        coding = CODINGS[self.value(1)]
        self.note(coding)
        if coding == "zeros":
            return [0] * count
        if coding == "varints":
            return [self.svarint() for _ in range(count)]
        if coding in ("symbols", "pairs"):
            return self.coded_groups(count, 64 if coding == "pairs" else 32)
        widths = [width for width in self.sequence(-(-count // 16), None) for _ in range(16)]
        halves = [1 << width >> 1 if coding == "signed" else 0 for width in widths]
        return [low - half for low, half in zip(self.rows(widths), halves, strict=True)]

    def rows(self, widths: list[int]) -> list[int]:
        lanes = [b""] * 8
        lane_bytes = -(-sum(widths) // 64)
        for first in range(0, lane_bytes, 4):
            lanes = [lane + self.take(min(4, lane_bytes - first)) for lane in lanes]
        readers = [Bits(lane) for lane in lanes]
        return [readers[i % 8].take(width) for i, width in enumerate(widths)]

    def coded_groups(self, count: int, size: int) -> list[int]:
        listed = self.take(self.varint())
        classes = [listed[number] for number in self.sequence(-(-count // size), None)]
        tables = {t: self.table() for t in sorted({entry >> 5 for entry in classes} - {7})}
        state_count, word_count = self.value(1), self.varint()
        states = [self.value(4) for _ in range(state_count)]
        words = iter([self.value(2) for _ in range(word_count)])
        extra = Bits(self.take(self.varint()))

        def symbol(table: int, turn: int) -> int:
            rest, slot = divmod(states[turn], 4096)
            found, start, frequency = tables[table][slot]
            state = rest * frequency + slot - start
            states[turn] = state if state >= 2**15 else (state << 16) + next(words)
            return found

        quotients = []
        for entry in classes:
            if entry >> 5 == 7:
                quotients += [0] * size
                continue
            symbols = [symbol(entry >> 5, i % state_count) for i in range(32)]
            if size == 32:
                quotients += [self.quotient(found, extra) for found in symbols]
            else:
                halves = [found & 15 for found in symbols] + [found >> 4 for found in symbols]
                quotients += [self.quotient_of_pair(half, extra) for half in halves]
        assert set(states) == {2**15}
        assert next(words, None) is None
        assert extra.used_bytes() == len(extra.data)
        self.note("classes", len(listed) > 1)
        self.note(f"{state_count} states")
        shifts = [entry & 31 for entry in classes for _ in range(size)]
        parts = zip(quotients, shifts, self.rows(shifts), strict=True)
        return [(quotient << shift) + low for quotient, shift, low in parts]

    def quotient(self, symbol: int, extra: Bits) -> int:
        if symbol < 128:
            return symbol - 64
        self.note("escape")
        length = (symbol - 128) // 4 + 5
        magnitude = (2 + (symbol >> 1 & 1) << length) + extra.take(length)
        return ~magnitude if symbol & 1 else magnitude

    def quotient_of_pair(self, half: int, extra: Bits) -> int:
        if half:
            return half - 8
        self.note("escape of a pair")
        if extra.take(1):
            length = extra.take(5)
            number = 15 + (1 << length) + extra.take(length)
        else:
            number = 15 + extra.take(3)
        return unzigzag(number % 2**32)

    def table(self) -> list[tuple[int, int, int]]:
        """The symbol, the start and the frequency for each slot."""
        log, symbol = self.value(1), self.value(1)
        bits, stored = Bits(self.data[self.position :]), 0
        slots: list[tuple[int, int, int]] = []
        while len(slots) < 4096:
            order, zeros = max(stored.bit_length() - 1, 0), bits.zeros_before_a_one()
            stored = bits.take(zeros + order) + ((1 << zeros) - 1 << order)
            frequency = stored << 12 - log
            slots += [(symbol, len(slots), frequency)] * frequency
            symbol += 1
        self.take(bits.used_bytes())
        return slots
