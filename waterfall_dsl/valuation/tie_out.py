"""Holds the decrement tables that a document prints against those that a deal gives.

A document may print its tables once for each size of the issue. Each set is tried with each of the deal's scenarios
that has `speeds`, and is reported with the one that fits it best. A deal need model only one of the sizes.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from waterfall_dsl.analysis.request import Request
from waterfall_dsl.core.diagnostics import InputError
from waterfall_dsl.core.text import plural
from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, UNREAD, UNSTATED, Finding
from waterfall_dsl.documents.reading.facts.printed import LIFE, TO_CALL, TO_MATURITY, PrintedRow, PrintedTable
from waterfall_dsl.documents.reading.paper import Paper
from waterfall_dsl.documents.reading.words.classes import classes_in, is_part_of
from waterfall_dsl.documents.reading.words.figures import written_rate
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.valuation.decrement import DecrementTable, decrement

AREA = "tables"
_NO_SCENARIO = "give a scenario the document's `speeds` and its other assumptions, as `wf draft` does"


class _Miss(NamedTuple):
    row: PrintedRow
    words: str


class _Trial(NamedTuple):
    """One set of tables against one scenario. `compared` leaves out a table that the deal has no note or speeds for."""

    scenario: str
    compared: int
    misses: list[_Miss]

    @property
    def agreed(self) -> int:
        return self.compared - len(self.misses)


def as_printed(figure: float | None, like: str) -> str:
    """Half-up, to as many decimals as the printed cell has. A star is for less than a half, and a dash for none."""
    if figure is None:
        return "nothing"
    if like[0] in "*-—":
        is_so = 0 < figure < 0.5 if like == "*" else figure == 0
        return like if is_so else f"{figure:.2f}"
    rounded = Decimal(repr(round(figure, 10))).quantize(Decimal(like), ROUND_HALF_UP)
    return like if rounded == Decimal(like) else str(rounded)


def _notes_of(deal: Deal, table: PrintedTable) -> list[str]:
    found = []
    for name, note in deal.notes.items():
        own = [name, *(class_ for title in note.heading.titles for class_ in classes_in(title))]
        if any(one.upper() == class_.upper() or is_part_of(one, class_) for one in own for class_ in table.classes):
            found.append(name)
    return found


def _figures(tables: Sequence[DecrementTable], key: date | str, column: int) -> float | None:
    """Of several notes together, each by its balance."""
    figures: list[float | None] = []
    for table in tables:
        if isinstance(key, date):
            rows = [row for row in table.rows if row.date.replace(day=1) <= key]
            figures.append(100 * rows[-1].outstanding[column] if rows else 100.0)
        else:
            figures.append((table.wal_to_maturity if key == TO_MATURITY else table.wal_to_call)[column])
    known = [figure for figure in figures if figure is not None]
    total = sum(table.starting for table in tables)
    if len(known) < len(tables) or not total:
        return None
    return sum(figure * table.starting / total for figure, table in zip(known, tables, strict=True))


def _misses(printed: PrintedTable, ours: Sequence[DecrementTable], is_called: bool) -> Iterator[_Miss]:
    for row in printed.rows:
        key = row.key if row.key != LIFE else TO_CALL if is_called else TO_MATURITY
        what = f"in {key:%B %Y}" if isinstance(key, date) else f"its {key}"
        for column, cell in enumerate(row.cells):
            if (given := as_printed(_figures(ours, key, column), cell)) != cell:
                subject = f"{' and '.join(printed.classes)} at {ours[0].speeds[column]}, {what}"
                yield _Miss(row, f"{subject}: the document prints {cell}, and the deal gives {given}")


def _has_speeds(printed: PrintedTable, ours: DecrementTable) -> bool:
    wanted = [f"{written_rate(speed)} {printed.unit}".strip() for speed in printed.speeds]
    own = [
        f"{written_rate(Decimal(label.partition('%')[0]) / 100)}{label.partition('%')[2]}"
        for label in ours.speeds
        if "%" in label
    ]
    return len(own) == len(wanted) and all(
        not printed.unit or one == other for one, other in zip(own, wanted, strict=True)
    )


def _trials(deal: Deal, sets: Sequence[Sequence[PrintedTable]]) -> Iterator[list[_Trial]]:
    """For each scenario that has speeds and can be run, a trial of each set."""
    for name, scenario in deal.scenarios.items():
        if not scenario.speeds or scenario.default_speeds:
            continue
        try:
            result = decrement(deal, Request(name), notes=list(deal.notes))
        except InputError:
            continue  # the tables are then reported as not compared
        by_note, trials = {table.note: table for table in result.tables}, []
        for tables in sets:
            compared, misses = 0, list[_Miss]()
            for printed in tables:
                ours = [by_note[note] for note in _notes_of(deal, printed)]
                if ours and _has_speeds(printed, ours[0]):
                    compared += _size([printed])
                    misses += _misses(printed, ours, result.rows_to_call)
            trials.append(_Trial(name, compared, misses))
        yield trials


def _size(tables: Sequence[PrintedTable]) -> int:
    return sum(len(row.cells) for table in tables for row in table.rows)


def tie_out(deal: Deal, paper: Paper, printed: Sequence[PrintedTable]) -> Iterator[Finding]:
    sets = [[table for table in printed if table.case == case] for case in sorted({table.case for table in printed})]
    by_scenario = list(_trials(deal, sets)) if sets else []
    best = [
        max((trials[place] for trials in by_scenario), key=lambda trial: trial.agreed, default=None)
        for place in range(len(sets))
    ]
    taken = {trial.scenario for trial in best if trial and trial.compared and not trial.misses}
    for tables, trial in zip(sets, best, strict=True):
        size, quote = _size(tables), tables[0].quote
        if trial is None or not trial.compared:
            status, summary = (
                UNREAD,
                f"The {size:,} figures of these decrement tables were not compared: {_NO_SCENARIO}",
            )
        elif trial.misses and trial.scenario in taken:
            status, summary = (
                UNSTATED,
                f"No scenario gives these {size:,} figures, which may be for another size of issue",
            )
        else:
            summary = (
                f"Scenario {trial.scenario} gives {trial.agreed:,} of the {size:,} figures of these decrement tables"
            )
            status = CONTRADICTED if trial.misses else CONFIRMED if trial.compared == size else UNREAD
            if trial.misses:
                summary += f". The first that differs is {trial.misses[0].words}"
                quote = paper.quote(trial.misses[0].row.passage)
            elif trial.compared < size:
                summary += ". The deal has no note, or other speeds, for the rest"
        if unread := sum(table.unread_rows for table in tables):
            status = UNREAD if status == CONFIRMED else status
            summary += f". The tables also have {plural(unread, 'row')} that could not be read"
        yield Finding(status, f"{summary}.", AREA, None, "", quote.line, quote.page, quote.text)
