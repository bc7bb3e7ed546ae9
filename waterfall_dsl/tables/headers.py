"""Tells a table's titles from its one or two rows of headers, and knows what a header means."""

import re
from collections.abc import Mapping
from itertools import zip_longest

from waterfall_dsl.core.text import half_width
from waterfall_dsl.tables.cells import is_figure
from waterfall_dsl.tables.grid import Record
from waterfall_dsl.tables.names import column_key
from waterfall_dsl.tables.units import UNIT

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
        return (self._names[found[1]], found[2] or found[3] or "") if found and found[1] in self._names else None

    def known(self, header: str) -> bool:
        return self.parts(header) is not None

    def _is_unknown(self, cells: list[str]) -> bool:
        return not any(map(self.known, cells))

    def split(self, sample: list[Record], by_spaces: bool, named_by_user: bool) -> tuple[list[Record], list[Record]]:
        """The rows of titles, and the rows of headers."""
        filled = [list(filter(None, cells)) for _, cells in sample]
        has_figure = [any(map(is_figure, cells)) for cells in filled]
        widths = sorted(len(cells) for cells, figure in zip(filled, has_figure, strict=True) if figure) or [1]
        width = widths[len(widths) // 2]

        def is_title(cells: list[str]) -> bool:
            labelled = ":" in half_width(cells[0]) and not is_figure(cells[0]) if cells else True
            short = 2 * len(cells) <= width or (by_spaces and len(cells) != width and self._is_unknown(cells))
            return labelled or (short and not is_figure(cells[0]) and not all(map(self.known, cells)))

        first = next((place for place, cells in enumerate(filled) if not is_title(cells)), 0)
        if has_figure[first] and named_by_user:
            return sample[:first], []
        if (
            first + 2 < len(sample)
            and not has_figure[first]
            and not has_figure[first + 1]
            and has_figure[first + 2]
            and len(filled[first + 1]) > 0
        ):
            return sample[:first], sample[first : first + 2]
        above = sample[first - 1][1] if first else []
        if (
            any(top and not own for top, own in zip(above, sample[first][1], strict=False))
            and not any(":" in half_width(top) for top in above)
            and len(filled[first - 1]) > 1
        ):
            return sample[: first - 1], sample[first - 1 : first + 1]
        return sample[:first], sample[first : first + 1]

    def texts(self, heads: list[Record]) -> list[str]:
        """One header for each column."""
        if len(heads) < 2:
            return list(heads[0][1]) if heads else []
        headers, top = [], ""
        for above, below in zip_longest(heads[0][1], heads[1][1], fillvalue=""):
            # A merged cell is saved in its first column alone.
            top = above or (top if below else "")
            unit = found[0] if (found := re.search(r"[(（][^()（）]*[)）]$", top)) else ""
            stem = top.removesuffix(unit)
            choices = [stem + below + unit, f"{top}({below})", f"{stem} {below}{unit}"]
            choices += [] if _QUALIFIER.search(column_key(top)) else [below + unit, below]
            headers.append(
                top if not below or below == top else next(filter(self.known, choices), f"{top} {below}".strip())
            )
        return headers
