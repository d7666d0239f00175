"""Importing a user's Python file, with its neighbours, and noting what it depends on."""

import os
import re
import site
import sys
import tokenize
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from importlib import invalidate_caches
from inspect import getfile
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core.dispatcher import Dispatcher

from optbench.core.bundled import PACKAGE
from optbench.core.errors import InputError
from optbench.core.files import read_text
from optbench.core.fingerprint import digest, digest_files, import_closure

# Python compiles a long sum by recursion, and generated models have sums of thousands of terms.
_RECURSION_LIMIT = 10_000
_CACHES = {"__pycache__", ".cache", ".config"}


@dataclass(frozen=True)
class UserFile:
    path: Path
    module: ModuleType
    neighbours: dict[str, ModuleType]
    inputs: frozenset[Path]
    """The file, the local modules that it imports, and the files that it read while loading."""
    fingerprint: str


_loaded: dict[Path, UserFile] = {}


def load_file(path: Path, fingerprint: str = "") -> UserFile:
    """With a `fingerprint`, insist on the version of the file that a plan was made for."""
    known = _loaded.get(path)
    if known and known.fingerprint != (fingerprint or digest_files(known.inputs)):
        known = None
    if known is None or known is not _Active.file:
        _Active.enter(path.parent)
        _Active.file = known = _loaded[path] = known or _import(path)
        sys.modules.update(known.neighbours)
    if fingerprint and known.fingerprint != fingerprint:
        raise InputError(f"{path} or a file it uses changed during the sweep. Run it again.")
    return known


def forget_files(*_: object) -> None:
    """Have each file imported anew, since its data may have changed unseen."""
    _loaded.clear()


def missing_file_hint(complaint: str, path: Path) -> str:
    """A sentence, if the complaint names a file that is beside `path` and not in this folder."""
    words = re.findall(r"'([^']+)'", complaint) + re.findall(r"[^\s'\",:]+", complaint)
    for name in words + re.findall(r": (.+) not found", complaint):
        with suppress(OSError, ValueError):
            if (path.parent / name).is_file() and not Path(name).exists():
                return (
                    f" {name} is in {path.parent}, which is not the working folder. Run from "
                    f"there, or open it as pathlib.Path(__file__).parent / {name!r}."
                )
    return ""


class _Active:
    """The file whose neighbours can be imported. Two files may have neighbours of one name."""

    file: UserFile | None = None
    folder = ""
    modules_before: frozenset[str] = frozenset()

    @classmethod
    def enter(cls, folder: Path) -> None:
        if cls.folder:
            with suppress(ValueError):
                del sys.path[-1 - sys.path[::-1].index(cls.folder)]
            for name, path in local_modules(cls.modules_before).items():
                if cls.file is None or path in cls.file.inputs:
                    del sys.modules[name]
        cls.file, cls.folder, cls.modules_before = None, str(folder), frozenset(sys.modules)
        # Behind Python's own modules, which a neighbour such as random.py must not hide from us.
        installed = (i for i, entry in enumerate(sys.path) if str(entry).endswith("-packages"))
        sys.path.insert(next(installed, len(sys.path)), cls.folder)


def local_modules(excluded: frozenset[str]) -> dict[str, Path]:
    files = {
        name: getattr(module, "__dict__", {}).get("__file__")
        for name, module in list(sys.modules.items())
        if name not in excluded and not name.startswith("optbench")
    }
    return {name: Path(file) for name, file in files.items() if file and is_local(Path(file))}


def _import(path: Path) -> UserFile:
    source = read_text(path, _declared_encoding(path))
    module = ModuleType(f"optbench_user_{digest(str(path))[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    invalidate_caches()
    try:
        with _as_a_script(path), _no_numba_cache():
            sources = import_closure(path, path.parent, is_local)
            with _noting_reads() as read:
                exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        cause = _describe(error)
        hint = missing_file_hint(cause, path)
        raise InputError(f"Cannot load {_place(error, path)}: {cause}{hint}") from None
    local = local_modules(_Active.modules_before)
    inputs = frozenset(sources | set(local.values()) | set(filter(is_local, read)))
    neighbours = {name: sys.modules[name] for name in local}
    return UserFile(path, module, neighbours, inputs, digest_files(inputs))


def _declared_encoding(path: Path) -> str:
    with suppress(OSError, SyntaxError, UnicodeError), path.open("rb") as file:
        return tokenize.detect_encoding(file.readline)[0]
    return "utf-8"


@contextmanager
def _as_a_script(path: Path) -> Iterator[None]:
    """Python's cache misses an edit within the same second. Prints must not spoil our output."""
    saved, depth = (sys.dont_write_bytecode, sys.argv), sys.getrecursionlimit()
    sys.dont_write_bytecode, sys.argv = True, [str(path)]
    sys.setrecursionlimit(max(depth, _RECURSION_LIMIT))
    sys.path.insert(0, str(path.parent))
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.dont_write_bytecode, sys.argv = saved
        if sys.getrecursionlimit() == _RECURSION_LIMIT:  # and not one of the user's
            sys.setrecursionlimit(depth)
        with suppress(ValueError):
            sys.path.remove(str(path.parent))


@contextmanager
def _no_numba_cache() -> Iterator[None]:
    """Overrule the user's `cache=True`, which notices neither new data nor an edited callee."""
    dispatcher: Any = Dispatcher
    enable = dispatcher.enable_caching

    def enable_for_libraries(kernel: Any) -> None:
        if kernel.__module__.startswith("optbench.") or not is_local(Path(getfile(kernel.py_func))):
            enable(kernel)

    dispatcher.enable_caching = enable_for_libraries
    try:
        yield
    finally:
        dispatcher.enable_caching = enable


_listeners: list[dict[Path, bool]] = []


def _on_audit(event: str, args: tuple[Any, ...]) -> None:
    if _listeners and event == "open" and isinstance(args[0], str | Path):
        path, is_written = Path(args[0]).absolute(), bool(args[2] & 3)
        _listeners[-1][path] = _listeners[-1].get(path, False) or is_written


@cache
def _install_hook() -> None:
    sys.addaudithook(_on_audit)


@contextmanager
def _noting_reads() -> Iterator[set[Path]]:
    """Data that a problem reads while it loads are as much part of it as its code."""
    _install_hook()
    read: set[Path] = set()
    _listeners.append({})
    try:
        yield read
    finally:
        read.update(path for path, is_written in _listeners.pop().items() if not is_written)


@cache
def _library_folders() -> tuple[str, ...]:
    system = "/proc", "/sys", "/dev", "/etc", "/usr/share"
    named = *site.getsitepackages(), site.getusersitepackages(), *system
    folders = *map(Path, named), Path(tokenize.__file__).parent, PACKAGE
    return tuple(f"{folder}{os.sep}" for folder in folders)


def is_local(path: Path) -> bool:
    """Whether it is a file of the user's, and not of a library or a cache."""
    is_cache = path.suffix in (".pyc", ".nbi", ".nbc") or not _CACHES.isdisjoint(path.parts)
    is_library = str(path).startswith(_library_folders())
    return not is_cache and not is_library and path.is_file()


def _place(error: BaseException, path: Path) -> str:
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}"
    frames = [f for f in traceback.extract_tb(error.__traceback__) if is_local(Path(f.filename))]
    return f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else str(path)


def _describe(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return 'it exits when imported. Put its script part under if __name__ == "__main__".'
    if isinstance(error, RecursionError | MemoryError) and re.search("compil|Parser", str(error)):
        return "an expression is too long for Python. Split it, or write sum([a, b, ...])."
    if isinstance(error, InputError):
        return str(error)
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
