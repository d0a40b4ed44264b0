"""`info` and `verify`."""

import argparse
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from bloscpy import _grid, _settings
from bloscpy._storage.format import (
    ARRAY_LAYERS,
    SETTINGS_LAYER,
    attr_names,
    is_array,
    read_stored_settings,
    unpack_attr,
    unpack_value,
)
from bloscpy._storage.io import label_of
from bloscpy._storage.read import FrameState, Verification, old_reader_troubles, verify_chunks
from bloscpy.chunk import ChunkInfo
from bloscpy.cli import _files, _text
from bloscpy.errors import BloscError

_MAX_VALUE_LENGTH = 200
_MAX_LISTED_ERRORS = 10


def info(options: argparse.Namespace) -> None:
    with _files.opened(options.input) as reader:
        facts = {"path": label_of(options.input), **reader.read(_facts)}
    if options.json:
        _text.show_json(facts)
    else:
        _text.show_table(_rows(facts), "<<")


def _facts(state: FrameState) -> dict[str, Any]:
    header, meta, attrs = metadata = state.metadata
    facts: dict[str, Any]
    if is_array(metadata):
        layout = _grid.layout_of(metadata)
        nbytes, fill = layout.nbytes, _grid.fill_value_of(metadata, layout.dtype)
        facts = {"kind": "array", "shape": layout.shape, "dtype": str(layout.dtype)}
        facts |= {"chunks": layout.chunks, "blocks": layout.blocks, "fill_value": fill}
    else:
        nbytes = state.nbytes
        facts = {"kind": "bytes", "typesize": header.typesize, "chunksize": state.chunksize}
    settings = None
    with suppress(BloscError):
        settings = _settings.to_json(read_stored_settings(metadata).settings)
    tally = _tally(state)
    is_known = not header.is_sparse and all(entry["codec"] is not None for entry in tally)
    own_layers = (SETTINGS_LAYER, *ARRAY_LAYERS)
    return facts | {
        "sparse": bool(header.is_sparse),
        "nchunks": state.count,
        "nbytes": nbytes,
        "cbytes": state.cbytes,
        "ratio": nbytes / max(state.cbytes, 1),
        "dead_bytes": max(0, header.cbytes - sum(e["cbytes"] for e in tally)) if is_known else None,
        "sealed": state.is_sealed,
        "settings": settings,
        "codecs": tally,
        "meta": {name: unpack_value(meta[name]) for name in meta if name not in own_layers},
        "attrs": {name: unpack_attr(attrs, name) for name in attr_names(attrs)},
    }


def _tally(state: FrameState) -> list[dict[str, Any]]:
    """The chunks by how they were written, the most frequent way first."""
    tally: dict[object, dict[str, Any]] = {}
    specials: dict[int, tuple[str | None, tuple[Any, ...], int]] = {}
    for number in range(state.count):
        entry = state.entry(number)
        codec, filters, cbytes = specials.get(entry) or _how_written(state, number)
        nbytes = None if codec is None and entry < 0 else state.chunk_nbytes(number)
        if entry < 0:
            specials[entry], cbytes = (codec, filters, 0), 0
        elif nbytes is None and codec is not None:
            nbytes = state.chunk_header(number).nbytes
        blank = {"codec": codec, "filters": filters, "nchunks": 0, "nbytes": 0, "cbytes": 0}
        sums = tally.setdefault((codec, filters), blank)
        sums["nchunks"] += 1
        sums["nbytes"] += nbytes or 0
        sums["cbytes"] += cbytes
    return sorted(tally.values(), key=lambda sums: -sums["nchunks"])


def _how_written(state: FrameState, number: int) -> tuple[str | None, tuple[Any, ...], int]:
    try:
        chunk = ChunkInfo(state.chunk_header(number))
    except BloscError:
        return None, (), 0
    if chunk.special or chunk.memcpyed:
        return f"({chunk.special or 'stored'})", (), chunk.cbytes
    return chunk.codec, tuple(chunk.filters), chunk.cbytes


def _rows(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "path", facts["path"] + " (sparse)" * facts["sparse"]
    if facts["kind"] == "array":
        yield from ((name, str(facts[name])) for name in ("shape", "dtype"))
        yield "chunks", f"{facts['nchunks']:,} of {facts['chunks']}, in blocks of {facts['blocks']}"
        if any(np.asarray(facts["fill_value"]).tobytes()):
            yield "fill value", str(facts["fill_value"])
    else:
        yield "content", f"bytes, typesize {facts['typesize']}"
        size = _text.size(facts["chunksize"]) if facts["chunksize"] else "varying size"
        yield "chunks", f"{facts['nchunks']:,}" + f" of {size}" * bool(facts["nchunks"])
    yield "size", _text.size(facts["nbytes"])
    yield "stored", f"{_text.size(facts['cbytes'])}, ratio {facts['ratio']:.2f}"
    if facts["dead_bytes"]:
        yield "dead space", f"{_text.size(facts['dead_bytes'])}, which repack drops"
    if settings := facts["settings"]:
        default = None if settings["codec"] == "auto" else ["shuffle"]
        filters = _text.filters(settings.get("filters", default))
        yield (
            "settings",
            f"codec {settings['codec']}, clevel {settings['clevel']}, filters {filters}",
        )
    for position, entry in enumerate(facts["codecs"]):
        way = entry["codec"] or "(unreadable)"
        way += f" with {_text.filters(entry['filters'])}" if entry["filters"] else ""
        ratio = f", ratio {entry['nbytes'] / entry['cbytes']:.2f}" if entry["cbytes"] else ""
        yield (
            "" if position else "codecs",
            f"{way}: {_text.count(entry['nchunks'], 'chunk')}{ratio}",
        )
    for group in ("meta", "attrs"):
        for position, (name, value) in enumerate(facts[group].items()):
            text = " ".join(repr(value).split()) if isinstance(value, np.ndarray) else repr(value)
            cut = text if len(text) <= _MAX_VALUE_LENGTH else text[:_MAX_VALUE_LENGTH] + "..."
            yield "" if position else group, f"{name} = {cut}"


def verify(options: argparse.Namespace) -> int:
    code = 0
    for path in options.inputs:
        try:
            code |= not _verify_one(options, path)
        except BrokenPipeError:
            raise
        except _text.EXPECTED_ERRORS as error:
            _text.report(error)
            code = 1
    return code


def _verify_one(options: argparse.Namespace, path: str) -> bool:
    with _files.opened(path) as reader:
        with _text.progress(reader.commit.count, options.quiet, " chunks") as advance:
            found, undecoded, troubles = reader.read(_check, _files.thread_count(options), advance)
        count = reader.commit.count
    path = label_of(path)
    for trouble, affected in troubles.items():
        _text.note(
            f"warning: {path!r}: {_text.count(affected, 'chunk')}: {trouble}; repack mends it"
        )
    problems = [*(found.errors | undecoded).items()]
    for number, reason in problems[:_MAX_LISTED_ERRORS]:
        _text.note(f"error: {path!r}: chunk {number}: {reason}")
    doubts = [f"{len(found.unchecked):,} without a checksum"] if found.unchecked else []
    doubts += [] if found.metadata_checked else ["no checksum on the metadata"]
    doubts += ["not safe for every python-blosc2"] if troubles else []
    chunks = _text.count(count, "chunk")
    if problems:
        verdict = f"{'DAMAGED' if found.damaged else 'UNSUPPORTED'}, {len(problems):,} of {chunks}"
    else:
        verdict = ", ".join(["UNCHECKED" if doubts and options.strict else "ok", chunks, *doubts])
    is_good = not problems and not (doubts and options.strict)
    if not (is_good and options.quiet):
        _text.show(f"{path}: {verdict}")
    return is_good


def _check(
    state: FrameState, nthreads: int, advance: Callable[[int], object]
) -> tuple[Verification, dict[int, str], dict[str, int]]:
    """Also the chunks that may be sound but cannot be decoded here, which must not pass for ok."""
    undecoded: dict[int, str] = {}

    def watch(number: int, unsupported: BloscError | None) -> None:
        if unsupported:
            undecoded[number] = str(unsupported)
        advance(1)

    return verify_chunks(state, nthreads, watch), undecoded, old_reader_troubles(state)
