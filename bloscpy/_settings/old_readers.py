"""What python-blosc2 releases from 2.3 on misread, and how filters are adapted to avoid it.

The engine sees to the cases that depend on a chunk's length; see native/chunk/plan.c.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bloscpy._settings.filters import FILTER_IDS, Filter

if TYPE_CHECKING:
    from bloscpy._native import ChunkHeader

# A reader undoes each filter from one buffer into the next. For a third filter it takes the buffer
# that the block was read into, which under mmap is the read-only file.
_MOST_COPYING_FILTERS = 2
_MAX_STORED_TYPESIZE = 255
MAX_HEADER_META = 127
"""python-blosc2 takes the meta bytes of a frame's header as signed, and opens no negative one."""


def safe_filters(filters: Sequence[Filter], in_frame: bool) -> tuple[Filter, ...]:
    """The filters without those lossless ones that some release would undo wrongly.

    In a bare chunk, ["delta", "shuffle", "delta", "bytedelta", "bitshuffle"] becomes
    ["delta", "shuffle", "bytedelta"]. A frame also loses the first delta.
    """
    lossy = [entry for entry in filters if isinstance(entry, tuple)]
    lossless = [entry for entry in filters if isinstance(entry, str)]
    # Delta refers to block 0, which a slice of a frame does not decode.
    delta = ["delta"] if lossless[:1] == ["delta"] and not in_frame else []
    copying = [name for name in lossless if name != "delta"]
    return *lossy, *delta, *copying[:_MOST_COPYING_FILTERS]


def fits_frame_header(entry: Filter) -> bool:
    """Whether every release opens a frame whose header lists this filter."""
    return isinstance(entry, str) or (entry[0] == "trunc_prec" and entry[1] > 0)


def old_reader_trouble(chunk: "ChunkHeader", frame_typesize: int | None = None) -> str | None:
    """Which python-blosc2 releases fail on this chunk, and how; None if all from 2.3 on read it.

    `frame_typesize` is that of the frame that holds the chunk, if any does.
    """
    troubles = [] if chunk.special or chunk.memcpyed else _filter_troubles(chunk, frame_typesize)
    if frame_typesize is not None and not chunk.special:
        expected = frame_typesize if frame_typesize <= _MAX_STORED_TYPESIZE else 1
        if chunk.typesize != expected:
            troubles.append("python-blosc2 slices it wrongly (its typesize is not the frame's)")
    return "; ".join(troubles) or None


def _filter_troubles(chunk: "ChunkHeader", frame_typesize: int | None) -> list[str]:
    shuffle, delta, bytedelta = (FILTER_IDS[name] for name in ("shuffle", "delta", "bytedelta"))
    ignored = (0, FILTER_IDS["trunc_prec"])
    slots = zip(chunk.filters.ids, chunk.filters.meta, strict=True)
    undone = [(number, meta) for number, meta in slots if number not in ignored]
    ids = [number for number, _ in undone]
    plane_counts = [meta or chunk.typesize for number, meta in undone if number == bytedelta]
    cases = {
        "python-blosc2 up to 4.0 returns wrong values (shuffle with a width of its own)": any(
            number == shuffle and meta for number, meta in undone
        ),
        "python-blosc2 up to 4.9 returns wrong values (bytedelta on part of an item)": any(
            chunk.blocksize % count or chunk.nbytes % count for count in plane_counts
        ),
        "python-blosc2 up to 4.1 returns wrong values (delta after another filter)": any(
            number == delta for number in ids[1:]
        ),
        "python-blosc2 up to 4.1 slices it wrongly (delta over several blocks)": (
            delta in ids and chunk.block_count > 1 and frame_typesize is not None
        ),
        "python-blosc2 3.0 to 4.1 crashes under mmap (three filters)": (
            len(ids) - ids.count(delta) > _MOST_COPYING_FILTERS
        ),
        "python-blosc2 2.3 cannot read it (int_trunc)": FILTER_IDS["int_trunc"] in ids,
    }
    return [trouble for trouble, applies in cases.items() if applies]
