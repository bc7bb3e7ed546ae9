"""The pool: its balance, and the lines, summary or table of collections from which it can be projected."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from waterfall_dsl.core.dates import add_months, is_month_end
from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.outline.tables import Table
from waterfall_dsl.documents.reading.facts.statements import Finder, Statement
from waterfall_dsl.documents.reading.lines import Gap, Hole, Line
from waterfall_dsl.documents.reading.paper import Paper, Quote
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import CLASS

_LINE_COLUMNS = (
    ("first due", r"(?:next|first) (?:scheduled )?(?:payment|due) date"),
    ("cutoff", r"cut-?off date$|assumed cut"),
    ("remaining", r"remaining|剩余期限"),
    ("original", r"original (?:term|number|scheduled)|合同期限"),
    ("age", r"\bage\b|seasoning|账龄"),
    ("rate", r"\brate\b|\bAPR\b|percentage rate|利率"),
    ("balance", r"balance|principal|amount financed|余额"),
)
_FLOW_COLUMNS = (
    (None, r"期初|期末|余额|合计|总额|占比|累计"),
    ("principal", r"本金|principal"),
    ("interest", r"利息|interest"),
    ("recovery", r"回收|recover"),
)
_BALANCE = (
    r"(?:资产池|入池贷款|基础资产|入池资产)的?(?:未偿)?本金余额(?:合计|总额)?<is><amount>",
    r"(?:起算日|基准日|封包日)[^,。]{0,14}?的?(?:未偿)?本金余额(?:合计|总额)?<is><amount>",
    r"(?:[Pp]ool [Bb]alance|aggregate principal balance|Current Balance) of <amount>(?=,? as (?:of|at) the [Cc]ut"
    r"|[.;])",
)
_CLAIMS = (r"未偿本息费?(?:余额)?(?:合计|总额)?<is><amount>",)
_SUMMARY = {
    "rate": (r"加权平均(?:贷款)?(?:当前|现行|执行)?(?:贷款)?年?利率(?:\(%\))?(?:为|\t)(?P<value>\d+(?:\.\d+)?)",),
    "term": (
        r"加权平均(?:贷款)?剩余期限(?P<before>\([年月]\))?(?:为|\t)?(?P<value>\d+(?:\.\d+)?)(?P<after>年|个?月)?",
    ),
    "age": (r"加权平均(?:贷款)?账龄(?P<before>\([年月]\))?(?:为|\t)?(?P<value>\d+(?:\.\d+)?)(?P<after>年|个?月)?",),
}
_METHODS = {"等额本息": "level payment", "等额本金": "equal principal", "等本等费": "fee instalment"}
_FEWEST_FLOWS = 3


class Described(NamedTuple):
    """One description of the loans. `balance` is the sum of its lines, if they have balances."""

    lines: list[Line]
    balance: Decimal | None


def _columns(paper: Paper, table: Table, kinds: Sequence[tuple[str | None, str]]) -> dict[str, int]:
    found: dict[str, int] = {}
    for place, heading in enumerate(table.headings):
        kind = next((kind for kind, words in kinds if re.search(words, paper.compact(heading), re.I)), None)
        if kind:
            found.setdefault(kind, place)
    return found


def _rows(paper: Paper, table: Table) -> Iterator[tuple[list[str], Quote]]:
    first = paper.body.number_at(table.passage.start) + table.heading_rows
    for row, line in zip(table.rows, paper.body.lines[first:], strict=False):
        yield [paper.compact(cell) for cell in row], paper.quote(Passage(line.start, line.end))


def _is_figure(cell: str) -> bool:
    return bool(re.fullmatch(rf"[$€£]? ?{figures.DIGITS} ?%?", cell))


def representative_lines(paper: Paper, within: Passage | None, cutoff: date) -> list[Described]:
    """One description for each table. A table that goes on over a page counts its lines on from the last."""
    found: list[Described] = []
    for table in paper.outline.tables if within else ():
        if not (within and within.holds(table.passage.start)):
            continue
        columns = _columns(paper, table, _LINE_COLUMNS)
        if not {"balance", "rate", "remaining"} <= columns.keys():
            continue
        scale = figures.scale_of(f"{table.headings[columns['balance']]} {table.unit}")
        rows = [
            (row, quote)
            for row, quote in _rows(paper, table)
            if all(_is_figure(row[columns[kind]]) for kind in ("balance", "rate", "remaining"))
        ]
        rows = [(row, quote) for row, quote in rows if not re.match("total|合计", row[0], re.I)]
        lines = [
            _loan_line(row, columns, scale, cutoff, quote)
            for row, quote in rows
            if figures.number(row[columns["balance"]])
        ]
        balance = sum((figures.number(row[columns["balance"]]) * scale for row, _ in rows), Decimal(0))
        if found and rows and rows[0][0][0].isdigit() and int(rows[0][0][0]) > 1:
            found[-1] = Described(found[-1].lines + lines, (found[-1].balance or 0) + balance)
        elif lines:
            found.append(Described(lines, balance))
    return found


def _loan_line(row: Sequence[str], columns: dict[str, int], scale: int, cutoff: date, quote: Quote) -> Line:
    figure = {kind: figures.number(row[place]) for kind, place in columns.items()}
    balance, remaining = figures.written_money(figure["balance"] * scale, False), round(figure["remaining"])
    terms = [f"loans {balance} at {figures.written_rate(figure['rate'] / 100)} for {remaining} months"]
    age = figure.get("age", figure.get("original", figure["remaining"]) - figure["remaining"])
    if age > 0:
        terms.append(f"aged {round(age)} months")
    if "first due" in columns and (due := figures.day_in(row[columns["first due"]])):
        terms.append(f"first due {due}")
    elif "cutoff" in columns and (own := figures.day_in(row[columns["cutoff"]])):
        first_day = own + timedelta(1) if is_month_end(own) else own
        if first_day > cutoff:
            terms.append(f"cutoff {first_day}")
        elif first_day < cutoff:
            terms.append(f"first due {add_months(first_day, 1) - timedelta(1)}")
    return Line("a line of the pool", ", ".join(terms), quote)


def table_of_flows(paper: Paper) -> Described | None:
    """Scheduled collections (现金流归集表), or the recoveries that are expected of bad loans."""
    lines: list[Line] = []
    last, principal = date.min, Decimal(0)
    for table in paper.outline.tables:
        if len(table.grid.rows) <= _FEWEST_FLOWS or not any(
            figures.day_in(paper.compact(cell.text.string)) for cell in table.grid.rows[-2][:2]
        ):
            continue
        columns = _columns(paper, table, _FLOW_COLUMNS)
        kinds = ["principal", "interest"] if {"principal", "interest"} <= columns.keys() else ["recovery"]
        if not columns.keys() >= set(kinds) or re.search(CLASS, " ".join([table.title, *table.headings])):
            continue
        scale = figures.scale_of(f"{table.headings[columns[kinds[0]]]} {table.unit}")
        for row, quote in _rows(paper, table):
            day = next(filter(None, map(_period_end, row[:2])), None)
            if day is None or not all(_is_figure(row[columns[kind]]) for kind in kinds):
                continue
            if day <= last:
                return Described(lines, principal or None)
            amounts = [figures.number(row[columns[kind]]) * scale for kind in kinds]
            first, *interest = (figures.written_money(amount, paper.is_chinese) for amount in amounts)
            code = f"due {day} principal {first} interest {interest[0]}" if interest else f"recover {first} by {day}"
            lines.append(Line("a row of the pool's collections", code, quote))
            last, principal = day, principal + (amounts[0] if interest else 0)
    return Described(lines, principal or None) if len(lines) >= _FEWEST_FLOWS else None


def _period_end(cell: str) -> date | None:
    """Of a day, a range of days, or a month."""
    if days := re.findall(figures.DATE, cell):
        return figures.day(days[-1])
    month = figures.day_in(cell)
    return add_months(month, 1) - timedelta(1) if month else None


def balances(finder: Finder) -> list[Statement[Decimal]]:
    """That of bad loans is all that is claimed, with interest and costs."""
    claims = finder.statements("未偿本息", _CLAIMS, figures.money, "pool_claim")
    return claims or finder.statements("本金余额|balance of", _BALANCE, figures.money, "pool")


def summary(finder: Finder) -> Described | None:
    """A projection from it is an estimate."""
    lines = []
    for term, patterns in _SUMMARY.items():
        for sentence, found in finder.matches("加权平均", patterns):
            unit = "%" if term == "rate" else found["before"] or found["after"]
            if unit:
                value = f"{found['value']}{'%' if unit == '%' else ' years' if '年' in unit else ' months'}"
                lines.append(Line(f"the pool's {term}", f"{term} {value}", finder.paper.quote(sentence.passage)))
                break
    if not {"rate", "term"} <= {line.code.split()[0] for line in lines}:
        return None
    return Described([*lines, _repayment(finder.paper)], None)


def _repayment(paper: Paper) -> Line:
    """The last figure of a row of the table is its share of the balance."""
    shares: dict[str, Decimal] = {}
    quote = None
    for sentence in paper.sentences("等额本[息金]|等本等费"):
        name, *cells = sentence.text.split("\t")
        if name in _METHODS and cells and _is_figure(cells[-1]):
            shares.setdefault(_METHODS[name], figures.number(cells[-1]))
            quote = quote or paper.quote(sentence.passage)
    if sum(shares.values()) != 100:
        return Line(
            "way of repaying",
            "repayment level payment",
            holes=[Hole(Gap.UNSTATED, "how the loans repay was not found")],
        )
    return Line(
        "way of repaying", "repayment " + ", ".join(f"{share}% {method}" for method, share in shares.items()), quote
    )
