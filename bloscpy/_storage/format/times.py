"""Dates and times as a map of one entry, such as {"__bloscpy_date__": "2024-02-29"}.

python-blosc2 has no form for them, and refuses to read extension types that it does not know.
"""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeAlias

Time: TypeAlias = datetime.date | datetime.time | datetime.timedelta

_MICROSECOND = datetime.timedelta(microseconds=1)
_DURATION = "__bloscpy_microseconds__"
# A datetime is also a date, so it comes first.
_MOMENTS: dict[str, type[datetime.date | datetime.time]] = {
    "__bloscpy_datetime__": datetime.datetime,
    "__bloscpy_date__": datetime.date,
    "__bloscpy_time__": datetime.time,
}


def time_as_map(value: Time) -> dict[str, str]:
    """A time zone is kept as its offset."""
    # The subclasses of pandas also count nanoseconds.
    if getattr(value, "nanosecond", 0) or getattr(value, "nanoseconds", 0):
        raise ValueError(f"{value!r} would lose its nanoseconds; give a NumPy time instead")
    if isinstance(value, datetime.timedelta):
        return {_DURATION: str(value // _MICROSECOND)}
    key = next(key for key, kind in _MOMENTS.items() if isinstance(value, kind))
    if time_from_map(packed := {key: value.isoformat()}) is None:
        raise ValueError(f"metadata cannot hold the time {value!r}")
    return packed


def time_from_map(value: Mapping[Any, Any]) -> Time | None:
    """None if the map is something else."""
    if len(value) == 1:
        ((key, text),) = value.items()
        with suppress(KeyError, ValueError, TypeError, OverflowError):
            if key == _DURATION and isinstance(text, str):
                return int(text) * _MICROSECOND
            return _MOMENTS[key].fromisoformat(text)
    return None
