"""Finding and reading files: the user's, and those that ship with the package."""

import codecs
import io
import re
from contextlib import suppress
from contextvars import ContextVar
from itertools import islice
from pathlib import Path

from waterfall_dsl.core.diagnostics import Source, refuse
from waterfall_dsl.core.limits import MAX_UNPACKED_BYTES

# Files that this command has read, which it may therefore not replace with a result.
INPUTS: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


def shipped(folder: str) -> Path:
    """`grammars`, `deals` or `samples`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def read_source(path: Path, most_bytes: int) -> Source:
    return Source(str(path), decoded(read_bytes(path, most_bytes), str(path)))


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise refuse("unreadable-file", "this is a folder or a device", str(path), "Name a file.")
        size = path.stat().st_size
        data = b"" if size > most_bytes else path.read_bytes()
    except (OSError, ValueError) as fault:
        cause = getattr(fault, "strerror", None) or str(fault)
        raise refuse(
            "unreadable-file", f"cannot read the file: {cause}", str(path), "Check its name and folder."
        ) from None
    if size > most_bytes:
        raise refuse("limit", f"the file is larger than {most_bytes:,} bytes", str(path), "Is it the right file?")
    if (inputs := INPUTS.get()) is not None:
        inputs.add(path)
    return data


def refuse_zip_bomb(data: bytes, name: str) -> None:
    """Workbooks and Word files are zip archives, which can unpack to far more than their size."""
    import zipfile

    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise refuse(
                "limit", f"the file unpacks to more than {MAX_UNPACKED_BYTES:,} bytes", name, "Save it as text."
            )


def _encodings(data: bytes) -> tuple[str, ...]:
    """Those to try, in order."""
    if data.startswith(codecs.BOM_UTF16_LE):
        return ("utf-16-le",)
    if data.startswith(codecs.BOM_UTF16_BE):
        return ("utf-16-be",)
    if data.startswith(codecs.BOM_UTF8) or (data.isascii() and b"\0" not in data):
        return ("utf-8",)
    if utf_16 := _unmarked_utf_16(data):
        return (utf_16,)
    return ("utf-8", "cp1252" if _looks_western(data) else "gb18030")


def _unmarked_utf_16(data: bytes) -> str | None:
    """In UTF-16 a digit or a comma has a zero byte, always on the same side: `1` is 00 31, or else 31 00."""
    start = data[:4000]
    zeros_first, zeros_second = start[::2].count(0), start[1::2].count(0)
    fewer, more = sorted((zeros_first, zeros_second))
    if more <= len(start) // 8 + 4 * fewer:
        return None
    return "utf-16-be" if zeros_first > zeros_second else "utf-16-le"


def _looks_western(data: bytes) -> bool:
    """Most Western text would also pass for GB18030, but its accented letters stand alone."""
    runs = [found[0] for found in islice(re.finditer(rb"[\x80-\xff]+", data), 2000)]
    long_runs = [run for run in runs if len(run) > 1]
    return 3 * len(long_runs) < len(runs)


def decoded(data: bytes, name: str) -> str:
    """Any byte-order mark is still at the start of the text."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise refuse(
        "unreadable-file",
        "the file is not text in UTF-8, UTF-16, GB18030 or Windows-1252",
        name,
        "Save it as UTF-8 text; from a spreadsheet, choose CSV UTF-8.",
    )
