"""All that asks PDFium anything. The library is not safe to enter from two threads, even for different files."""

import ctypes
import math
import re
import threading
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import pypdfium2
import pypdfium2.raw as raw

from waterfall_dsl.documents.blocks.characters import BULLET, WIDE, is_wide
from waterfall_dsl.documents.blocks.css import is_symbol_font
from waterfall_dsl.documents.blocks.geometry import Rule, Sheet, Word, pieces_of, row_text, rows_of
from waterfall_dsl.documents.blocks.sizes import check_length
from waterfall_dsl.documents.blocks.text import Look

_ONE_AT_A_TIME = threading.Lock()
# Only the ends of each of these are asked for their place. Digits stand alone, since they may be a raised mark.
_TOKEN = re.compile(rf"[A-Za-z]+[,.;:]?|\d+(?:[,.]\d+)*|[{WIDE}]+|\S")
# PDFium writes one of these for a hyphen at the end of a line.
_LINE_END_HYPHENS = str.maketrans("\ufffe\x02", "--")
_NO_MEANING = re.compile("[\x00-\x08\x0e-\x1f\ue000-\uefff\ufffd]")
_BOLD_NAME = re.compile("bold|black|heavy|demi", re.I)
_SLANTED_NAME = re.compile("italic|oblique", re.I)
_THICKEST_RULE = 2.5
_LEAST_TEXT, _LEAST_TEXT_OVER_A_PICTURE = 15, 120
_MANY_SHAPES = 200
_MOST_STROKES = 2000
_DEEPEST_FORM = 4
_PIXELS = 2000

_Box = tuple[float, float, float, float]

# Takes a page as pixels, and the points that one pixel stands for. It gives None where it cannot read them.
Recogniser = Callable[[Any, float], list[Word] | None]


class ReadPage(NamedTuple):
    """A picture that was not recognised has the little text that stands over it. `text` is as the file orders it."""

    sheet: Sheet
    text: str
    is_picture: bool
    is_recognised: bool = False


class _Type(NamedTuple):
    """How a piece of text is set. `turns` counts quarter turns, and is None for text on a slant, as in a watermark."""

    size: float
    look: Look
    turns: int | None
    is_symbol: bool


def read_pages(data: bytes, name: str, recognise: Recogniser | None) -> list[ReadPage]:
    with _ONE_AT_A_TIME:
        document = pypdfium2.PdfDocument(data)
        try:
            pages, length = [], 0
            for page in document:
                text_page = page.get_textpage()
                length += text_page.count_chars()
                check_length(length, name)
                pages.append(_read_page(page, text_page, recognise))
                # Left to the collector, they would be closed later, outside the lock.
                text_page.close()
                page.close()
            return pages
        finally:
            document.close()


def _read_page(page: Any, text_page: Any, recognise: Recogniser | None) -> ReadPage:
    text = _characters(text_page)
    reader = _PageReader(page, text_page, text)
    sheet, picture_share, shapes = reader.sheet()
    letters = len("".join(text.split()))
    is_garbled = len(_NO_MEANING.findall(text)) * 3 > letters
    is_drawn = letters < _LEAST_TEXT and (picture_share > 0.2 or shapes > _MANY_SHAPES)
    if not (is_garbled or is_drawn or (picture_share > 0.7 and letters < _LEAST_TEXT_OVER_A_PICTURE)):
        return ReadPage(sheet, text, is_picture=False)
    if recognise:
        scale = _PIXELS / max(*page.get_size(), 1)
        bitmap = page.render(scale=scale)
        words = recognise(bitmap.to_numpy()[:, :, :3].copy(), 1 / scale)
        bitmap.close()
        if words:
            lines = "\n".join(map(row_text, rows_of(pieces_of(words))))
            return ReadPage(Sheet(page.get_height(), words), lines, is_picture=True, is_recognised=True)
    return ReadPage(Sheet(sheet.height, [] if is_garbled else sheet.words), "", is_picture=True)


def _characters(text_page: Any) -> str:
    """One for each of PDFium's, so that a position in it is a character's number."""
    text: str = text_page.get_text_range()
    if len(text) != text_page.count_chars():
        codes = (raw.FPDFText_GetUnicode(text_page, number) for number in range(text_page.count_chars()))
        text = "".join(chr(code) if 0 < code < 0x110000 and not 0xD800 <= code < 0xE000 else "\ufffd" for code in codes)
    return text.translate(_LINE_END_HYPHENS)


def _bounds(thing: Any) -> _Box:
    left, bottom, right, top = (ctypes.c_float() for _ in range(4))
    raw.FPDFPageObj_GetBounds(thing, left, bottom, right, top)
    return left.value, bottom.value, right.value, top.value


def _is_picture(thing: Any, depth: int = 0) -> bool:
    """A scanner may wrap its picture in a form."""
    kind = raw.FPDFPageObj_GetType(thing)
    if kind != raw.FPDF_PAGEOBJ_FORM or depth > _DEEPEST_FORM:
        return bool(kind == raw.FPDF_PAGEOBJ_IMAGE)
    inside = (raw.FPDFFormObj_GetObject(thing, number) for number in range(raw.FPDFFormObj_CountObjects(thing)))
    return any(_is_picture(one, depth + 1) for one in inside)


def _strokes(path: Any) -> list[_Box]:
    """A box round each straight line that it draws. A rule may also be a thin shape that is filled in."""
    fill, is_stroked, matrix = ctypes.c_int(), ctypes.c_int(), raw.FS_MATRIX()
    raw.FPDFPath_GetDrawMode(path, fill, is_stroked)
    if not is_stroked.value or not raw.FPDFPageObj_GetMatrix(path, matrix):
        return [_bounds(path)]
    boxes, last = [], (0.0, 0.0)
    x, y = ctypes.c_float(), ctypes.c_float()
    for number in range(min(raw.FPDFPath_CountSegments(path), _MOST_STROKES)):
        segment = raw.FPDFPath_GetPathSegment(path, number)
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        point = (matrix.a * x.value + matrix.c * y.value + matrix.e, matrix.b * x.value + matrix.d * y.value + matrix.f)
        if raw.FPDFPathSegment_GetType(segment) == raw.FPDF_SEGMENT_LINETO:
            boxes.append((*last, *point))
        last = point
    return boxes


class _PageReader:
    def __init__(self, page: Any, text_page: Any, text: str) -> None:
        self.page, self.handle, self.text = page, text_page.raw, text
        self.box = page.get_bbox()
        self.types: dict[int | None, _Type] = {}
        self.x, self.y, self.rectangle = ctypes.c_double(), ctypes.c_double(), raw.FS_RECTF()
        self.tokens = [(token, self._type(token.start())) for token in _TOKEN.finditer(text)]
        turns = Counter(how.turns for _, how in self.tokens if how.turns is not None)
        self.turns = turns.most_common(1)[0][0] if turns else 0

    def sheet(self) -> tuple[Sheet, float, int]:
        """With the share of the page that pictures cover, and the number of shapes that are drawn on it."""
        left, bottom, right, top = self.box
        words = [word for token, how in self.tokens if how.turns == self.turns for word in self._words(token, how)]
        height = right - left if self.turns % 2 else top - bottom
        boxes: list[_Box] = []
        pictured = 0.0
        for number in range(raw.FPDFPage_CountObjects(self.page.raw)):
            thing = raw.FPDFPage_GetObject(self.page.raw, number)
            if raw.FPDFPageObj_GetType(thing) == raw.FPDF_PAGEOBJ_PATH:
                boxes += (self._upright_box(*box) for box in _strokes(thing))
            elif _is_picture(thing):
                x0, y0, x1, y1 = _bounds(thing)
                pictured += (x1 - x0) * (y1 - y0)
        across = [Rule((y0 + y1) / 2, x0, x1) for x0, y0, x1, y1 in boxes if y1 - y0 < _THICKEST_RULE < x1 - x0]
        down = [Rule((x0 + x1) / 2, y0, y1) for x0, y0, x1, y1 in boxes if x1 - x0 < _THICKEST_RULE < y1 - y0]
        sheet = Sheet(height, words + self._sideways(height), across, down)
        return sheet, pictured / max((right - left) * (top - bottom), 1), len(boxes)

    def _sideways(self, height: float) -> list[Word]:
        """Text up the side of a page, or in a turned table, is kept as one line in the middle of the page's foot."""
        turned = [token for token, how in self.tokens if how.turns not in (None, self.turns)]
        string = "".join(" " * self._follows_space(token.start()) + token[0] for token in turned).strip()
        return [Word(string, 0, 1, height * 0.9, 1, Look.PLAIN, False)] if string else []

    def _type(self, number: int) -> _Type:
        key = ctypes.cast(raw.FPDFText_GetTextObject(self.handle, number), ctypes.c_void_p).value
        if key not in self.types:
            matrix, name = raw.FS_MATRIX(), ctypes.create_string_buffer(128)
            raw.FPDFText_GetMatrix(self.handle, number, matrix)
            raw.FPDFText_GetFontInfo(self.handle, number, name, len(name), ctypes.c_int())
            font = name.value.decode("latin-1").rpartition("+")[2]
            size = raw.FPDFText_GetFontSize(self.handle, number) * math.hypot(matrix.c, matrix.d)
            quarters = math.atan2(matrix.b, matrix.a) / (math.pi / 2) if math.isfinite(matrix.a + matrix.b) else 0.5
            turns = round(quarters) % 4 if abs(quarters - round(quarters)) < 0.1 else None
            look = Look.MARKED if _SLANTED_NAME.search(font) else Look.PLAIN
            look = Look.BOLD if _BOLD_NAME.search(font) else look
            size = round(min(max(abs(size), 1), 1000), 1) if math.isfinite(size) else 1
            self.types[key] = _Type(size, look, turns, is_symbol_font(font))
        return self.types[key]

    def _upright(self, x: float, y: float) -> tuple[float, float]:
        """From the top left corner of the page, as it is held to read it."""
        left, bottom, right, top = self.box
        return ((x - left, top - y), (y - bottom, x - left), (right - x, y - bottom), (top - y, right - x))[self.turns]

    def _upright_box(self, left: float, bottom: float, right: float, top: float) -> _Box:
        (x0, y0), (x1, y1) = self._upright(left, bottom), self._upright(right, top)
        return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)

    def _follows_space(self, number: int) -> bool:
        """PDFium makes up a space for any gap, and Chinese is set with small gaps round its figures."""
        if not number or not self.text[number - 1].isspace():
            return False
        is_chinese = is_wide(self.text[number]) or is_wide(self.text[max(number - 2, 0)])
        return not (is_chinese and raw.FPDFText_IsGenerated(self.handle, number - 1) == 1)

    def _words(self, token: re.Match[str], how: _Type) -> list[Word]:
        word = self._word(token.start(), token.end(), how)
        count = len(word.string)
        # Chinese has no spaces, so one run of it may reach over several cells or lines, or leave room for a sign.
        if (
            count > 1
            and is_wide(word.string[0])
            and not 0.6 * count < (word.right - word.left) / how.size < count + 0.3
        ):
            return [self._word(number, number + 1, how) for number in range(*token.span())]
        return [word]

    def _word(self, start: int, end: int, how: _Type) -> Word:
        raw.FPDFText_GetCharOrigin(self.handle, start, self.x, self.y)
        raw.FPDFText_GetLooseCharBox(self.handle, end - 1, self.rectangle)
        left, baseline = self._upright(self.x.value, self.y.value)
        box = self.rectangle
        right = (
            self._upright_box(box.left, box.bottom, box.right, box.top)[2] if self.turns else box.right - self.box[0]
        )
        string = BULLET if how.is_symbol and end - start == 1 else self.text[start:end]
        return Word(string, left, right, baseline, how.size, how.look, self._follows_space(start))
