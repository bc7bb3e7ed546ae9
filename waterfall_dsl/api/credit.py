"""`wf credit`: the loan-level model of a mortgage tape."""

from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.loans.credit import Credit
from waterfall_dsl.loans.credit import credit as model_credit
from waterfall_dsl.loans.parameters import SHIPPED
from waterfall_dsl.pool.tape import Tape


def credit(tape: PathLike | Tape, parameters: PathLike | None = None) -> Credit:
    """The enhancement that a tape needs at each rating. Without `parameters`, the illustrative ones apply."""
    return model_credit(tape, parameters)


def illustrative_parameters() -> str:
    return SHIPPED.read_text(encoding="utf-8")
