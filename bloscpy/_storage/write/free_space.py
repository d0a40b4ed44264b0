"""The free space of a file that is being edited."""

from bisect import bisect_left


class FreeSpace:
    """Holes, and everything from `top` on.

    No call comes between the changes to the three views of a hole, so a KeyboardInterrupt can
    lose space but never hand it out twice.
    """

    def __init__(self, top: int) -> None:
        self.top = top
        self._by_length: list[tuple[int, int]] = []
        self._stop_of: dict[int, int] = {}
        self._start_of: dict[int, int] = {}

    def holes(self) -> list[tuple[int, int]]:
        """Starts and stops, ascending."""
        return sorted(self._stop_of.items())

    def take(self, length: int) -> int:
        """From the smallest hole that has room, or else from the top."""
        found = bisect_left(self._by_length, (length, 0))
        start = self._by_length[found][1] if found < len(self._by_length) else self.top
        return self.take_at(start, start, length)

    def take_after(self, position: int, length: int) -> int:
        """The first place with room that is not before `position`."""
        holes = self._stop_of.items()
        fitting = (start for start, stop in holes if max(start, position) + length <= stop)
        hole = min(fitting, default=self.top)
        return self.take_at(hole, max(hole, position), length)

    def take_at(self, hole: int, start: int, length: int) -> int:
        """A given part of the hole that begins at `hole`, which may be the top."""
        if hole == self.top:
            self.top = start + length
        elif (stop := self._remove(hole)) > start + length:
            self._add(start + length, stop)
        if start > hole:
            self._add(hole, start)
        return start

    def free(self, start: int, length: int) -> None:
        """Make a range a hole, joined with the holes or the top that it touches."""
        stop = start + length
        if not length:
            return
        if start in self._start_of:
            start = self._start_of[start]
            self._remove(start)
        if stop in self._stop_of:
            stop = self._remove(stop)
        if stop == self.top:
            self.top = start
        else:
            self._add(start, stop)

    def _add(self, start: int, stop: int) -> None:
        at = bisect_left(self._by_length, (stop - start, start))
        self._by_length[at:at] = [(stop - start, start)]
        self._stop_of[start] = stop
        self._start_of[stop] = start

    def _remove(self, start: int) -> int:
        stop = self._stop_of[start]
        at = bisect_left(self._by_length, (stop - start, start))
        del self._by_length[at], self._stop_of[start], self._start_of[stop]
        return stop
