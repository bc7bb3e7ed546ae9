"""A yield supplement, from the schedule that a document prints for it.

A schedule may have a column for each of two discount rates. The first then holds until some class is repaid.
"""

import re
from datetime import date
from decimal import Decimal

from waterfall_dsl.documents.outline.tables import Table
from waterfall_dsl.documents.reading.declarations import Declarations
from waterfall_dsl.documents.reading.lines import Gap, Hole, Line, heading
from waterfall_dsl.documents.reading.paper import Paper
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import CLASS, class_names

# By date, the amount in each column. The amounts at closing have no date.
Schedule = dict[date | None, list[Decimal]]
_UNTIL_REPAID = re.compile(
    rf"(?:prior to|until|before)[^.;]{{0,40}}?({CLASS}) (?:are|is|have been) (?:paid|repaid) in full"
)
_ONLY_A_SCHEDULE = (
    "this is the document's schedule; if the amount is worked out from the loans, write it as a valuation"
)


def _rows(paper: Paper, table: Table) -> Schedule:
    rows: Schedule = {}
    for line in paper.text[table.passage.start : table.passage.end].splitlines():
        for row in re.finditer(
            rf"(Closing Date|{figures.DATE}|{figures.MONTH_AND_YEAR})((?:\t[$ ]*[\d,]+\.\d\d)+)", line
        ):
            rows[figures.day(row[1]) if row[1] != "Closing Date" else None] = [
                figures.number(cell) for cell in row[2].split("\t")[1:]
            ]
    return rows


def _schedules(paper: Paper) -> list[tuple[Table, Schedule]]:
    """One for each size of the issue. A schedule may go on in a table on the next page."""
    found: list[tuple[Table, Schedule]] = []
    for table in paper.outline.tables:
        if "yield supplement" in paper.text[max(table.passage.start - 300, 0) : table.passage.start + 300].lower():
            rows = _rows(paper, table)
            if None in rows and len(rows) > 1:
                found.append((table, rows))
            elif found and not rows.keys() & found[-1][1].keys():
                found[-1][1].update(rows)
    return found


def _column(schedule: Schedule, place: int) -> str:
    dated = sorted((day, row[place]) for day, row in schedule.items() if day and place < len(row))
    entries = [f"{day}: {figures.written_money(amount, False)}" for day, amount in dated]
    return f"by date ({', '.join([figures.written_money(schedule[None][place], False), *entries])})"


def _choice(paper: Paper, declarations: Declarations, columns: list[str]) -> str | None:
    if len(columns) == 1:
        return columns[0]
    for sentence in paper.sentences("(?:required|discount) rate[^.]{0,3} means") if len(columns) == 2 else ():
        if until := _UNTIL_REPAID.search(sentence.text):
            notes = declarations.roster.name_of(declarations.roster.members(class_names(until[1])[0]))
            return notes and f"if {notes}.opening_balance > 0 then {columns[0]} else {columns[1]}"
    return None


def declare_supplement(paper: Paper, declarations: Declarations, name: str, title: str) -> bool:
    """Whether the document has a schedule for it."""
    schedules = _schedules(paper)
    if not schedules:
        return False
    table, first = schedules[0]
    quote = paper.quote(table.passage)
    quote = quote._replace(text=quote.text[:200])
    columns = [f"supplement_{place + 1}" for place in range(len(first[None]))]
    for case, (_, schedule) in enumerate(schedules):
        values = {column: _column(schedule, place) for place, column in enumerate(columns[: len(schedule[None])])}
        values[f"initial_{name}"] = figures.written_money(schedule[None][0], False)
        for own, value in values.items():
            declarations.lines.setdefault(own, Line(own, f"input {own}: money = {value}", quote))
            declarations.case_settings.setdefault(case, {})[own] = value
    choice = _choice(paper, declarations, columns)
    hole = (
        Hole(Gap.UNSTATED, _ONLY_A_SCHEDULE)
        if choice
        else Hole(Gap.UNREAD, "which column of its schedule applies was not read")
    )
    declarations.lines[name] = Line(name, f"{heading('let', name, title)} = {choice or columns[0]}", quote, [hole])
    return True
