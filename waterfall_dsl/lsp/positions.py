"""Between an editor's positions and offsets in a `Source`, which has no byte-order mark and no carriage returns."""

from lsprotocol import types

from waterfall_dsl.core.diagnostics import Source, Span

# For each encoding that an editor may count in: Python's name for it, and the bytes in one unit.
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Positions:
    """pygls's own conversion also breaks lines at form feeds and U+2028, which text pasted from a PDF may hold."""

    def __init__(self, source: Source, encoding: str, has_byte_order_mark: bool) -> None:
        self._source = source
        self._codec, self._unit_bytes = _CODECS[encoding]
        self._mark_units = self._units("\ufeff") if has_byte_order_mark else 0

    def offset(self, position: types.Position) -> int:
        """A position past the end of its line, or of the file, means that end."""
        if position.line >= len(self._source.line_starts) - 1:
            return len(self._source.text)
        offset = self._source.line_starts[position.line]
        remaining = position.character - self._units_before_text(position.line)
        for character in self._source.line_text(position.line + 1):
            remaining -= self._units(character)
            if remaining < 0:
                break
            offset += 1
        return offset

    def position(self, offset: int) -> types.Position:
        line = Span(self._source, offset, offset).line - 1
        before = self._source.text[self._source.line_starts[line] : offset]
        return types.Position(line, self._units(before) + self._units_before_text(line))

    def between(self, start: int, end: int) -> types.Range:
        return types.Range(self.position(start), self.position(end))

    def range(self, span: Span) -> types.Range:
        return self.between(span.start, span.end)

    def _units_before_text(self, line: int) -> int:
        """An editor that sends a byte-order mark counts it as part of the first line."""
        return self._mark_units if line == 0 else 0

    def _units(self, text: str) -> int:
        return len(text.encode(self._codec, "surrogatepass")) // self._unit_bytes
