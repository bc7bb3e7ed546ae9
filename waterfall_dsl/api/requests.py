"""Gathers the arguments that say what to run a deal on."""

from collections.abc import Mapping

from waterfall_dsl.analysis.request import Request
from waterfall_dsl.api.arguments import PathLike, as_path
from waterfall_dsl.api.inputs import InputValue, as_written
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.frontend.reader import read_value
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.tables.inputs import TableFile


def request(
    deal: Deal,
    scenario: str,
    *,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    then_project: bool = False,
) -> Request:
    inputs = inputs or {}
    if not hasattr(inputs, "items"):
        hint = 'Give a dictionary, such as {"fee_rate": "0.3%"}.'
        raise refuse("wrong-type", "the inputs need names and values", "inputs", hint)
    overrides = {name: read_value(deal, name, as_written(deal, name, value)) for name, value in inputs.items()}
    return Request(str(scenario), _table(collections, "collections"), _table(tape, "tape"), overrides, then_project)


def _table(given: PathLike | None, at: str) -> TableFile | None:
    if given is None or isinstance(given, TableFile):
        return given
    return TableFile(as_path(given, at))
