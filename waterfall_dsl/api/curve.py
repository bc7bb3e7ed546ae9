"""`wf curve`: a default curve from static-pool data."""

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.valuation import curves


def default_curve(
    file: PathLike,
    *,
    method: str = defaults.CURVE_METHOD,
    ages: str | None = None,
    values: str | None = None,
    per_period: bool = False,
    timing: str = defaults.CURVE_TIMING,
) -> curves.DefaultCurve:
    """`ages` and `values` say what the table's bare numbers mean. Every vintage counts alike, whatever its size."""
    return curves.default_curve(file, method=method, ages=ages, values=values, per_period=per_period, timing=timing)
