"""Reads a PDF from where its words stand: furniture goes, then come ruled tables, columns, lines and paragraphs."""

from collections import Counter
from collections.abc import Sequence
from itertools import count, pairwise

from waterfall_dsl.core.diagnostics import Diagnostic, warning
from waterfall_dsl.core.text import listing
from waterfall_dsl.documents.blocks import ocr
from waterfall_dsl.documents.blocks.characters import is_wide, plain_characters
from waterfall_dsl.documents.blocks.columns import Column, columns_of
from waterfall_dsl.documents.blocks.furniture import EDGE, EdgeLine, find_furniture
from waterfall_dsl.documents.blocks.geometry import Piece, Sheet, Word, pieces_of, row_text, rows_of, usual_size
from waterfall_dsl.documents.blocks.grids import Box, unfold
from waterfall_dsl.documents.blocks.hyphens import Joiner
from waterfall_dsl.documents.blocks.labels import is_label
from waterfall_dsl.documents.blocks.line_tables import column_blocks
from waterfall_dsl.documents.blocks.lines import Line, Paragrapher, spaces_paragraphs
from waterfall_dsl.documents.blocks.model import Block, Cell, Pages, Unread
from waterfall_dsl.documents.blocks.pdfium import ReadPage, read_pages
from waterfall_dsl.documents.blocks.ruled import RuledTable, ruled_tables
from waterfall_dsl.documents.blocks.text import Look, Place, Run, is_bold, text_of

# Running headers stand in this share of the page's height, at its top or its foot.
_MARGIN = 0.085
# Lines this much further apart than usual have a gap between them.
_GAP = 1.25
_SMALL = 0.93
_LEAST_LINES_AT_MARGIN = 3


def read_pdf(data: bytes, name: str) -> tuple[Pages, Joiner]:
    read = _read(data, name)
    sheets = [page.sheet for page in read]
    rows = [rows_of(pieces_of(sheet.words)) for sheet in sheets]
    joiner = Joiner(lambda: "\n".join(row_text([piece]) for sheet in sheets for piece in pieces_of(sheet.words)))
    furniture = find_furniture([_edge_lines(its_rows, sheet) for its_rows, sheet in zip(rows, sheets, strict=True)])
    layout = _Layout(rows, joiner)
    columns = []
    for page, (sheet, its_rows, (top, foot, _)) in enumerate(zip(sheets, rows, furniture, strict=True), start=1):
        edges = [*its_rows[:top], *its_rows[len(its_rows) - foot :]]
        gone = {word for row in edges for piece in row for word in piece.words}
        columns.append(layout.columns(sheet._replace(words=[word for word in sheet.words if word not in gone]), page))
    only_lines = ([one for one in column if isinstance(one, Line)] for page in columns for column in page)
    paragrapher = Paragrapher(joiner, spaces_paragraphs(only_lines))
    blocks = [[block for column in page for block in column_blocks(column, paragrapher)] for page in columns]
    for page, one in enumerate(read, start=1):
        if one.is_picture and not one.is_recognised:
            blocks[page - 1].append(Unread(Place(page, 1)))
    recognised = frozenset(page for page, one in enumerate(read, start=1) if one.is_recognised)
    return Pages(blocks, [one.printed_number for one in furniture], _warnings(read, name), recognised), joiner


def read_pdf_lines(data: bytes, name: str) -> tuple[str, list[Diagnostic]]:
    """Only its printed lines, with a form feed between pages."""
    read = _read(data, name)
    return plain_characters("\n\f".join(page.text for page in read)), _warnings(read, name)


def _read(data: bytes, name: str) -> list[ReadPage]:
    return read_pages(data, name, ocr.recognise if ocr.is_installed() else None)


def _warnings(read: Sequence[ReadPage], name: str) -> list[Diagnostic]:
    found = []
    if unread := [page for page, one in enumerate(read, start=1) if one.is_picture and not one.is_recognised]:
        hint = "Text recognition (OCR) found no words in it. Look at it yourself."
        if not ocr.is_installed():
            hint = "To read it by text recognition (OCR), install the `ocr` extra. Or look at it yourself."
        message = f"page {unread[0]} is a picture, and is unread" if len(unread) == 1 else ""
        found.append(
            warning("unread-page", message or f"pages {_listed(unread)} are pictures, and are unread", name, hint)
        )
    if recognised := [page for page, one in enumerate(read, start=1) if one.is_recognised]:
        pages = f"page {recognised[0]} was" if len(recognised) == 1 else f"pages {_listed(recognised)} were"
        hint = "It can misread a digit or drop a line. Check what matters against the page."
        found.append(warning("recognised-page", f"{pages} read by text recognition (OCR)", name, hint))
    return found


def _listed(pages: Sequence[int]) -> str:
    runs: list[list[int]] = []
    for page in pages:
        if runs and runs[-1][-1] == page - 1:
            runs[-1].append(page)
        else:
            runs.append([page])
    return listing([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs], most=len(runs))


def _edge_lines(rows: Sequence[list[Piece]], sheet: Sheet) -> list[EdgeLine]:
    """In a page with narrow margins the text itself reaches the edge, so a header must also stand clear of it."""
    lines = []
    for place in range(len(rows)) if len(rows) <= 2 * EDGE else (*range(EDGE), *range(len(rows) - EDGE, len(rows))):
        first = rows[place][0]
        inward = rows[place + 1 : place + 2] if first.baseline < sheet.height / 2 else rows[max(place - 1, 0) : place]
        is_clear = all(abs(row[0].baseline - first.baseline) > 2 * first.size for row in inward)
        is_near_edge = not _MARGIN < first.baseline / max(sheet.height, 1) < 1 - _MARGIN
        lines.append(EdgeLine(plain_characters(row_text(rows[place])), is_near_edge and len(rows[place]) < 4, is_clear))
    return lines


class _Layout:
    """What is usual in the whole document: its size of type, its spacing of lines, and its right margin."""

    def __init__(self, pages: Sequence[Sequence[list[Piece]]], joiner: Joiner) -> None:
        self.joiner = joiner
        sizes, spacings, rights = Counter[float](), Counter[float](), Counter[int]()
        for above, row in (pair for rows in pages for pair in pairwise(rows)):
            if above[0].right - above[0].left > 15 * above[0].size:
                sizes[row[0].size] += 1
                rights[round(above[-1].right / 4) * 4] += 1
                if above[0].size == row[0].size and row[0].baseline - above[0].baseline > row[0].size:
                    spacings[round((row[0].baseline - above[0].baseline) / row[0].size, 1)] += 1
        self.size = sizes.most_common(1)[0][0] if sizes else 0
        # Where every paragraph is one line, the commonest spacing is a gap, so the least that is common is taken.
        self.spacing = min((one for one, times in spacings.items() if times * 5 >= spacings.total()), default=1.2)
        self.margin = _margin(list(rights.elements()))
        self._line_numbers = count(1)

    def columns(self, sheet: Sheet, page: int) -> list[list[Line | Block]]:
        self._line_numbers = count(1)
        tables, words = ruled_tables(sheet)
        # A table takes its place among the lines as a piece with no words.
        stand_ins = {(table.left, table.top): table for table in tables}
        pieces = [*pieces_of(words), *(Piece([], table.left, table.right, table.top, 1) for table in tables)]
        marks = {word.string for piece in pieces for word in piece.words[1:] if _is_raised(word, piece)}
        return [self._column(column, page, stand_ins, marks) for column in columns_of(pieces)]

    def _column(
        self, column: Column, page: int, tables: dict[tuple[float, float], RuledTable], marks: set[str]
    ) -> list[Line | Block]:
        rows = rows_of(column.pieces)
        rights = [row[-1].right for row in rows]
        margin = _margin(rights)
        if column.is_whole and sum(right > margin - self.size for right in rights) < _LEAST_LINES_AT_MARGIN:
            margin = max(margin, self.margin)
        start = min(piece.left for piece in column.pieces)
        found: list[Line | Block] = []
        above = None
        for row in rows:
            for piece in (piece for piece in row if not piece.words):
                found += self._table(tables[piece.left, piece.baseline], page)
            if (row := [piece for piece in row if piece.words]) and (line := self._line(row, above, margin, page)):
                room = (line.left - start, margin - line.right)
                is_centred = min(room) > 3 * line.size and abs(room[0] - room[1]) < line.size
                is_note = (
                    line.size < _SMALL * self.size and _first_word(row) in marks and line.left < start + 3 * line.size
                )
                shifted = {edge: getattr(line, edge) - column.shift for edge in ("left", "right", "margin")}
                found.append(line._replace(is_centred=is_centred, starts_footnote=is_note, **shifted))
                above = row
        return found

    def _table(self, table: RuledTable, page: int) -> list[Block]:
        paragrapher, rows = Paragrapher(self.joiner, expects_gaps=False), []
        for cells in table.rows:
            boxes = []
            for cell in cells:
                its_rows = rows_of(pieces_of(cell.words))
                lines = [self._line(row, above, cell.right - 4, page) for above, row in pairwise([[], *its_rows])]
                if blocks := list[Block](paragrapher.paragraphs([line for line in lines if line])):
                    boxes.append(Box(blocks, cell.first, cell.end, 0))
            rows.append(boxes)
        return unfold(rows)

    def _line(self, row: list[Piece], above: list[Piece] | None, margin: float, page: int) -> Line | None:
        place = Place(page, next(self._line_numbers))
        size = usual_size([word for piece in row for word in piece.words])
        main = next((piece for piece in row if piece.size == size), row[0])
        runs = [_runs(piece, main) for piece in row]
        whole = list(runs[0])
        for (before, after), its_runs in zip(pairwise(row), runs[1:], strict=True):
            is_stretched = is_wide(before.words[-1].string[-1]) and after.left - before.right < 2 * size
            whole += its_runs if is_stretched and not is_label(row_text([before])) else [(" ", Look.PLAIN), *its_runs]
        text = text_of(whole, place)
        if not text.string:
            return None
        texts = [text_of(its_runs, place) for its_runs in runs] if len(row) > 1 else [text]
        cells = [Cell(one, piece.left, piece.right) for one, piece in zip(texts, row, strict=True) if one.string]
        drop = main.baseline - max(piece.baseline for piece in above) if above else 0
        has_gap = drop > _GAP * self.spacing * size
        return Line(text, cells, row[0].left, row[-1].right, margin, size, has_gap, is_bold=is_bold(whole))


def _margin(rights: Sequence[float]) -> float:
    """A few lines stick out: punctuation that hangs, or a wide table."""
    return sorted(rights)[len(rights) * 9 // 10] if rights else 0


def _is_raised(word: Word, line: Piece) -> bool:
    return word.size < 0.9 * line.size and word.baseline < line.baseline - 0.15 * line.size


def _first_word(row: Sequence[Piece]) -> str:
    return row[0].words[0].string


def _runs(piece: Piece, line: Piece) -> list[Run]:
    runs: list[Run] = []
    for place, word in enumerate(piece.words):
        if place and word.follows_space and word.left - piece.words[place - 1].right > 0.08 * word.size:
            runs.append((" ", runs[-1][1] if runs[-1][1] is word.look else Look.PLAIN))
        runs.append((word.string, Look.RAISED if _is_raised(word, line) else word.look))
    return runs
