"""Lays the columns of a chart out, and draws them as SVG."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
from markupsafe import Markup

from waterfall_dsl.core.text import wrap
from waterfall_dsl.report.pages.flow import Box, BoxKind, Column
from waterfall_dsl.report.pages.rendering import render

# In pixels.
_WIDTH = 340
_LABEL_WIDTH = 34
_LINE_HEIGHT = 16
_PADDING = 7
_ARROW_LENGTH = 13
_GUTTER = 28
# No font is at hand to measure, so this allows for a wide one. A Chinese character counts as two.
_CHARACTER_WIDTH = 6.5
_MOST_ACROSS = 4
# Fill and outline.
_COLOURS = {
    BoxKind.FEE: ("#f3f4f6", "#8b95a3"),
    BoxKind.INTEREST: ("#e3f3f1", "#2a9189"),
    BoxKind.PRINCIPAL: ("#e4edf8", "#2f5f9e"),
    BoxKind.RESIDUAL: ("#f1eaf6", "#83609f"),
    BoxKind.TRANSFER: ("#fcf3df", "#b9882a"),
}
_NAVY = "#16304f"
_INK = "#1c2633"
_PALE = "#d5e0ee"
_RUST = "#8f3f12"
_WHITE = "#fff"


class _Rectangle(NamedTuple):
    left: float
    top: float
    width: float
    height: float
    fill: str
    outline: str
    dashed: bool = False


class _Text(NamedTuple):
    centre: float
    baseline: float
    text: str
    colour: str
    bold: bool


class _Placed(NamedTuple):
    left: float
    top: float
    drawing: "_Drawing"


@attrs.define
class _Drawing:
    """One column, drawn from the top down."""

    title: str
    height: float = 1
    rectangles: list[_Rectangle] = attrs.Factory(list)
    texts: list[_Text] = attrs.Factory(list)
    arrows: list[float] = attrs.Factory(list)

    def write(self, text: str, left: float, top: float, width: float, colour: str = _INK, bold: bool = False) -> float:
        """Centres the text between its margins, and says where it ends."""
        lines = wrap(text, int((width - 8) / _CHARACTER_WIDTH)) if text else []
        for line in lines:
            self.texts.append(_Text(left + width / 2, top + 12, line, colour, bold))
            top += _LINE_HEIGHT
        return top

    def add_heading(self, column: Column) -> None:
        bottom = self.write(column.title, 8, self.height + _PADDING + 2, _WIDTH - 16, _WHITE, bold=True) + 2
        for line in (column.when, column.sources):
            bottom = self.write(line, 8, bottom, _WIDTH - 16, _PALE)
        self.rectangles.append(_Rectangle(1, self.height, _WIDTH - 2, bottom + _PADDING - self.height, _NAVY, _NAVY))
        self.height = bottom + _PADDING

    def add_box(self, box: Box) -> None:
        self.arrows.append(self.height)
        top, inner = self.height + _ARROW_LENGTH, _WIDTH - 2 * _LABEL_WIDTH
        fill, outline = _COLOURS[box.kind]
        bottom = self.write(box.condition, _LABEL_WIDTH, top + _PADDING, inner, _RUST, bold=True)
        bottom = self.write(box.text, _LABEL_WIDTH, bottom, inner)
        cells, bottom = self._write_abreast(box.abreast, bottom, outline)
        self.height = bottom + _PADDING
        self.texts.append(_Text(_LABEL_WIDTH / 2 + 3, top + _PADDING + 12, f"({box.label})", _NAVY, bold=True))
        frame = _Rectangle(1, top, _WIDTH - 2, self.height - top, fill, outline, dashed=bool(box.condition))
        # The frame goes first, or it would be painted over its cells.
        self.rectangles += [frame, *cells]

    def _write_abreast(self, texts: Sequence[str], top: float, outline: str) -> tuple[list[_Rectangle], float]:
        """Gives a cell around each text, and where they end. Four are set two by two, to leave room for words."""
        if not texts:
            return [], top
        across = 2 if len(texts) == 4 else len(texts)
        width = (_WIDTH - 12) / across
        cells = []
        for first in range(0, len(texts), across):
            row = [(6 + place * width, text) for place, text in enumerate(texts[first : first + across])]
            bottom = max(self.write(text, left + 2, top + 7, width - 4) for left, text in row) + 3
            cells += [_Rectangle(left + 2, top + 4, width - 4, bottom - top - 4, _WHITE, outline) for left, _ in row]
            top = bottom
        return cells, top


def _draw(column: Column) -> _Drawing:
    drawing = _Drawing(column.title)
    drawing.add_heading(column)
    for box in column.boxes:
        drawing.add_box(box)
    return drawing


def as_svg(columns: Sequence[Column], title: str, margin: int = _GUTTER) -> Markup:
    drawings = [_draw(column) for column in columns]
    placed, top = [], float(margin)
    for first in range(0, len(drawings), _MOST_ACROSS):
        row = drawings[first : first + _MOST_ACROSS]
        placed += [_Placed(margin + place * (_WIDTH + _GUTTER), top, drawing) for place, drawing in enumerate(row)]
        top += max(drawing.height for drawing in row) + 1 + _GUTTER
    width = min(len(drawings), _MOST_ACROSS) * (_WIDTH + _GUTTER) - _GUTTER + 2 * margin
    height = top - _GUTTER + margin
    return Markup(render("chart.svg", title=title, placed=placed, width=width, height=height, middle=_WIDTH / 2))
