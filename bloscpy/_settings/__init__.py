"""The settings that every writing function takes: checked here, and turned into the engine's."""

from bloscpy._settings.checking import Keywords, Settings, check, to_json
from bloscpy._settings.engine import (
    filter_slots,
    for_array,
    for_engine,
    for_shape,
    header_filters,
    item_size,
)
from bloscpy._settings.filters import Filter, filters_from_slots
from bloscpy._settings.items import describe_items
from bloscpy._settings.old_readers import old_reader_trouble
from bloscpy._settings.threads import thread_count

__all__ = [
    "Filter",
    "Keywords",
    "Settings",
    "check",
    "describe_items",
    "filter_slots",
    "filters_from_slots",
    "for_array",
    "for_engine",
    "for_shape",
    "header_filters",
    "item_size",
    "old_reader_trouble",
    "thread_count",
    "to_json",
]
