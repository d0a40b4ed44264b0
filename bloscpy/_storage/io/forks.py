"""Locks and connections do not survive a fork."""

import os
import threading
import weakref

from bloscpy._system import after_fork

_NAME_NBYTES = 16


class SharedLocks:
    """One lock for each object that several handles may use at once."""

    class Holder:
        def __init__(self) -> None:
            self.lock = threading.RLock()

    def __init__(self) -> None:
        self._holders: weakref.WeakValueDictionary[int, SharedLocks.Holder]
        self._holders = weakref.WeakValueDictionary()
        self._guard = threading.RLock()
        after_fork(self._reset)

    def holder_for(self, shared: object) -> "SharedLocks.Holder":
        """Keep the result, and `shared`, for as long as the lock is needed."""
        with self._guard:
            return self._holders.setdefault(id(shared), SharedLocks.Holder())

    def _reset(self) -> None:
        self._guard = threading.RLock()
        for holder in self._holders.values():
            holder.lock = threading.RLock()


shared_locks = SharedLocks()


def random_name() -> bytes:
    """Unlike the `random` module, the system gives a forked child other bytes than its parent."""
    return os.urandom(_NAME_NBYTES)
