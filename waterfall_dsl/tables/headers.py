"""Tells a table's titles from its one or two rows of headers, and knows what a header means."""

import re
from collections.abc import Mapping
from itertools import zip_longest

from waterfall_dsl.core.text import half_width
from waterfall_dsl.tables.grid import Record
from waterfall_dsl.tables.names import column_key
from waterfall_dsl.tables.notation import is_figure
from waterfall_dsl.tables.units import UNIT

# A name, then a unit in brackets or after `_` or `/`, as in `本金(万元)` and `rate_%`.
HEADER_UNIT = re.compile(rf"(.+?)_?(?:[(\[](?:单位:)?(?:人民币|rmb_?|cny_?)?([^()]*)[)\]]|[_/]({UNIT}|%))")


# A heading above a column that makes it something else.
_QUALIFIER = re.compile("累计|上期|预计|cumulative|previous|to_date")


class Headers:
    """`names` gives the reader's name for each header that it knows."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = {name: name for name in names.values()} | dict(names)

    def parts(self, header: str) -> tuple[str, str] | None:
        """The reader's name for a header, and its unit."""
        key = column_key(header)
        if key in self._names:
            return self._names[key], ""
        found = HEADER_UNIT.fullmatch(key)
        if not found or found[1] not in self._names:
            return None
        name, bracketed_unit, joined_unit = found.groups("")
        return self._names[name], bracketed_unit or joined_unit

    def known(self, header: str) -> bool:
        return self.parts(header) is not None

    def split(self, sample: list[Record], by_spaces: bool, named_by_user: bool) -> tuple[list[Record], list[Record]]:
        """The rows of titles, and the rows of headers."""
        filled = [list(filter(None, cells)) for _, cells in sample]
        has_figure = [any(map(is_figure, cells)) for cells in filled]
        widths = [len(cells) for cells, figure in zip(filled, has_figure, strict=True) if figure]
        width = sorted(widths)[len(widths) // 2] if widths else 1
        first = next((place for place, cells in enumerate(filled) if not self._is_title(cells, width, by_spaces)), 0)
        if has_figure[first] and named_by_user:
            return sample[:first], []
        # Two rows of words, and then the data.
        if has_figure[first : first + 3] == [False, False, True] and filled[first + 1]:
            return sample[:first], sample[first : first + 2]
        if first > 0 and _is_upper_header(sample[first - 1][1], sample[first][1]):
            return sample[: first - 1], sample[first - 1 : first + 1]
        return sample[:first], sample[first : first + 1]

    def _is_title(self, filled: list[str], width: int, by_spaces: bool) -> bool:
        """`filled` are a row's cells that are not empty, and `width` is how many a row of data usually has."""
        if not filled:
            return True
        if is_figure(filled[0]):
            return False
        if ":" in half_width(filled[0]):
            return True
        if 2 * len(filled) <= width:
            return not all(map(self.known, filled))
        # Where spaces part the cells, a title of several words is cut into several cells.
        return by_spaces and len(filled) != width and not any(map(self.known, filled))

    def texts(self, heads: list[Record]) -> list[str]:
        """One header for each column."""
        rows = [cells for _, cells in heads]
        if not rows:
            return []
        if len(rows) == 1:
            return list(rows[0])
        headers, top = [], ""
        for above, below in zip_longest(*rows, fillvalue=""):
            # A merged cell is saved in its first column alone, so `top` carries on over the headers under it.
            if above or not below:
                top = above
            headers.append(self._joined(top, below))
        return headers

    def _joined(self, top: str, below: str) -> str:
        """The first reading of two headers that is known: `回收款（万元）` over `利息` may be `利息（万元）`."""
        if not below or below == top:
            return top
        bracketed = re.search(r"[(（][^()（）]*[)）]$", top)
        unit = bracketed[0] if bracketed else ""
        stem = top.removesuffix(unit)
        readings = [stem + below + unit, f"{top}({below})", f"{stem} {below}{unit}"]
        if not _QUALIFIER.search(column_key(top)):
            readings += [below + unit, below]
        return next(filter(self.known, readings), f"{top} {below}".strip())


def _is_upper_header(above: list[str], headers: list[str]) -> bool:
    """Merged cells can make the upper of two header rows as short as a title. But it fills a gap in the lower."""
    fills_gap = any(top and not below for top, below in zip(above, headers, strict=False))
    has_label = any(":" in half_width(top) for top in above)
    filled = [top for top in above if top]
    return fills_gap and not has_label and len(filled) > 1
