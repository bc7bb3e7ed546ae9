"""Reference rates that are built in. A deal's own `index` of the same name replaces one."""

from datetime import date
from fractions import Fraction

import attrs

KNOWN_THROUGH = date(2026, 8, 20)

# Date of each change, then the one-year and the over-five-year loan prime rate in percent.
_LPR = """
2019-08-20 4.25 4.85    2019-09-20 4.20 4.85    2019-11-20 4.15 4.80    2020-02-20 4.05 4.75
2020-04-20 3.85 4.65    2021-12-20 3.80 4.65    2022-01-20 3.70 4.60    2022-05-20 3.70 4.45
2022-08-22 3.65 4.30    2023-06-20 3.55 4.20    2023-08-21 3.45 4.20    2024-02-20 3.45 3.95
2024-07-22 3.35 3.85    2024-10-21 3.10 3.60    2025-05-20 3.00 3.50
"""


@attrs.frozen
class BuiltInIndex:
    title: str
    changes: tuple[tuple[date, Fraction], ...]


def _lpr(column: int) -> tuple[tuple[date, Fraction], ...]:
    cells = _LPR.split()
    changes: list[tuple[date, Fraction]] = []
    for day, percent in zip(cells[::3], cells[column::3], strict=True):
        rate = Fraction(percent) / 100
        if not changes or changes[-1][1] != rate:
            changes.append((date.fromisoformat(day), rate))
    return tuple(changes)


BUILT_IN_INDEXES = {
    "lpr_1y": BuiltInIndex("一年期贷款市场报价利率", _lpr(1)),
    "lpr_5y": BuiltInIndex("五年期以上贷款市场报价利率", _lpr(2)),
    "pboc_1y": BuiltInIndex("一年期贷款基准利率", ((date(2015, 10, 24), Fraction("0.0435")),)),
    "pboc_5y": BuiltInIndex("五年期以上贷款基准利率", ((date(2015, 10, 24), Fraction("0.049")),)),
}
