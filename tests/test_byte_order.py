"""What is stored does not depend on the machine's byte order or word size."""

import ast
import re
import sys

import numpy as np
import pytest

import bloscpy
from bloscpy import _native
from bloscpy._settings import describe_items
from bloscpy._storage.format import dtype_from_text, pack_index
from tests.test_layers import TREES

# These never leave the process, or hold bytes or items whose dtype is stored with them.
NATIVE_BYTES = {
    "bloscpy._storage.write.tables": {
        "np.frombuffer(table[:], np.int64)",
        "rows.astype(np.int64, copy=False).tobytes()",
    },
    "bloscpy._storage.format.values": {"array.tobytes()"},
    "bloscpy._arguments": {"mask.tobytes()", "view.tobytes()"},
    "bloscpy._grid.slabs": {"back.tobytes()", "original.tobytes()"},
    "bloscpy._grid.editing": {"items.view(dtype)"},
    "bloscpy.array._opening": {"_grid.opaque(item).tobytes()"},
    "bloscpy.cli._bench": {"a.tobytes()", "b.tobytes()"},
    "bloscpy.cli._inspect": {"np.asarray(facts['fill_value']).tobytes()"},
    "bloscpy._native.nd": {"struct.Struct(f'={2 * len(axes)}q')"},
}
ORDERED = re.compile(r"""STORED_ENTRY|['"]([<>]|big|little)|uint8|\bbool\b|f'V""")


def unordered(tree):
    """Conversions between numbers and bytes that state no order."""
    for node in ast.walk(tree):
        if not isinstance(node, ast.Attribute | ast.Call):
            continue
        text = ast.unparse(node)
        if isinstance(node, ast.Attribute):
            if node.attr in ("isnative", "byteorder") and text != "sys.byteorder":
                yield text
        elif (
            re.search(
                r"^(struct\.\w+|int\.from_bytes|np\.frombuffer)$|\.(tobytes|view)$",
                ast.unparse(node.func),
            )
            or (ast.unparse(node.func).endswith(".to_bytes") and node.args)
            or re.fullmatch(r"memoryview.*\.cast", ast.unparse(node.func))
        ) and not ORDERED.search(text):
            yield text


def test_every_conversion_to_or_from_bytes_states_its_order():
    found = {module: set(unordered(tree)) for module, tree in TREES.items()}
    assert {module: texts for module, texts in found.items() if texts} == NATIVE_BYTES


@pytest.mark.parametrize(
    "code",
    [
        "struct.pack('i', 1)",
        "n.to_bytes(4)",
        "np.frombuffer(data, np.int64)",
        "index.tobytes()",
        "memoryview(data).cast('q')",
        "dtype.byteorder == '>'",
    ],
)
def test_a_missing_order_is_noticed(code):
    assert list(unordered(ast.parse(code)))


@pytest.mark.parametrize("dtype", ["<i8", ">i8"])
def test_the_index_is_little_endian(dtype):
    assert bloscpy.decompress(pack_index(np.array([258], dtype))) == b"\2\1\0\0\0\0\0\0"


@pytest.mark.parametrize("order", "<>=")
def test_the_engine_is_told_the_real_order(order):
    is_big = order == ">" or (order == "=" and sys.byteorder == "big")
    items = np.arange(99, dtype=order + "f4")
    assert describe_items(items.dtype, ()).fields[0].big_endian == is_big
    if is_big:
        with pytest.raises(ValueError, match="little-endian"):
            bloscpy.compress(items, filters=[("trunc_prec", 9)])
    else:
        assert bloscpy.unpack(bloscpy.pack(items, filters=[("trunc_prec", 9)]))[98] == 98


def test_a_stored_dtype_without_an_order_is_little_endian():
    assert dtype_from_text("int32").str == "<i4"
    assert dtype_from_text("[('a', 'int32')]").descr == [("a", "<i4")]
    assert dtype_from_text("[('a', '<i4'), ('b', '>i4')]").descr == [("a", "<i4"), ("b", ">i4")]


@pytest.mark.skipif(sys.maxsize < 1 << 32, reason="only a 64-bit Python can make the frames")
def test_a_32_bit_python_refuses_what_it_cannot_address(monkeypatch):
    stored = bloscpy.create(None, 5 << 30, "u1", chunks=1 << 30).to_bytes()
    plain = bloscpy.Frame.create()
    plain.append(bytes(1 << 20))
    monkeypatch.setattr(sys, "maxsize", 1 << 20)
    with pytest.raises(bloscpy.SizeLimitError, match="too large"):
        bloscpy.unpack(plain.to_bytes())
    monkeypatch.setattr(sys, "maxsize", (1 << 31) - 1)
    monkeypatch.setattr("bloscpy._grid.b2nd._MAX_CACHED_LAYER", 0)
    with pytest.raises(bloscpy.SizeLimitError, match="too large"):
        bloscpy.unpack(stored)
    with pytest.raises(MemoryError, match="more than this Python can address"):
        bloscpy.Frame.from_bytes(stored).read()
    with pytest.raises(MemoryError, match="more than this Python can address"):
        _native.blank_bytes(1 << 64)
