"""The run store: one SQLite file, to which rows are only ever added."""

import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from optbench.bench.store import file_system
from optbench.bench.store.record import Record
from optbench.core.errors import InputError
from optbench.core.files import make_folder, write_whole
from optbench.core.result import Status

FILE_NAME = "runs.sqlite"
FORMAT_VERSION = 1
UNFINISHED = "The MPI job ended during this run."
"""The message of a row that is saved before a run, in case no process survives it."""
_APPLICATION_ID = int.from_bytes(b"optb")
_PATIENCE_SECONDS = 60
_SMALLEST_PAGE = 512
_FIELDS = {field.name for field in fields(Record)}
_SCHEMA = (
    """CREATE TABLE runs (
        id INTEGER PRIMARY KEY,
        key TEXT NOT NULL,
        is_fault INTEGER NOT NULL,
        record TEXT NOT NULL,  -- JSON, with NaN and Infinity as Python writes them
        history BLOB NOT NULL,  -- little-endian doubles, four to a row
        x BLOB NOT NULL  -- little-endian doubles
    )""",
    "CREATE INDEX runs_by_key ON runs (key, is_fault)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


def _create(path: Path) -> None:
    """Never as an empty file, not even for a moment, so that an empty one is known for damaged."""
    log = Path(f"{path}-wal")
    if log.exists() and not path.exists():  # of a store that was deleted
        log.unlink(missing_ok=True)
    if path.exists():
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    with closing(sqlite3.connect(":memory:")) as blank:
        blank.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        write_whole(draft, blank.serialize())
    with suppress(OSError):  # unlike a rename, a link fails if another command came first
        os.link(draft, path)
    if not path.exists():  # the file system has no links
        draft.rename(path)
    draft.unlink(missing_ok=True)


def _uses_log(path: Path) -> bool:
    """Whether SQLite's header says write-ahead log, which needs all users on one machine."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(19)[18] == 2
    return False


def _address(path: Path, is_local: bool, read_only: bool) -> str:
    address, has_locks = path.resolve().as_uri(), is_local or file_system.can_lock(path)
    # A kill can leave half a transaction, which even a reader must take back.
    if not read_only or Path(f"{path}-journal").exists():
        return address if has_locks else f"{address}?vfs=unix-dotfile"
    if not Path(f"{path}-wal").exists() and _uses_log(path):
        return f"{address}?immutable=1"  # so SQLite need not even make its files beside the store
    return f"{address}?mode=ro&nolock={int(not has_locks)}"


def every_run(folder: Path) -> list[Record]:
    """Oldest first, with faults and runs that later ones replaced. The store is only read."""
    with Store(folder, read_only=True) as store:
        rows = store.rows()
    runs = []
    has_ended: dict[str, bool] = {}
    for key, record in reversed(rows):
        if record.message != UNFINISHED or not has_ended.get(key):
            runs.append(record)
        has_ended[key] = record.message != UNFINISHED
    return runs[::-1]


class Store:
    """With no folder, a store that lasts as long as the object."""

    def __init__(self, folder: Path | None, *, read_only: bool = False) -> None:
        self.path = folder / FILE_NAME if folder else Path(":memory:")
        address, is_local, leaves_log = str(self.path), True, False
        if folder:
            if not read_only:
                make_folder(folder)
                _create(self.path)
            if not self.path.is_file():
                raise InputError(f"There is no store in {folder}: it has no file {FILE_NAME}.")
            if (size := self.path.stat().st_size) < _SMALLEST_PAGE:
                raise self._refusal(f"is damaged: it has only {size} bytes")
            is_local = file_system.is_local(self.path)
            leaves_log = not (is_local or read_only) and _uses_log(self.path)
            address = _address(self.path, is_local, read_only)
        with self._explained():
            self._db = sqlite3.connect(
                address, timeout=_PATIENCE_SECONDS, isolation_level=None, uri=True
            )
            try:
                if leaves_log:  # a sole user of the log needs no shared memory
                    self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
                is_new = self._check() == 0
                if leaves_log:
                    self._db.execute("PRAGMA journal_mode = DELETE")
                    self._db.execute("PRAGMA locking_mode = NORMAL")
                if is_new and is_local and not read_only:
                    self._start_log()
                if not read_only:
                    self._prepare()
            except BaseException:
                self._db.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def _check(self) -> int:
        """The format. Only reads: a file that is not a sound store of ours must stay as it is."""
        owner, version, tables = self._db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if (owner or tables) and owner != _APPLICATION_ID:
            raise self._refusal("is not an optbench store")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} was written by a newer optbench (format {version}; this one reads "
                f"up to {FORMAT_VERSION}). Upgrade optbench, or choose another output folder."
            )
        if self._db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise self._refusal("is damaged")
        return version

    def _start_log(self) -> None:
        """With the write-ahead log, a commit survives any kill without waiting for the disk."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:  # SQLite's own waiting does not cover this switch
            try:
                self._db.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def _prepare(self) -> None:
        self._db.execute("PRAGMA synchronous = NORMAL")
        self._db.execute("BEGIN IMMEDIATE")
        if not self._db.execute("PRAGMA user_version").fetchone()[0]:
            for statement in _SCHEMA:
                self._db.execute(statement)
        self._db.execute("COMMIT")

    def save(self, key: str, record: Record) -> None:
        scalars = dict(vars(record))
        arrays = [scalars.pop(name).astype("<f8").tobytes() for name in ("history", "x")]
        with self._explained():
            self._db.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?)",
                (key, record.status.is_fault, json.dumps(scalars, default=repr), *arrays),
            )

    def find(self, keys: Iterable[str]) -> tuple[dict[str, Record], set[str]]:
        """The latest finished run for each key that has one, and the keys that have only faults."""
        finished, faulty = {}, set()
        query = (
            "SELECT is_fault, record, history, x FROM runs WHERE key = ?"
            " ORDER BY is_fault, id DESC LIMIT 1"
        )
        with self._explained():
            self._db.execute("BEGIN")
            for key in keys:
                for is_fault, *row in self._db.execute(query, (key,)).fetchall():
                    if is_fault:
                        faulty.add(key)
                    else:
                        finished[key] = self._read(*row)
            self._db.execute("COMMIT")
        return finished, faulty

    def records(self) -> list[Record]:
        """The latest run for every key, oldest first. A fault never hides a finished run."""
        query = """SELECT record, history, x FROM runs WHERE id IN (
            SELECT coalesce(max(CASE WHEN NOT is_fault THEN id END), max(id)) FROM runs GROUP BY key
        ) ORDER BY id"""
        with self._explained():
            return [self._read(*row) for row in self._db.execute(query)]

    def rows(self) -> list[tuple[str, Record]]:
        """All of them, oldest first, each with its key."""
        with self._explained():
            rows = self._db.execute("SELECT key, record, history, x FROM runs ORDER BY id")
            return [(key, self._read(*row)) for key, *row in rows]

    def _read(self, text: str, history: bytes, x: bytes) -> Record:
        try:
            kept: dict[str, Any] = {k: v for k, v in json.loads(text).items() if k in _FIELDS}
            kept["status"] = Status(kept["status"])
            kept["history"] = np.frombuffer(history, "<f8").reshape(-1, 4)
            return Record(**kept, x=np.frombuffer(x, "<f8"))
        except (ValueError, TypeError, KeyError, AttributeError):
            raise self._refusal("is damaged") from None

    def _refusal(self, what: str) -> InputError:
        return InputError(
            f"{self.path} {what}. It was left as it is: move it away, or choose another output "
            "folder."
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
                raise self._refusal(f"is damaged, or is not an optbench store ({error})") from None
            raise InputError(f"Cannot use {self.path}: {error}.{self._remedy(name)}") from None

    def _remedy(self, fault: str) -> str:
        lock = Path(f"{self.path}.lock")
        if fault.startswith("SQLITE_BUSY"):
            leftover = f" If none is running, remove {lock}." if lock.exists() else ""
            return f" Another command is holding it.{leftover}"
        if fault.endswith(("LOCK", "SHMOPEN", "SHMMAP", "PROTOCOL")):
            return (
                " Its file system cannot lock or share the file, as is common on a network. Choose "
                "an output folder on a local disk, and copy it afterwards."
            )
        if fault.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            return " Free some disk space or quota, and run the command again to resume."
        return ""
