"""`wf pool`: a loan tape in the tables of a rating report, and against a deal's criteria."""

from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.loans import eligibility, strata
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.pool.tape import Tape


def stratify(tape: PathLike | Tape) -> strata.Stratification:
    """A table of counts, balances, shares and averages for each column of the tape that reports describe."""
    return strata.stratify(tape)


def check_eligibility(tape: PathLike | Tape, deal: Deal | PathLike) -> eligibility.Eligibility:
    """The loans of a tape that fail the deal's criteria."""
    return eligibility.check_eligibility(tape, as_deal(deal))


def open_tape(file: PathLike, progress: Progress) -> Tape:
    """Stands for the file in any function on loans, so that a long tape is read once, and with a bar."""
    return strata.as_tape(file, progress)
