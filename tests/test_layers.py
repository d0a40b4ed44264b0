"""Each layer uses only those below it, and only what they offer. docs/architecture.md has them."""

import ast
import graphlib
import re
from collections import defaultdict

import pytest

from tests.support.samples import ROOT

# From the bottom up.
LAYERS = [
    *("errors", "_native", "_system", "_arguments", "_registry", "_settings", "codecs"),
    *("_storage.format", "_storage.io", "_storage.read", "_storage.write", "_grid", "chunk"),
    *("_handle", "frame", "array", "_configuration", "_stock_blosc", "numcodecs", "zarr", "cli"),
]
C_LAYERS = [
    *("native/include", "native/platform", "native/kernels", "codecs/codec"),
    *("codecs/common", "codecs/blosclz", "codecs/lz4", "codecs/snappy", "codecs/deflate"),
    *("codecs/brotli", "codecs/zstd", "codecs/numeric", "codecs", "native/error", "native/threads"),
    *("native", "native/filters", "native/chunk", "native/chunk/auto", "native/nd"),
    "native/wasm",
]
NAMED_TUPLE_MEMBERS = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}
OF_OTHER_LIBRARIES = {"_CFuncPtr"}


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


TREES = {name_of(path): ast.parse(path.read_text()) for path in (ROOT / "bloscpy").rglob("*.py")}


def layer_of(module):
    inside = module.removeprefix("bloscpy.") + "."
    return next((layer for layer in LAYERS if inside.startswith(layer + ".")), None)


def imports(nodes):
    """Pairs of a module and a name in it, or None for the module itself."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield (whole, None) if whole in TREES else (node.module, alias.name)


def trespasses(module, tree):
    layer = layer_of(module)
    for source, name in imports(ast.walk(tree)):
        other = layer_of(source) if source.startswith("bloscpy.") else None
        if source.split(".")[0] in ("cffi", "_bloscpy") and layer != "_native":
            yield f"{module} touches cffi"
        if source == "bloscpy" and layer != "cli":
            yield f"{module} imports the top of the package"
        if other in (None, layer):
            continue
        if LAYERS.index(other) > LAYERS.index(layer):
            yield f"{module} imports {source}, which is above it"
        if source != f"bloscpy.{other}" or (name or "").startswith("_"):
            yield f"{module} reaches into {source}"


def test_imports_go_down_and_through_the_front_door():
    assert {m for m in TREES if not layer_of(m)} == {
        "bloscpy",
        "bloscpy.__main__",
        "bloscpy._storage",
    }
    found = [t for m, tree in TREES.items() if layer_of(m) for t in trespasses(m, tree)]
    assert not found


@pytest.mark.parametrize(
    "code",
    [
        "from bloscpy.array import Array",
        "from bloscpy._storage.read.commits import Commit",
        "from bloscpy._storage.read import commits",
        "from bloscpy._arguments import _view",
        "from _bloscpy import ffi",
    ],
)
def test_a_trespass_is_noticed(code):
    assert list(trespasses("bloscpy._grid.reading", ast.parse(code)))


def test_no_layer_uses_another_ones_private_attributes():
    own, used = defaultdict(set), defaultdict(set)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
                own[layer_of(module)].add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                own[layer_of(module)].add(node.id)
            elif isinstance(node, ast.Attribute) and re.fullmatch(r"_[A-Za-z]\w*", node.attr):
                is_self = ast.unparse(node.value) in ("self", "cls", "super()")
                if is_self and isinstance(node.ctx, ast.Store):
                    own[layer_of(module)].add(node.attr)
                elif not is_self:
                    used[layer_of(module)].add(node.attr)
    assert used["_handle"], "the walk finds nothing"
    for layer, names in used.items():
        assert not names - own[layer] - NAMED_TUPLE_MEMBERS - OF_OTHER_LIBRARIES, layer


def test_no_imports_in_a_circle():
    graph = {m: {s for s, _ in imports(tree.body) if s in TREES} for m, tree in TREES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_one_module_knows_which_system_this_is():
    signs = re.compile(r"sys\.platform|os\.name|hasattr\((os|signal)\b|import (fcntl|msvcrt)")
    assert [m for m, tree in TREES.items() if signs.search(ast.unparse(tree))] == [
        "bloscpy._system"
    ]


def test_only_io_calls_the_operating_system():
    for module, tree in TREES.items():
        if layer_of(module) in ("_storage.format", "_storage.read", "_storage.write", "_grid"):
            sources = {source.split(".")[0] for source, _ in imports(ast.walk(tree))}
            assert not sources & {"os", "fcntl", "mmap", "pathlib", "shutil", "tempfile"}, module
            knows_files = re.search(r"bloscpy\._storage\.io|\b_system\b", ast.unparse(tree))
            assert layer_of(module) != "_grid" or not knows_files


def c_layer_of(path):
    if path == "bloscpy.h":
        return 0
    matching = [layer for layer in C_LAYERS if re.match(rf"{layer}(/|\.[ch]$)", path)]
    return C_LAYERS.index(max(matching, key=len))


def test_c_includes_go_down():
    files = [path for folder in ("native", "codecs") for path in (ROOT / folder).rglob("*.[ch]")]
    assert len(files) > 100
    upwards = [
        (name, included)
        for name, text in ((str(path.relative_to(ROOT)), path.read_text()) for path in files)
        for included in re.findall(r'#include "(.+)"', text)
        if c_layer_of(included) > c_layer_of(name)
    ]
    assert not upwards
