"""Joins what the printing parted: a sentence or a table that goes over a page, and a label that stands alone."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from waterfall_dsl.documents.blocks.characters import ends_clause, ends_sentence, has_wide, is_wide
from waterfall_dsl.documents.blocks.grids import FIGURE
from waterfall_dsl.documents.blocks.hyphens import Joiner
from waterfall_dsl.documents.blocks.labels import is_label, label_at_start, starts_item_or_division
from waterfall_dsl.documents.blocks.model import Block, Cell, Grid, Paragraph
from waterfall_dsl.documents.blocks.text import joined

# No sentence or heading ends with one of these.
_UNFINISHED = re.compile(r"(?:\b(?:the|an?|of|to|in|on|by|for|with|from|that|such|any|and|or)|[,，、的和与及])$")
_SHORTEST_WRAPPED = 60


def rejoined(blocks: Sequence[Block], joiner: Joiner) -> list[Block]:
    result: list[Block | list[Paragraph]] = []
    for block in _without_page_numbers(blocks):
        last = result[-1] if result else None
        if isinstance(block, Paragraph) and isinstance(last, list) and _goes_on(last[-1], block):
            last.append(block)
        elif isinstance(block, Paragraph):
            result.append([block])
        elif isinstance(block, Grid) and isinstance(last, Grid) and (rows := _more_rows(last, block)):
            last.rows.extend(rows)
        else:
            result.append(block)
    return [_as_one(one, joiner) if isinstance(one, list) else one for one in result]


def _without_page_numbers(blocks: Sequence[Block]) -> Iterator[Block]:
    """A file that was converted from another keeps that one's page numbers, in the middle of its own pages."""
    numbers = {
        place: int(block.text.string)
        for place, block in enumerate(blocks)
        if isinstance(block, Paragraph) and len(block.text.string) < 4 and block.text.string.isdecimal()
    }
    places = list(numbers)
    strays: set[int] = set()
    for run in zip(places, places[1:], places[2:], strict=False):
        if all(numbers[later] == numbers[earlier] + 1 and later - earlier > 2 for earlier, later in pairwise(run)):
            strays.update(run)
    for place, block in enumerate(blocks):
        if place not in strays:
            yield block._replace(follows_break=True) if place - 1 in strays and isinstance(block, Paragraph) else block


def _as_one(parts: Sequence[Paragraph], joiner: Joiner) -> Paragraph:
    first = parts[0]
    if len(parts) == 1:
        return first
    texts = [part.text for part in parts]
    if is_label(first.text.string):
        texts[:2] = [joined(texts[:2])]
    is_bold = all(part.is_bold for part in parts[is_label(first.text.string) :])
    return first._replace(text=joiner.join(texts), is_bold=is_bold, fills_last_line=parts[-1].fills_last_line)


def _goes_on(first: Paragraph, second: Paragraph) -> bool:
    before, after = first.text.string, second.text.string
    if is_label(before):
        return not FIGURE.fullmatch(after) and (len(after) > _SHORTEST_WRAPPED or not re.fullmatch(r"\d+\.\d+", before))
    if first.heading_level or second.heading_level or ends_clause(before):
        return bool(first.fills_last_line and second.follows_break and _is_plain_prose(second) and after[0].islower())
    if starts_item_or_division(after):
        # `under clause` / `(6) above` is one sentence. `the Class B Notes,` / `(4) to pay` is two items.
        is_unfinished = before[-1].isalpha() and bool(_UNFINISHED.search(before[-8:]) or first.fills_last_line)
        return second.follows_break and is_unfinished and not label_at_start(before) and not has_wide(after[:20])
    if not second.follows_break and is_wide(before[-1]):
        return len(before) > _SHORTEST_WRAPPED and ends_clause(after) and not first.is_bold
    if not second.follows_break:
        return after[0].islower() and before[-1].islower() and len(before) > _SHORTEST_WRAPPED and not first.is_bold
    return _is_cut(first, second)


def _is_plain_prose(paragraph: Paragraph) -> bool:
    return not paragraph.is_bold and not paragraph.is_centred and not starts_item_or_division(paragraph.text.string)


def _is_cut(first: Paragraph, second: Paragraph) -> bool:
    """The first ends in the middle of a clause, and the second starts a page."""
    before, after = first.text.string, second.text.string
    if after[0].islower() or _UNFINISHED.search(before[-8:]):
        return True
    if second.is_bold != first.is_bold or second.is_centred or first.is_centred:
        return False
    if first.fills_last_line is not None:
        return first.fills_last_line
    is_long = len(before) * (2 if has_wide(before) else 1) > _SHORTEST_WRAPPED
    return (is_long and not first.is_bold) or (
        bool(label_at_start(before)) and not ends_sentence(after) and ends_clause(after)
    )


def _more_rows(first: Grid, second: Grid) -> list[list[Cell]]:
    """The rows with which the second goes on from the page before, without any headings that it repeats."""
    if second.place.page == first.rows[-1][0].text.place.page:
        return []
    repeated = 0
    for ours, theirs in zip(first.rows, second.rows, strict=False):
        if [cell.text.string for cell in ours] != [cell.text.string for cell in theirs]:
            break
        repeated += 1
    rest = second.rows[repeated:]
    if not rest or len(rest[0]) != len(first.rows[-1]):
        return []
    has_figures = any(FIGURE.fullmatch(cell.text.string) for cell in rest[0][1:])
    if not repeated and not has_figures and any(FIGURE.fullmatch(cell.text.string) for cell in first.rows[-1]):
        return []
    return _in_columns_of(first.rows[-1], rest)


def _in_columns_of(model: Sequence[Cell], rows: Sequence[list[Cell]]) -> list[list[Cell]]:
    """The next page may lay its columns out afresh."""
    columns = list(zip(rows[0], model, strict=True))
    placed = []
    for row in rows:
        if len(row) == len(model):
            placed.append([Cell(cell.text, old.left, old.right) for cell, old in zip(row, model, strict=True)])
        else:
            nearest = [min(columns, key=lambda pair: abs(pair[0].right - cell.right))[1] for cell in row]
            placed.append([Cell(cell.text, old.left, old.right) for cell, old in zip(row, nearest, strict=True)])
    return placed
