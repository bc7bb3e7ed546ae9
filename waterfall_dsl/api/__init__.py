"""The Python API."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from waterfall_dsl.core.diagnostics import Diagnostic, refuse, require_choice
from waterfall_dsl.core.files import read_source, shipped
from waterfall_dsl.core.limits import MAX_SOURCE_BYTES
from waterfall_dsl.core.text import closest
from waterfall_dsl.frontend.reader import Reading, read_deal, read_value
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Type
from waterfall_dsl.phrasing.language import LANGUAGES
from waterfall_dsl.tables.cells import MOST_INTEREST_WITHOUT_SIGN, typed_date
from waterfall_dsl.tables.inputs import table_file

if TYPE_CHECKING:
    from waterfall_dsl.analysis.position import WrittenPosition
    from waterfall_dsl.analysis.request import Request
    from waterfall_dsl.analysis.result import Result
    from waterfall_dsl.comparison.compare import Comparison
    from waterfall_dsl.documents.verify import Verification

PathLike = str | os.PathLike[str]
InputValue = str | int | float | Decimal | date | bool


def bundled_deals() -> dict[str, Path]:
    folder = shipped("deals")
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in sorted(folder.rglob("*.wf"))}


def locate(name: PathLike) -> Path:
    """The file of that name or, if there is none, the bundled deal."""
    path = Path(name)
    if os.path.lexists(path):
        return path
    bundled = bundled_deals()
    short = path.as_posix().removeprefix("deals/").removesuffix(".wf")
    # `minimal.wf` may be the user's own file in another folder, so only a bare name or `deals/...` stands in.
    if path.suffix != ".wf" or path.parts[0] == "deals":
        for candidate in (short, f"examples/{short}"):
            if candidate in bundled:
                return bundled[candidate]
    near = closest(Path(short).name, {Path(known).name for known in bundled})
    hint = (
        f"Did you mean the bundled deal `{near}`?" if near else "Check the folder. `wf deals` lists the bundled deals."
    )
    raise refuse("unreadable-file", "there is no such file", str(name), hint)


@contextmanager
def depth_guard(file: str) -> Iterator[None]:
    """Each formula's depth is limited, but targets, tests and fees can be chained to any length."""
    try:
        yield
    except RecursionError:
        raise refuse("limit", "too many things are defined one by another", file, "Shorten the chain.") from None


def read(name: PathLike) -> Reading:
    path = locate(name)
    with depth_guard(str(path)):
        return read_deal(read_source(path, MAX_SOURCE_BYTES), path.parent)


def check(deal: Deal | PathLike) -> list[Diagnostic]:
    """Every error and warning in a `.wf` file. Raises `InputError` only if the file cannot be read."""
    return list(deal.warnings if isinstance(deal, Deal) else read(deal).diagnostics)


def load(deal: PathLike) -> Deal:
    """Reads and checks a `.wf` file, or a bundled deal by its name. Raises `InputError` if it has errors."""
    return read(deal).require()


def request(
    deal: Deal,
    scenario: str,
    collections: PathLike | None,
    tape: PathLike | None,
    inputs: Mapping[str, InputValue],
    then_project: bool = False,
) -> "Request":
    from waterfall_dsl.analysis.request import Request

    overrides = {name: read_value(deal, name, as_written(deal, name, value)) for name, value in inputs.items()}
    return Request(
        str(scenario),
        table_file(collections) if collections is not None else None,
        table_file(tape) if tape is not None else None,
        overrides,
        then_project,
    )


def as_written(deal: Deal, name: str, value: InputValue) -> str:
    type_ = deal.values[name].formula.type if name in deal.values else None
    if isinstance(value, str):
        return f'"{value}"' if type_ is Type.RATING and '"' not in value else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise refuse("wrong-type", f"`{value}` is not a value", name, 'Give a number, a date, or text such as "4.5%".')
    if type_ is Type.RATE and abs(value) > (MOST_INTEREST_WITHOUT_SIGN if deal.values[name].is_index else 1):
        hint = f'Write "{value}%", or a fraction such as 0.045.'
        raise refuse("bad-number", f"`{value}` may or may not be a percentage", name, hint)
    number = Decimal(f"{value:.12f}" if isinstance(value, float) and type_ is not Type.MONEY else str(value))
    return f"{number.scaleb(2).normalize():f}%" if type_ is Type.RATE else f"{number:f}"


def run(
    deal: Deal | PathLike,
    scenario: str = "base",
    *,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    then_project: bool = False,
) -> "Result":
    """Runs one scenario. An input is text as in a deal ("4.5%", "5万"), or a number (0.045 is 4.5%)."""
    from waterfall_dsl.analysis.result import Result
    from waterfall_dsl.analysis.runner import run_scenario

    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        return Result(run_scenario(deal, request(deal, scenario, collections, tape, inputs or {}, then_project)))


def position(
    deal: Deal | PathLike,
    date: date | str,
    scenario: str = "base",
    *,
    name: str | None = None,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    then_project: bool = False,
) -> "WrittenPosition":
    """The deal after that payment date. Its `source` is a position, and a scenario that starts from it."""
    from waterfall_dsl.analysis.position import write_position

    deal = as_deal(deal)
    # A datetime, such as pandas gives, does not compare with dates.
    day = typed_date(date if isinstance(date, str) else f"{date:%Y-%m-%d}", "--date")
    with depth_guard(deal.source.name):
        return write_position(deal, request(deal, scenario, collections, tape, inputs or {}, then_project), day, name)


def diff(
    left: Deal | PathLike,
    right: Deal | PathLike,
    *,
    structure: bool = False,
    pairs: Mapping[str, str] | None = None,
    lang: Literal["en", "zh"] = "en",
) -> "Comparison":
    """Compares the meaning of two deals. `pairs` says which names of the left are which of the right."""
    from waterfall_dsl.comparison.compare import compare

    require_choice(lang, LANGUAGES, "a language", "lang")
    left, right = as_deal(left), as_deal(right)
    with depth_guard(left.source.name):
        return compare(left, right, structure, list(dict(pairs or {}).items()), lang)


def verify(
    deal: Deal | PathLike, document: PathLike, *, vocabulary: PathLike | Iterable[PathLike] = ()
) -> "Verification":
    """Holds a document against a deal. `vocabulary` names files of more words for the reader."""
    from waterfall_dsl.documents.load import load_document
    from waterfall_dsl.documents.verify import verify as verify_source
    from waterfall_dsl.documents.vocabulary import Vocabulary

    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        return verify_source(deal, load_document(Path(document)), Vocabulary(map(Path, one_or_more(vocabulary))))


def as_deal(deal: Deal | PathLike) -> Deal:
    return deal if isinstance(deal, Deal) else load(deal)


def one_or_more(given: Any) -> list[Any]:
    """A lone name would otherwise be taken letter by letter."""
    return [given] if isinstance(given, str | os.PathLike | Deal) else list(given)
