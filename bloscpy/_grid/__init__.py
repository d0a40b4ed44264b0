"""Arrays as grids of chunks and blocks: shapes, indexing, reading and encoding. No files."""

from bloscpy._grid.b2nd import array_metadata, layout_of
from bloscpy._grid.editing import array_draft
from bloscpy._grid.encoding import Encoder
from bloscpy._grid.filling import Filler
from bloscpy._grid.indexing import converted, opaque
from bloscpy._grid.layouts import AnyArray, Layout, choose_layout
from bloscpy._grid.loading import TENSOR_ATTR, plain_shape_and_dtype, whole_array
from bloscpy._grid.quick import read_small_box
from bloscpy._grid.reading import select
from bloscpy._grid.shapes import Shape, ShapeLike, as_shape, tile
from bloscpy._grid.single_chunk import SelectionRead
from bloscpy._grid.slabs import checked_part, slabs_of, with_progress

__all__ = [
    "TENSOR_ATTR",
    "AnyArray",
    "Encoder",
    "Filler",
    "Layout",
    "SelectionRead",
    "Shape",
    "ShapeLike",
    "array_draft",
    "array_metadata",
    "as_shape",
    "checked_part",
    "choose_layout",
    "converted",
    "layout_of",
    "opaque",
    "plain_shape_and_dtype",
    "read_small_box",
    "select",
    "slabs_of",
    "tile",
    "whole_array",
    "with_progress",
]
