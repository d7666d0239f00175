"""Importing a user's Python file, with its neighbours, and noting what it depends on."""

import site
import sys
import tokenize
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

import numba

from optbench.core.bundled import PACKAGE
from optbench.core.errors import InputError
from optbench.core.files import read_text
from optbench.core.fingerprint import digest, digest_files, import_closure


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


class _Active:
    """The file whose neighbours can be imported. Two files may have neighbours of one name."""

    file: UserFile | None = None
    folder = ""
    modules_before: frozenset[str] = frozenset()

    @classmethod
    def enter(cls, folder: Path) -> None:
        if cls.folder:
            with suppress(ValueError):
                sys.path.remove(cls.folder)
            for name, path in _local_modules(cls.modules_before).items():
                if cls.file is None or path in cls.file.inputs:
                    del sys.modules[name]
        cls.file, cls.folder, cls.modules_before = None, str(folder), frozenset(sys.modules)
        sys.path.insert(0, cls.folder)


def _local_modules(excluded: frozenset[str]) -> dict[str, Path]:
    files = {
        name: getattr(module, "__dict__", {}).get("__file__")
        for name, module in list(sys.modules.items())
        if name not in excluded and not name.startswith("optbench")
    }
    return {name: Path(file) for name, file in files.items() if file and _is_local(Path(file))}


def _import(path: Path) -> UserFile:
    source = read_text(path, _declared_encoding(path))
    sources = import_closure(path, path.parent)
    module = ModuleType(f"optbench_user_{digest(str(path))[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    invalidate_caches()
    try:
        with _fresh_code(path, digest_files(sources)), _noting_reads() as read:
            exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load {_place(error, path)}: {_describe(error)}") from None
    local = _local_modules(_Active.modules_before)
    inputs = frozenset(sources | set(local.values()) | set(filter(_is_local, read)))
    neighbours = {name: sys.modules[name] for name in local}
    return UserFile(path, module, neighbours, inputs, digest_files(inputs))


def _declared_encoding(path: Path) -> str:
    with suppress(OSError, SyntaxError, UnicodeError), path.open("rb") as file:
        return tokenize.detect_encoding(file.readline)[0]
    return "utf-8"


@contextmanager
def _fresh_code(path: Path, version: str) -> Iterator[None]:
    """Neither cache notices every edit: Python's misses one within the same second, and
    Numba's one to a callee in another file. The user's prints must not spoil our output."""
    saved = sys.dont_write_bytecode, numba.config.CACHE_DIR, sys.argv
    sys.dont_write_bytecode, sys.argv = True, [str(path)]
    numba.config.CACHE_DIR = str(path.parent / "__pycache__" / f"optbench-{version[:12]}")
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.dont_write_bytecode, numba.config.CACHE_DIR, sys.argv = saved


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
def _library_folders() -> list[Path]:
    system = "/proc", "/sys", "/dev", "/etc", "/usr/share"
    named = map(Path, [*site.getsitepackages(), site.getusersitepackages(), *system])
    return [*named, Path(tokenize.__file__).parent, PACKAGE]


def _is_local(path: Path) -> bool:
    is_cache = any(part in ("__pycache__", ".cache", ".config") for part in path.parts)
    is_library = any(path.is_relative_to(folder) for folder in _library_folders())
    return not is_cache and not is_library and path.is_file()


def _place(error: BaseException, path: Path) -> str:
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}"
    frames = [f for f in traceback.extract_tb(error.__traceback__) if _is_local(Path(f.filename))]
    return f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else str(path)


def _describe(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return 'it exits when imported. Put its script part under if __name__ == "__main__".'
    if isinstance(error, InputError):
        return str(error)
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
