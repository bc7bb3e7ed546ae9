"""Reads a report, and holds each of its figures against the deal."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import attrs

from waterfall_dsl.analysis.cautions import input_cautions
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import plural
from waterfall_dsl.documents.load import DocumentText, load_document
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.reconciliation.consistency import Consistency
from waterfall_dsl.reconciliation.figures import Estimate, Reconciliation, Report, ReportedFigure, Row, judge, unchecked
from waterfall_dsl.reconciliation.first_difference import first_difference
from waterfall_dsl.reconciliation.headings import DATE_COLUMNS, read_heading
from waterfall_dsl.reconciliation.names import Names, members
from waterfall_dsl.reconciliation.periods import Periods, plain_scenario, with_values
from waterfall_dsl.reconciliation.replay import Replay
from waterfall_dsl.reconciliation.table import ReportedTable
from waterfall_dsl.reconciliation.triggers import Triggers
from waterfall_dsl.reconciliation.trustee import TrusteeReport
from waterfall_dsl.tables.inputs import TablePath, table_file


def reconcile(
    deal: Deal, path: TablePath, request: Request | None = None, values: Mapping[str, Formula] | None = None
) -> Reconciliation:
    """With a `request`, the waterfall is replayed on it. Without one, `values` replace inputs and indexes."""
    if values and not request:
        deal = with_values(deal, values)
    names, periods = Names(deal), Periods(deal)
    document = _as_document(path)
    report = _read(path, document, names, periods)
    result = (
        _replayed(report, Replay(request, names, periods)) if request else _without_collections(report, names, periods)
    )
    return attrs.evolve(result, warnings=(*document.warnings, *result.warnings)) if document else result


def _without_collections(report: Report, names: Names, periods: Periods) -> Reconciliation:
    deal = names.deal
    consistency = Consistency(report, names, periods)
    triggers = Triggers(report, consistency)

    def check(figure: ReportedFigure) -> Row:
        about_event = figure.item == "tripped" and figure.party in deal.events
        return triggers.check(figure) if about_event else consistency.check(figure)

    rows = [*_rows(report, names, periods, check), *triggers.undisclosed()]
    remarks = [] if periods.are_certain else ["The payment dates are taken to be those before any event."]
    return Reconciliation(report, rows, triggers=list(triggers.tested()), remarks=remarks, warnings=deal.warnings)


def _read(path: TablePath, document: DocumentText | None, names: Names, periods: Periods) -> Report:
    report = ReportedTable(path, names).read() if document is None else TrusteeReport(document, names, periods).read()
    if not report.figures:
        hint = "Copy the figures into a CSV file with the columns date, note, interest, principal and balance."
        raise refuse("empty-table", "no payment or balance was found, so nothing was checked", str(path), hint)
    return report


def _as_document(path: TablePath) -> DocumentText | None:
    """None if the file is a table. Plain text may be either, and is told by its first line."""
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".tsv", ".xlsx", ".xlsm", ".xls") or table_file(path).columns:
        return None
    source = load_document(Path(path), keeps_lines=True)
    if suffix not in (".pdf", ".docx", ".md", ".htm", ".html") and _starts_as_table(source.text):
        return None
    return source


def _starts_as_table(text: str) -> bool:
    cells = re.split("[,\t;]", text.lstrip().partition("\n")[0])
    return (
        len(cells) > 1
        and not any(re.match(r"\s*\d{4}", cell) for cell in cells)
        and any(read_heading(cell).meaning in DATE_COLUMNS for cell in cells)
    )


def _replayed(report: Report, replay: Replay) -> Reconciliation:
    history = replay.history
    rows = _rows(report, replay.names, replay.periods, replay.check)
    basis = history.collections.file or f"the projection of scenario {history.setup.scenario.heading.name}"
    count = len(history.assumptions)
    remarks = [f"The replay rests on {plural(count, 'assumption')}, which `wf run` lists."] if count else []
    first = first_difference(replay, rows)
    return Reconciliation(report, rows, basis, first, remarks=remarks, warnings=input_cautions(history))


def _rows(report: Report, names: Names, periods: Periods, check: Callable[[ReportedFigure], Row]) -> list[Row]:
    """The deal's own terms are checked alike with and without collections."""
    rows = []
    for figure in report.figures:
        if figure.obstacle:
            rows.append(unchecked(figure, figure.obstacle))
        elif figure.item == "original_balance":
            rows.append(_original_balance(figure, names))
        else:
            rows.append(periods.check_dates(figure) or check(figure))
    return rows


def _original_balance(figure: ReportedFigure, names: Names) -> Row:
    deal = names.deal
    if names.kind(figure.party) in ("note", "pool"):
        setup = Setup(deal, plain_scenario(deal))
        sizes = [setup.original_balance(name) for name in members(deal, figure.party)]
        known = [size for size in sizes if size is not None]
        if len(known) == len(sizes):
            return judge(figure, Estimate.exact(sum(known)), "the deal's balance")
    return unchecked(figure, "the deal does not give it")
