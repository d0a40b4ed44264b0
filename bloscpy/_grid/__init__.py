"""Arrays as grids of chunks and blocks: shapes, indexing, reading and encoding. No files."""

from bloscpy._grid.b2nd import array_metadata, checked_layout, layout_of
from bloscpy._grid.editing import ArrayEdits, edits_of
from bloscpy._grid.encoding import Encoder
from bloscpy._grid.filling import Filler, fill_value_of
from bloscpy._grid.layouts import AnyArray, Layout, choose_layout
from bloscpy._grid.loading import TENSOR_ATTR, check_size, plain_shape_and_dtype, whole_array
from bloscpy._grid.quick import read_small_box
from bloscpy._grid.reading import select
from bloscpy._grid.shapes import (
    WHOLE_AXIS,
    PartShape,
    Shape,
    ShapeLike,
    as_part_shape,
    as_shape,
    tile,
)
from bloscpy._grid.single_chunk import SelectionRead
from bloscpy._grid.slabs import OtherDtypeError, StoredArray, checked_part, slabs_of
from bloscpy._grid.values import converted, opaque

__all__ = [
    "TENSOR_ATTR",
    "WHOLE_AXIS",
    "AnyArray",
    "ArrayEdits",
    "Encoder",
    "Filler",
    "Layout",
    "OtherDtypeError",
    "PartShape",
    "SelectionRead",
    "Shape",
    "ShapeLike",
    "StoredArray",
    "array_metadata",
    "as_part_shape",
    "as_shape",
    "check_size",
    "checked_layout",
    "checked_part",
    "choose_layout",
    "converted",
    "edits_of",
    "fill_value_of",
    "layout_of",
    "opaque",
    "plain_shape_and_dtype",
    "read_small_box",
    "select",
    "slabs_of",
    "tile",
    "whole_array",
]
