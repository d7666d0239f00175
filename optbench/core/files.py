"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import os
from pathlib import Path

from optbench.core.errors import InputError
from optbench.core.limits import MAX_CONFIG_BYTES

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def is_file_name(name: str) -> bool:
    return name.lower().endswith(".py")


def read_text(path: Path, declared_encoding: str = "utf-8") -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_CONFIG_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_CONFIG_BYTES:,} bytes.")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 0 in raw[:2]:  # UTF-16 with no mark
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or declared_encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {error.encoding.upper()}. "
            "Save the file as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"Cannot write to the output folder {folder}: {reason}.") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to the output folder {folder}: no permission.")


def write_whole(path: Path, content: str | bytes) -> None:
    """A reader, or a kill at any moment, finds the old file or the new one."""
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
