"""Formats a file, and gives it back in the same encoding and with the same line ending."""

from contextlib import suppress
from contextvars import Context
from itertools import product
from pathlib import Path

import attrs

from waterfall_dsl.core.diagnostics import InputError, Source, refuse
from waterfall_dsl.core.files import decoded, read_bytes
from waterfall_dsl.core.limits import MAX_SOURCE_BYTES
from waterfall_dsl.syntax.formatting.formatter import formatted

_BYTE_ORDER_MARK = "\ufeff"
_ENCODINGS = ("utf-8", "gb18030", "utf-16-le", "utf-16-be", "cp1252")


@attrs.frozen
class Formatting:
    """`text` is the source in the standard layout, and `data` is that text as it would be saved."""

    source: Source
    text: str
    data: bytes
    changes: bool


def format_file(path: Path) -> Formatting:
    """Writes nothing."""
    # This file is the result too, so it is read apart from the command's inputs, which may not be replaced.
    original = Context().run(read_bytes, path, MAX_SOURCE_BYTES)
    written = decoded(original, str(path))
    source = Source(str(path), written)
    text = formatted(source)
    data = _encoded_like(original, written, text.replace("\n", _line_ending(written)))
    if len(data) > MAX_SOURCE_BYTES:
        message = f"once formatted, the file would be larger than {MAX_SOURCE_BYTES:,} bytes"
        raise refuse("limit", message, str(path), "Move long tables to a collections file or a tape.")
    return Formatting(source, text, data, data != original)


def _line_ending(text: str) -> str:
    pairs = text.count("\r\n")
    counts = {"\n": text.count("\n") - pairs, "\r\n": pairs, "\r": text.count("\r") - pairs}
    return max(counts, key=counts.__getitem__)


def _encoded_like(original: bytes, written: str, text: str) -> bytes:
    """Saves `text` in the way that gave `original` from `written`, provided that it reads back the same."""
    for encoding, mark in product(_ENCODINGS, ("", _BYTE_ORDER_MARK)):
        with suppress(UnicodeError, InputError):
            if original.decode(encoding) == mark + written.removeprefix(_BYTE_ORDER_MARK):
                data = (mark + text).encode(encoding)
                # An unmarked file's encoding is guessed, and with other punctuation the guess may differ.
                if decoded(data, "").removeprefix(_BYTE_ORDER_MARK) == text:
                    return data
    return text.encode("utf-8-sig")
