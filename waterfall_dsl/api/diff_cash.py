"""`wf diff --cash`: whether anybody is paid differently under two deals."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from waterfall_dsl.analysis.cautions import input_cautions
from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, one_or_more
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.diff import Pairs, listed_pairs
from waterfall_dsl.api.inputs import InputValue, as_written
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.requests import request
from waterfall_dsl.api.results import as_table
from waterfall_dsl.comparison.cash import CashComparison, CashDiff
from waterfall_dsl.comparison.compare import compare
from waterfall_dsl.comparison.verdicts import THOROUGH, Judge
from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.cash_diff import CashReport
from waterfall_dsl.tables.table import Kind, Table

_PARTIES: dict[str, Kind] = {"name": "text", "left": "text", "right": "text"}


@attrs.frozen
class CashDifference:
    """The keys of `cash` in the JSON of `wf diff --cash`, and the `warnings` of the left deal's run."""

    differs: bool
    scenario: str
    on_left_notes: bool
    first_difference: dict[str, Any] | None
    parties: Table
    found: dict[str, str] | None
    tried: dict[str, int]
    collections: dict[str, str] | None
    witnesses: list[dict[str, Any]]
    warnings: tuple[Diagnostic, ...]


def diff_cash(
    left: Deal | PathLike,
    right: Deal | PathLike,
    *,
    scenarios: str | Sequence[str] = (),
    collections: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    pairs: Pairs | None = None,
    progress: Progress = iter,
) -> CashDifference:
    """Runs both deals on the same collections. If no cash differs, it searches for a scenario in which some does."""
    left, right = as_deal(left), as_deal(right)
    cash = compare_cash(left, right, pairs, defaults.LANGUAGE, scenarios, collections, inputs, progress)
    content: dict[str, Any] = CashReport(cash, Language(defaults.LANGUAGE), defaults.UNIT).as_json()
    content["parties"] = as_table(content["parties"], _PARTIES)
    return CashDifference(**content, warnings=cash_warnings(cash))


def compare_cash(
    left: Deal,
    right: Deal,
    pairs: Pairs | None,
    lang: str,
    scenarios: str | Sequence[str],
    collections: PathLike | None,
    inputs: Mapping[str, InputValue] | None,
    progress: Progress,
) -> CashComparison:
    """With the runs themselves, which a report needs."""
    names = [str(name) for name in one_or_more(scenarios or defaults.SCENARIO)]
    wanted = request(left, defaults.SCENARIO, collections=collections, inputs=inputs)
    with depth_guard(left.source.name):
        settings = {name: as_written(left, name, value) for name, value in (inputs or {}).items()}
        judge = Judge(left, right, compare(left, right, forced=listed_pairs(pairs), lang=lang), lang, THOROUGH)
        return CashDiff(judge, wanted, settings, progress).compare(names)


def cash_warnings(cash: CashComparison) -> tuple[Diagnostic, ...]:
    return tuple(input_cautions(cash.run.histories[0]))
