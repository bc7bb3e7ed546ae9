"""Reads HTML, as it is filed with the SEC or saved by a word processor. Nothing that a page links to is fetched.

One walk goes through the elements. Words gather as runs until a block's edge makes them a paragraph. That goes to the
table cell that is open, or else to the page.
"""

import re
from typing import NamedTuple

import attrs
from lxml import etree

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.documents.blocks.characters import BULLET
from waterfall_dsl.documents.blocks.css import UNSTYLED, Style, class_rules, is_symbol_font, points, style_of
from waterfall_dsl.documents.blocks.flow import struck_out, without_furniture
from waterfall_dsl.documents.blocks.grids import Box, unfold
from waterfall_dsl.documents.blocks.model import Block, Pages, Paragraph
from waterfall_dsl.documents.blocks.numerals import written
from waterfall_dsl.documents.blocks.text import MARK, Look, Place, Run, is_bold, plain_text, text_of

_HEADINGS = {f"h{level}": level for level in range(1, 7)}
_BLOCKS = frozenset(
    "p div center li ul ol dl dt dd blockquote pre hr table caption tr td th body section article aside header footer "
    "main nav figure figcaption address".split()
) | frozenset(_HEADINGS)
_UNSEEN = frozenset(("script", "style", "title", "template", "noscript", "svg", "ix:header"))
_BOLD, _MARKED = frozenset(("b", "strong", *_HEADINGS)), frozenset(("i", "em", "u", "dfn"))
_INDENTED = frozenset(("ul", "ol", "dd", "blockquote"))
_LIST_INDENT = 30
_LIST_FORMATS = {"a": "lowerLetter", "A": "upperLetter", "i": "lowerRoman", "I": "upperRoman", "disc": "bullet"}
_LIST_FORMATS |= {"lower-alpha": "lowerLetter", "upper-alpha": "upperLetter", "lower-latin": "lowerLetter"}
_LIST_FORMATS |= {"lower-roman": "lowerRoman", "upper-roman": "upperRoman", "none": "none"}
_FILING_HEADER = re.compile(r"\A\s*<DOCUMENT>.{0,600}?<TEXT>", re.S)
_MARK = re.compile(MARK)
_EMPTY_LINE = re.compile(r"\n\s*\n")
_MOST_COLUMNS = 1000


class _Context(NamedTuple):
    """What an element hands down to those inside it."""

    look: Look = Look.PLAIN
    margin: float = 0
    first_line: float = 0
    size: float = 0
    is_centred: bool = False
    heading_level: int = 0
    is_symbol: bool = False


@attrs.define
class _Table:
    indent: float
    rows: list[list[Box]] = attrs.Factory(list)
    column: int = 0
    # How far the cells so far reach, in points.
    reach: float = 0
    # For each column that a cell from above reaches into, the last row that it reaches.
    taken: dict[int, int] = attrs.Factory(dict)


@attrs.define
class _List:
    format: str
    count: int


def read_html(text: str, name: str) -> Pages:
    # The SEC puts a few lines of its own before the page. Their ends are kept, so that lines count as in the file.
    text = _FILING_HEADER.sub(lambda header: "\n" * header[0].count("\n"), text, count=1)
    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True, remove_pis=True, huge_tree=True)
    root = etree.fromstring(text.encode("utf-8", "replace"), parser) if text.strip() else None
    if any(fault.level == etree.ErrorLevels.FATAL for fault in parser.error_log):
        hint = "Open it in a browser, and print it to a PDF."
        raise refuse("limit", "the page's elements are nested too deeply to read it all", name, hint)
    if root is None:
        return Pages([[]], [""])
    walk = _Walk(root)
    pages = without_furniture(walk.pages())
    return attrs.evolve(pages, warnings=[struck_out(walk.struck, name)] if walk.struck else [])


def preformatted(text: str) -> str | None:
    """An old filing is typed text inside `<pre>`, and is best read as that."""
    inside = re.findall(r"(?is)<pre\b[^<>]*>(.*?)(?:</pre>|$)", text) if re.search("<(?:pre|PRE)", text) else []
    if sum(map(len, inside)) * 10 < len(text) * 9:
        return None
    import html

    return html.unescape(re.sub(r"<(?!PAGE>)[^<>\n]*>", "", text))


class _Walk:
    def __init__(self, root: etree._Element) -> None:
        self.root = root
        self.classes = class_rules(" ".join(sheet.text or "" for sheet in root.iter("style")))
        self.done: list[list[Block]] = [[]]
        self.open_cells: list[list[Block]] = []
        self.tables: list[_Table] = []
        self.lists: list[_List] = []
        self.contexts = [_Context()]
        self.styles = [UNSTYLED]
        self.runs: list[Run] = []
        # Where the paragraph's first word stood, and how it was set.
        self.line = 1
        self.opening: _Context | None = None
        self.label = ""
        self.follows_break = False
        self.struck = 0

    def pages(self) -> list[list[Block]]:
        walk = etree.iterwalk(self.root, events=("start", "end"))
        spacer = None
        for event, element in walk:
            if event == "end":
                if element is not spacer:
                    self._leave(element)
            elif element.tag == "td" and not len(element) and not (element.text or "").strip():
                # Most of a filing's elements are empty cells, which only take up a column.
                self._end_cell(element, self._style(element), [])
                spacer = element
            elif not self._enter(element):
                walk.skip_subtree()
        self._end_paragraph()
        return self.done

    def _style(self, element: etree._Element) -> Style:
        declarations = element.get("style") or ""
        if self.classes and (names := element.get("class")):
            declarations = ";".join([*(self.classes.get(name, "") for name in names.split()), declarations])
        return style_of(declarations) if declarations else UNSTYLED

    def _enter(self, element: etree._Element) -> bool:
        """Whether to go on into it."""
        tag, style = str(element.tag), self._style(element)
        self.styles.append(style)
        is_struck = style.is_struck or tag in ("del", "s", "strike")
        if style.is_hidden or is_struck or tag in _UNSEEN:
            self.struck += is_struck
            self.styles[-1] = style._replace(is_hidden=True)
            self.contexts.append(self.contexts[-1])
            return False
        if tag in _BLOCKS or style.is_block or style.breaks_before:
            self._end_paragraph()
            self._start_block(element, tag, style)
        else:
            self.contexts.append(_inline_context(self.contexts[-1], element, tag, style))
            if tag == "br":
                self._break_line()
        if tag == "pre":
            self._add_paragraphs(element)
        elif words := element.text:
            self._add(words, element)
        return True

    def _leave(self, element: etree._Element) -> None:
        tag, style = str(element.tag), self.styles.pop()
        if (tag in _BLOCKS or style.is_block or style.breaks_after) and not style.is_hidden:
            self._end_paragraph()
            self._end_block(element, tag, style)
        elif style.keeps_room:
            self.runs.append((" ", Look.PLAIN))
        self.contexts.pop()
        if words := element.tail:
            self._add(words, element)

    def _start_block(self, element: etree._Element, tag: str, style: Style) -> None:
        outer = self.contexts[-1]
        if style.breaks_before:
            self._new_page()
        if tag in ("td", "th"):
            self.open_cells.append([])
            outer = _Context(outer.look, size=outer.size)
        elif tag == "table":
            self.tables.append(_Table(outer.margin + style.margin))
        elif tag == "tr" and self.tables:
            table = self.tables[-1]
            table.rows.append([])
            table.column, table.reach = 0, 0
        elif tag in ("ol", "ul"):
            kind = style.list_type or element.get("type") or ""
            numbering = _LIST_FORMATS.get(kind, "decimal") if tag == "ol" or kind == "none" else "bullet"
            self.lists.append(_List(numbering, _count(element, "start") - 1))
        elif tag == "li" and self.lists:
            self._label_item(self.lists[-1], element)
        self.follows_break = self.follows_break or style.is_column
        self.contexts.append(_block_context(outer, element, tag, style))

    def _label_item(self, items: _List, element: etree._Element) -> None:
        items.count = _count(element, "value", items.count + 1)
        numeral = written(items.count, items.format) or ""
        self.label = f"{numeral}." if numeral.isalnum() else numeral

    def _end_block(self, element: etree._Element, tag: str, style: Style) -> None:
        if tag in ("td", "th"):
            self._end_cell(element, style, self.open_cells.pop())
        elif tag == "table":
            self._blocks.extend(unfold(self.tables.pop().rows))
        elif tag in ("ol", "ul"):
            self.lists.pop()
        if style.breaks_after:
            self._new_page()

    def _end_cell(self, element: etree._Element, style: Style, blocks: list[Block]) -> None:
        if not self.tables or not self.tables[-1].rows:
            self._blocks.extend(blocks)
            return
        table = self.tables[-1]
        while table.taken.get(table.column, 0) >= len(table.rows):
            table.column += 1
        left = table.column
        table.column += min(_count(element, "colspan"), _MOST_COLUMNS)
        if element.get("rowspan"):
            last_row = len(table.rows) + _count(element, "rowspan") - 1
            table.taken |= dict.fromkeys(range(left, min(table.column, _MOST_COLUMNS)), last_row)
        if blocks:
            table.rows[-1].append(Box(blocks, left, table.column, table.indent + table.reach))
        # Only the first few cells can be a list's indent and label.
        if left < 4:
            table.reach += style.width or points(element.get("width") or "")

    @property
    def _blocks(self) -> list[Block]:
        return self.open_cells[-1] if self.open_cells else self.done[-1]

    def _new_page(self) -> None:
        """One break is often marked twice, after a page and before the next."""
        if self.done[-1]:
            self.done.append([])

    def _add(self, words: str, element: etree._Element) -> None:
        context = self.contexts[-1]
        if self.opening is None:
            if words.isspace() and "%" not in words and (words.isascii() or len(words) < 2):
                return
            if not words.isspace():
                self.opening, self.line = context, element.sourceline or self.line
        if context.is_symbol and len(words.strip()) == 1:
            words = f"{BULLET} "
        self.runs.append((words, context.look))

    def _add_paragraphs(self, element: etree._Element) -> None:
        for words in _EMPTY_LINE.split(element.text or ""):
            self._end_paragraph()
            self._add(words, element)

    def _break_line(self) -> None:
        """A line break after a whole clause is how some pages part their paragraphs."""
        tail = "".join(words for words, _ in self.runs[-3:]).rstrip()
        if tail.endswith((".", ";", ":", "; and", "。", "；", "：")):
            self._end_paragraph()
        else:
            self.runs.append((" ", Look.PLAIN))

    def _end_paragraph(self) -> None:
        runs, context = self.runs, self.opening
        if context is None:
            runs.clear()
            return
        self.runs, self.opening = [], None
        if self.label:
            runs.insert(0, (f"{self.label} ", Look.PLAIN))
            self.label = ""
        place = Place(len(self.done), self.line)
        text = plain_text(runs[0][0], place) if len(runs) == 1 and not runs[0][1] else text_of(runs, place)
        if text.string:
            indent, is_all_bold = context.margin + context.first_line, bool(text.emphasis) and is_bold(runs)
            level, is_centred = context.heading_level, context.is_centred
            self._blocks.append(
                Paragraph(text, indent, context.size, is_all_bold, is_centred, level, False, self.follows_break)
            )
            self.follows_break = False


def _count(element: etree._Element, attribute: str, otherwise: int = 1) -> int:
    value = element.get(attribute)
    return max(int(value), 1) if value and value.isdecimal() and len(value) < 5 else otherwise


def _look(outer: Look, tag: str, style: Style) -> Look:
    if outer is Look.RAISED or tag == "sup" or style.is_raised:
        return Look.RAISED
    if style.is_bold or (style.is_bold is None and (tag in _BOLD or outer is Look.BOLD)):
        return Look.BOLD
    if style.is_marked or (style.is_marked is None and (tag in _MARKED or outer is Look.MARKED)):
        return Look.MARKED
    return Look.PLAIN


def _inline_context(outer: _Context, element: etree._Element, tag: str, style: Style) -> _Context:
    look = _look(outer.look, tag, style)
    # A word processor writes a footnote's number as a link back to its mark, and may not raise it.
    if tag == "a" and (element.get("name") or element.get("id")) and (element.get("href") or "").startswith("#"):
        look = Look.RAISED if _MARK.fullmatch("".join(element.itertext()).strip()) else look
    is_symbol = style.is_symbol or (tag == "font" and is_symbol_font(element.get("face") or ""))
    if look is outer.look and not style.size and not is_symbol:
        return outer
    size = outer.size if look is Look.RAISED else style.size or outer.size
    return _Context(look, outer.margin, outer.first_line, size, outer.is_centred, outer.heading_level, is_symbol)


def _block_context(outer: _Context, element: etree._Element, tag: str, style: Style) -> _Context:
    if style is UNSTYLED and tag in ("td", "tr"):
        return outer
    alignment = element.get("align")
    is_centred = alignment.lower() == "center" and tag != "table" if alignment else outer.is_centred or tag == "center"
    # A column's margin sets it beside the other, and indents nothing.
    margin = 0 if style.is_column else style.margin or (_LIST_INDENT if tag in _INDENTED else 0)
    return _Context(
        _look(outer.look, tag, style),
        outer.margin + margin,
        outer.first_line if style.first_line is None else style.first_line,
        style.size or outer.size,
        is_centred if style.is_centred is None else style.is_centred,
        _HEADINGS.get(tag, outer.heading_level),
        style.is_symbol,
    )
