"""Decrement tables as prospectuses lay them out: as text, CSV, a workbook and JSON."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby
from typing import NamedTuple

import attrs

from waterfall_dsl.core.text import plural
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.formats import aligned, rows_as_csv
from waterfall_dsl.valuation.decrement import Decrement, DecrementTable

_Value = float | date | None
TOO_SMALL_TO_SHOW = "*"


class Line(NamedTuple):
    """One row of a table as it is laid out. The values of a line of `percentages` are fractions."""

    label: str | date
    values: Sequence[_Value]
    percentages: bool


def _percentage_lines(result: Decrement, table: DecrementTable, say: Language) -> Iterator[Line]:
    """They end on the first date on which nothing is left at any speed."""
    start = result.start if result.from_position else say("Closing", "信托生效日")
    yield Line(start, [table.starting] * len(table.speeds), percentages=True)
    last_owing = max((place for place, row in enumerate(table.rows) if any(row.outstanding)), default=-1)
    for row in table.rows[: last_owing + 2]:
        yield Line(row.date, row.outstanding, percentages=True)


def _life_lines(result: Decrement, table: DecrementTable, say: Language) -> list[Line]:
    if not result.calls:
        return [
            Line(say("Average life (years)", "加权平均期限（年）"), table.wal_to_maturity, percentages=False),
            Line(say("Expected maturity", "预期到期日"), table.retired_at_maturity, percentages=False),
        ]
    return [
        Line(say("Average life to call (years)", "加权平均期限（年，回购）"), table.wal_to_call, False),
        Line(say("Average life to maturity (years)", "加权平均期限（年，不回购）"), table.wal_to_maturity, False),
        Line(say("Expected maturity with the call", "预期到期日（回购）"), table.retired_at_call, False),
        Line(say("Expected maturity without it", "预期到期日（不回购）"), table.retired_at_maturity, False),
    ]


def lines_of(result: Decrement, table: DecrementTable, say: Language, lives_only: bool = False) -> list[Line]:
    percentages = [] if lives_only else list(_percentage_lines(result, table, say))
    return [*percentages, *_life_lines(result, table, say)]


def _rounded(figure: float, decimals: int, scale: int = 1) -> Decimal:
    """Half up, as documents round. The shortest form of the float is taken, so that 0.125 of a note is 13%."""
    return (Decimal(repr(figure)) * scale).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)


def cells_of(line: Line, decimals: int) -> list[str]:
    cells = []
    for value in line.values:
        if not isinstance(value, float):
            cells.append(str(value or "-"))
        elif not line.percentages:
            cells.append(f"{_rounded(value, 2):f}")
        else:
            percentage = _rounded(value, decimals, scale=100)
            cells.append(TOO_SMALL_TO_SHOW if value and not percentage else f"{percentage:f}")
    return cells


def title_of(table: DecrementTable, name: str, say: Language) -> str:
    if table.defaults is None:
        return name
    return say(f"{name}, with defaults of {table.defaults}", f"{name}（违约率 {table.defaults}）")


def basis(result: Decrement, say: Language) -> str:
    if not result.calls:
        return say("The deal has no call.", "本交易无回购安排。")
    calls = say.list(result.calls)
    if result.rows_to_call:
        return say(f"The percentages suppose that {calls} is exercised.", f"各期比例假设行使{calls}。")
    return say(
        f"The percentages suppose no call. Lives to call suppose that {calls} is exercised as soon as it can be.",
        f"各期比例假设不回购；回购情形假设在可行使之首日行使{calls}。",
    )


def decrement_text(result: Decrement, say: Language, decimals: int, lives_only: bool) -> list[str]:
    what = say("Percentage of each note's original balance outstanding.", "各档证券未偿本金占初始本金的百分比。")
    if lives_only:
        what = say("Average lives and expected maturities.", "加权平均期限与预期到期日。")
    text = [result.deal, say.spaced(say(f"Scenario {result.scenario}.", f"情景 {result.scenario}。"), what)]
    blocks = _grids(result, say) if lives_only else _tables(result, say, decimals)
    for rows in blocks:
        text += ["", *aligned(rows, [False] + [True] * (len(rows[0]) - 1))]
    text.append("")
    if any(TOO_SMALL_TO_SHOW in row for rows in blocks for row in rows):
        text.append(say("* is above zero, but rounds to it.", "* 表示大于零但四舍五入后为零。"))
    if not lives_only:
        text.append(basis(result, say))
    if count := len(result.assumptions):
        text.append(say(f"Rests on {plural(count, 'assumption')}; `--format json` lists them.", f"基于{count}项假设。"))
    if days := result.projected_dates:
        text.append(say(f"Payment dates from {days[0]} on rest on projected holidays.", f"{days[0]}起的节假日为推算。"))
    return text if text[-1] else text[:-1]


def _tables(result: Decrement, say: Language, decimals: int) -> list[list[list[str]]]:
    blocks = []
    for table in result.tables:
        rows = [[str(line.label), *cells_of(line, decimals)] for line in lines_of(result, table, say)]
        blocks.append([[title_of(table, table.note, say), *table.speeds], *rows])
    return blocks


def _grids(result: Decrement, say: Language) -> list[list[list[str]]]:
    """As a Chinese circular prints them: for each note, prepayment across the top and defaults down the side."""
    blocks = []
    for note, group in groupby(result.tables, key=lambda table: table.note):
        tables = list(group)
        rows = [[note, *tables[0].speeds]]
        for lines in zip(*(_life_lines(result, table, say) for table in tables), strict=True):
            for table, line in zip(tables, lines, strict=True):
                rows.append([title_of(table, str(line.label), say), *cells_of(line, 0)])
        blocks.append(rows)
    return blocks


def _exact(line: Line) -> list[_Value]:
    """For a spreadsheet, which can do its own rounding."""
    scale = 100 if line.percentages else 1
    return [round(value * scale, 8) if isinstance(value, float) else value for value in line.values]


def decrement_csv(result: Decrement, say: Language, lives_only: bool) -> str:
    has_defaults = result.tables[0].defaults is not None
    headers = ["note", "defaults"] if has_defaults else ["note"]
    rows: list[Sequence[object]] = [[*headers, "date", *result.tables[0].speeds]]
    for table in result.tables:
        labels = [table.note, table.defaults] if has_defaults else [table.note]
        rows += [[*labels, line.label, *_exact(line)] for line in lines_of(result, table, say, lives_only)]
    return rows_as_csv(rows)


def decrement_workbook(result: Decrement, say: Language, lives_only: bool) -> bytes:
    from waterfall_dsl.report.sheets import Sheets, Style

    sheets = Sheets("元", 2, own_names=["Assumptions"])
    for note, tables in groupby(result.tables, key=lambda table: table.note):
        sheet = sheets.book.add_worksheet(sheets.free_name(note))
        sheets.put(sheet, 0, [result.deal], Style.TITLE)
        sheets.put(
            sheet, 1, [say.spaced(say(f"Scenario {result.scenario}.", f"情景 {result.scenario}。"), basis(result, say))]
        )
        place = 2
        for table in tables:
            sheets.put(sheet, place + 1, [title_of(table, note, say), *table.speeds], Style.HEAD)
            lines = lines_of(result, table, say, lives_only)
            for offset, line in enumerate(lines, start=place + 2):
                sheets.put(sheet, offset, [line.label, *_exact(line)])
            place += len(lines) + 2
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, len(result.tables[0].speeds), 13)
    sheets.table("Assumptions", result.assumptions)
    sheets.book.close()
    return sheets.output.getvalue()


def decrement_json(result: Decrement) -> dict[str, object]:
    tables = []
    for table in result.tables:
        tables.append(attrs.asdict(table, recurse=False) | {"rows": [row._asdict() for row in table.rows]})
    return attrs.asdict(result, recurse=False) | {"tables": tables}
