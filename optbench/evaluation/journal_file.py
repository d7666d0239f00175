"""The open file of a journal: locked against other runs, and written through to the disk."""

import errno
import os
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from time import monotonic

from optbench.core.errors import InputError, warn

_SECONDS_BETWEEN_SYNCS = 1.0
"""A killed process loses nothing that it wrote, but a node that goes down loses what is not yet
synced. A slow call is synced as it ends, and quick ones share the wait."""

_open_here: set[Path] = set()
"""The system's locks do not keep a process from itself."""


class JournalFile:
    def __init__(self, path: Path) -> None:
        self.path, self._target = path, path.resolve()
        if self._target in _open_here:
            raise self._in_use()
        self._unwritten = b""
        self._open()
        _open_here.add(self._target)

    def append(self, data: bytes) -> None:
        """If the disk is full the run goes on, and these lines go out with the next."""
        was_behind, self._unwritten = bool(self._unwritten), self._unwritten + data
        try:
            while self._unwritten:
                self._unwritten = self._unwritten[os.write(self._descriptor, self._unwritten) :]
        except OSError as error:
            if not was_behind:
                warn(
                    f"Cannot write the journal {self.path}: {error.strerror}. The run goes on, "
                    "and the journal catches up if it can."
                )
        if monotonic() - self._synced >= _SECONDS_BETWEEN_SYNCS:
            self._sync()

    def line_at(self, place: int) -> bytes:
        self.reader.seek(place)
        return self.reader.readline()

    def end_last_line(self) -> None:
        """So that a torn one does not spoil the next."""
        self.reader.seek(-1, os.SEEK_END)
        if self.reader.read(1) != b"\n":
            self.append(b"\n")

    def empty(self) -> None:
        os.ftruncate(self._descriptor, 0)

    def set_aside(self) -> Path:
        """Rename the file, and go on with an empty one. Returns the new name of the old."""
        names = (self._target.with_name(f"{self._target.name}.{k}") for k in count(1))
        kept = next(name for name in names if not name.exists())
        self.reader.close()
        try:
            self._target.rename(kept)
        except OSError as error:
            raise InputError(f"Cannot rename {self.path} to {kept}: {error.strerror}.") from None
        self._open()
        return kept

    def close(self) -> None:
        _open_here.discard(self._target)
        if not self.reader.closed:
            self.append(b"")
            with suppress(OSError):
                self.reader.close()

    def _open(self) -> None:
        try:
            self._target.parent.mkdir(parents=True, exist_ok=True)
            flags = os.O_RDWR | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0)
            self._descriptor = os.open(self._target, flags, 0o666)
        except OSError as error:
            cause = "its folder is a file" if error.errno == errno.EEXIST else error.strerror
            raise InputError(f"Cannot write the journal {self.path}: {cause}.") from None
        if not self._target.is_file():
            os.close(self._descriptor)
            raise InputError(f"The journal {self.path} must be an ordinary file.")
        self.reader = os.fdopen(self._descriptor, "rb")
        self._synced = monotonic()
        if not _lock(self._descriptor):
            self.reader.close()
            raise self._in_use()

    def _sync(self) -> None:
        with suppress(OSError):  # not every file system can
            os.fsync(self._descriptor)
        self._synced = monotonic()

    def _in_use(self) -> InputError:
        return InputError(
            f"Another run is writing the journal {self.path}. Wait for it, or name another file."
        )


def _lock(descriptor: int) -> bool:
    """False only if another process has the lock. Some network file systems have no locks.

    It is of the kind that NFS supports, and that a process forked by the model does not inherit.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
