"""What python-blosc2 keeps in frames besides plain items."""

from bloscpy._storage.format.attributes import unpack_attr
from bloscpy._storage.format.framing import Metadata, is_array
from bloscpy._storage.format.stored_settings import SETTINGS_LAYER
from bloscpy.errors import UnsupportedFormatError

_OBJECT_LAYERS = {
    "LazyArray": "a saved expression",
    "b2o": "a saved expression or a reference",
    "proxy-source": "a proxy's partial cache",
    "remote-store": "a remote store's partial cache",
    "vlarray": "an array of serialised objects",
    "listarray": "an array of serialised lists",
    "batcharray": "batches of serialised objects",
    "b2embed": "an EmbedStore",
    "b2dict": "the index of a DictStore",
    "b2tree": "the index of a TreeStore",
    "caterva": "a Caterva array",
}

RESERVED_OBJECT_LAYERS = (
    *("b2o", "batcharray", "caterva", "LazyArray", "listarray", "proxy-source", "vlarray"),
)
"""Those that `Frame.create` refuses. It has always taken the other names, so it goes on."""

_INDEXES_ATTR = "blosc2_indexes"
QUERY_ATTRS = (_INDEXES_ATTR, "_blosc2_query_cache")
"""They describe files beside the frame, by which python-blosc2 answers queries."""


def check_holds_plain_items(metadata: Metadata) -> None:
    """Such frames may have a shape and chunks too, but those are not what the object means."""
    for name in metadata.meta:
        # Our own metalayer shows that the name is merely a user's choice.
        if name in _OBJECT_LAYERS and (
            name in RESERVED_OBJECT_LAYERS
            or is_array(metadata)
            or SETTINGS_LAYER not in metadata.meta
        ):
            raise UnsupportedFormatError(
                f"the frame holds {_OBJECT_LAYERS[name]} (an object of kind {name!r}), not plain "
                "items; Frame.open reads its chunks"
            )


def check_chunks_may_change(metadata: Metadata) -> None:
    """Marking an index stale would not do: python-blosc2 keeps what it has read of one."""
    check_holds_plain_items(metadata)
    if _INDEXES_ATTR in metadata.attrs and _has_live_index(metadata):
        raise UnsupportedFormatError(
            "python-blosc2 has a query index on it, which a change would make wrong; call its "
            f"drop_index, or del attrs[{_INDEXES_ATTR!r}]"
        )


def _has_live_index(metadata: Metadata) -> bool:
    catalogue = unpack_attr(metadata.attrs, _INDEXES_ATTR)
    indexes = catalogue.get("indexes") if isinstance(catalogue, dict) else None
    if not isinstance(indexes, dict):
        return False
    return any(isinstance(index, dict) and not index.get("stale") for index in indexes.values())
