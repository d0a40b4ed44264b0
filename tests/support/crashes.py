"""A model of what a disk may hold after a power cut."""

import os
import stat
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

from tests.support import windows

SECTOR = 512
_ONLY_TO_HOLD = getattr(os, "O_PATH", os.O_RDONLY)
DISK_CALLS = ("pwrite", "fsync", "ftruncate", "replace", "link", "unlink")


@contextmanager
def intercepted(around):
    """Route each call that changes the disk through around(name, function, arguments)."""
    with ExitStack() as stack:
        for name in DISK_CALLS:
            real = (lambda descriptor: None) if name == "fsync" else getattr(os, name)

            def call(*arguments, name=name, real=real):
                return around(name, real, arguments)

            stack.enter_context(mock.patch.object(os, name, call))
        yield


class Disk:
    """Follows one directory. Until its fsync, each sector of a file, its length, and each name in
    the directory may be as it was at any moment since the fsync before.

    On Windows, names follow NTFS's journal: they change in order, and any fsync settles them.
    """

    def __init__(self, folder):
        self.folder = folder
        self._open = {}  # This keeps inode numbers from being reused.
        self._contents, self._listings = {}, []
        self.observe()
        self._contents = {inode: versions[-1:] for inode, versions in self._contents.items()}

    def observe(self):
        listing = {}
        for file in os.scandir(self.folder):
            listing[file.name] = file.inode()
            if file.inode() not in self._open:
                self._open[file.inode()] = os.open(file.path, _ONLY_TO_HOLD)
                self._contents[file.inode()] = [b""]
        self._listings.append(listing)
        for name, inode in listing.items():
            content = Path(self.folder, name).read_bytes()
            if content != self._contents[inode][-1]:
                self._contents[inode].append(content)

    def synced(self, descriptor):
        status = os.fstat(descriptor)
        if not stat.S_ISDIR(status.st_mode):
            del self._contents[status.st_ino][:-1]
        if windows.is_on() or os.path.samestat(status, os.stat(self.folder)):
            del self._listings[:-1]

    def crash(self, choose):
        """File contents by name; `choose` picks one from a list of versions."""
        files, journalled = {}, windows.is_on() and [choose(self._listings)]
        for name in sorted(set().union(*self._listings)):
            if inode := choose(journalled or self._listings).get(name):
                versions = self._contents[inode]
                length = len(choose(versions))
                sectors = (
                    choose(versions)[start : start + SECTOR].ljust(SECTOR, b"\0")
                    for start in range(0, length, SECTOR)
                )
                files[name] = b"".join(sectors)[:length]
        return files

    def close(self):
        for descriptor in self._open.values():
            os.close(descriptor)
