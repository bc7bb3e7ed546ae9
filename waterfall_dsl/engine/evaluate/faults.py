"""What the user is told when a calculation fails in a run."""

from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.engine.plan import Site, SiteKind, Tick

_FAULTS = {
    SiteKind.TOO_LARGE: ("an amount grows too large", "Check the rates and the units."),
    SiteKind.DIVISION_BY_ZERO: ("this divides by zero", "Guard it: `if x > 0 then ... / x else ...`."),
    SiteKind.NO_VALUE: (
        "this has no value yet",
        "Start its table earlier, or give the table a first value without a date.",
    ),
    SiteKind.BAD_SHARES: ("the shares of this split do not add up to 100%", "Write the last as `(100% - the others)`."),
}


def fault_error(site: Site, tick: Tick) -> InputError:
    message, hint = _FAULTS[site.kind]
    return refuse(str(site.kind), f"on {tick.cash_date} {message}", site.span if site.span.text else site.name, hint)
