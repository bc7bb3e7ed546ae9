"""What a reader of a projection needs to be told about the pool that it starts from."""

from collections.abc import Iterator, Sequence
from datetime import date

from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.diagnostics import Diagnostic, Span, warning
from waterfall_dsl.core.money import show_rate
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.formula import ByCount, Formula
from waterfall_dsl.model.parties import SpeedUnit
from waterfall_dsl.model.past import DatedAmount
from waterfall_dsl.model.scenarios import Behaviour, PrepayKeeps, Timing
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.behaviour import awaiting_sale
from waterfall_dsl.pool.periods import months_later
from waterfall_dsl.pool.remaining import RemainingPool
from waterfall_dsl.pool.resets import last_reset
from waterfall_dsl.pool.speeds import SPEEDS_BY_AGE
from waterfall_dsl.pool.vintage import Vintage

# Actual figures never match a scenario, so only wide gaps are reported: a multiple, and a share.
_FAR_ABOVE = 1.5
_FAR_FROM_PROJECTED = 0.1


def doubts(pool: RemainingPool, level: float | None) -> Iterator[Diagnostic]:
    """With a `level`, the scenario's own total of defaults plays no part."""
    yield from _read_only_once(pool)
    if pool.cut and pool.setup.deal.terms.collect:
        yield from _period_cut_short(pool)
    if pool.table:
        yield from _behind_the_table(pool)
        return
    if level is None:
        yield from _defaults_left_out(pool)
    elif pool.vintages[0].curve_is_spent:
        yield _curve_starts_again(pool)
    yield from _recoveries_above_defaults(pool)
    if pool.past.defaulted:
        yield from _recoveries_so_far(pool)
        yield from _losses_so_far(pool)
        yield from _defaults_without_advances(pool)
    if pool.cut:
        yield from _terms_shortened_by_the_scenario(pool)
    if pool.setup.position:
        yield from _left_out_of_position(pool, level)


def _show(pool: RemainingPool, amount: float) -> str:
    return pool.setup.deal.terms.currency.show(round(amount))


def _read_only_once(pool: RemainingPool) -> Iterator[Diagnostic]:
    """Speeds, recovery rates and delinquency may vary with time. The rest of a scenario, and a loan's rate, may not."""
    setup, closing = pool.setup, pool.setup.deal.terms.closing
    for formula in _formulas_read_once(pool.values.behaviour):
        if _varies_after(closing, formula, setup):
            hint = "Only a speed, a recovery rate or a delinquency may vary with time."
            yield warning("no-effect", f"this varies, but only its value on {closing} is used", formula.span, hint)
    if pool.past.tape:
        return
    start = pool.description.start
    for line in pool.description.pool.loans:
        if not line.floating and _varies_after(start, line.rate, setup):
            hint = "For loans that follow an index, write `rate 4%, floating on lpr_5y, reset yearly`."
            yield warning("no-effect", f"this varies, but the loans keep its value on {start}", line.rate.span, hint)


def _formulas_read_once(behaviour: Behaviour) -> Iterator[Formula]:
    settings: list[Timing | Formula | None] = [
        behaviour.default_timing,
        behaviour.recovery_timing,
        behaviour.front_loaded,
        behaviour.back_loaded,
        behaviour.recovered,
        behaviour.recovery_delay,
        behaviour.costs,
        behaviour.residual_loss,
    ]
    if behaviour.recovery:
        settings.append(behaviour.recovery.lag_months)
    if behaviour.delinquency:
        settings.append(behaviour.delinquency.months_late)
    if behaviour.defaults and behaviour.defaults.unit is SpeedUnit.IN_TOTAL:
        settings.append(behaviour.defaults.amount)
    return formulas_in(settings)


def _varies_after(day: date, formula: Formula, setup: Setup) -> bool:
    changes = [changed for changed in setup.change_dates(formula) if day < changed <= setup.end]
    return any(setup.value(formula, changed) != setup.value(formula, day) for changed in changes)


def _defaults_left_out(pool: RemainingPool) -> Iterator[Diagnostic]:
    defaults = pool.values.behaviour.defaults
    if not defaults:
        return
    unplaced = sum(vintage.unplaced_defaults for vintage in pool.described) * pool.sizes[0]
    if unplaced > pool.balance * 1e-6 + 1 and pool.balance:
        message = f"{_show(pool, unplaced)} of the scenario's defaults fall after the loans are gone"
        hint = "They are left out. Shorten the `default timing`."
        yield warning("defaults-left-out", message, defaults.amount.span, hint)
    earlier = sum(map(_defaults_by_the_cut, pool.described))
    if earlier > pool.past.cumulative_defaults * 1.01 + 1:
        message = (
            f"the timing puts {_show(pool, earlier)} of the scenario's defaults by {pool.past.collected_to},"
            f" and the pool really had {_show(pool, pool.past.cumulative_defaults)}"
        )
        hint = f"Only those after that day are projected. The timing counts from {pool.curve_offset.origin}."
        yield warning("defaults-left-out", message, defaults.amount.span, hint)


def _defaults_by_the_cut(vintage: Vintage) -> float:
    earlier = vintage.total_defaults * vintage.share_gone
    if vintage.past_steps:
        return min(earlier, float(vintage.own_run.defaults[: vintage.past_steps].sum()))
    return earlier


def _curve_starts_again(pool: RemainingPool) -> Diagnostic:
    timing = pool.values.behaviour.default_timing
    assert timing, "a curve that is spent has a timing"
    message = f"this timing is over by {pool.past.collected_to}, so it starts again from that day"
    return warning(
        "doubtful", message, timing.span, f"It counts from {pool.curve_offset.origin}. Lengthen it to avoid that."
    )


def _recoveries_above_defaults(pool: RemainingPool) -> Iterator[Diagnostic]:
    values = pool.values
    most = float(1 - pool.vintages[0].own_run.severity.min()) * values.recovery_multiple
    if values.behaviour.recovered and most > 1 + 1e-12:
        message = f"this would recover {most:.0%} of what defaults, so recoveries stop at 100%"
        yield warning("doubtful", message, values.behaviour.recovered.span, "Lower it, or the `recovery`.")


def _awaiting_sale(pool: RemainingPool, defaulted: Sequence[DatedAmount]) -> int:
    pending = awaiting_sale(defaulted, pool.values.months_to_recovery, pool.past.collected_to)
    return sum(default.amount for default in pending)


def _rounding_slack(pool: RemainingPool) -> int:
    """A minor unit for each period's defaults, and for each vintage."""
    return len(pool.past.defaulted) + len(pool.vintages)


def _recoveries_so_far(pool: RemainingPool) -> Iterator[Diagnostic]:
    """A default is recovered on its own day or not at all, so cash that came early or late is not allowed for."""
    past, values, recovery = pool.past, pool.values, pool.values.behaviour.recovery
    if not recovery or recovery.advancing:
        return
    pending = _awaiting_sale(pool, past.defaulted)
    shares = (1 - pool.vintages[0].own_run.severity) * values.recovery_multiple
    settled, slack = max(past.cumulative_defaults - pending, 0), _rounding_slack(pool)
    least, most = settled * min(shares.min(), 1), settled * shares.max()
    found = f"{_show(pool, past.cumulative_recoveries)} has been recovered by {past.collected_to}"
    if pending and past.cumulative_recoveries > most * _FAR_ABOVE + slack:
        hint = f"The {_show(pool, pending)} of later defaults still yield theirs in full, so some may count twice."
        yield warning("doubtful", f"{found}, where this expects {_show(pool, most)}", recovery.share.span, hint)
    elif past.cumulative_recoveries < least / 2 - slack:
        hint = "What is overdue is not projected. Lengthen the time to recovery if it is still to come."
        yield warning("doubtful", f"{found}, where this expects {_show(pool, least)}", recovery.share.span, hint)


def _losses_so_far(pool: RemainingPool) -> Iterator[Diagnostic]:
    """Losses above those expected may be a worse severity, or may have been booked before the loans were sold."""
    past, recovery = pool.past, pool.values.behaviour.recovery
    pending = _awaiting_sale(pool, past.defaulted)
    if not (recovery and pending):
        return
    settled = max(past.cumulative_defaults - pending, 0)
    least_recovered = (1 - pool.vintages[0].own_run.severity.max()) * min(pool.values.recovery_multiple, 1)
    most = settled * float(1 - least_recovered)
    if past.cumulative_losses > most * _FAR_ABOVE + _rounding_slack(pool):
        found = f"{_show(pool, past.cumulative_losses)} of losses are booked by {past.collected_to}"
        hint = (
            f"Only what is above the {_show(pool, settled)} of settled defaults is taken to be the loss on later ones."
            " If losses are booked before the loans are sold, some may count twice."
        )
        yield warning("doubtful", f"{found}, where this expects {_show(pool, most)}", recovery.share.span, hint)


def _defaults_without_advances(pool: RemainingPool) -> Iterator[Diagnostic]:
    """Advances follow the instalments of the loans that the scenario itself has default in that period."""
    recovery, amount = pool.values.behaviour.recovery, _awaiting_sale(pool, pool.unspread_defaults)
    if recovery and recovery.advancing and amount:
        message = f"nothing is advanced on {_show(pool, amount)} of actual defaults, which are only sold"
        hint = "The scenario has no defaults of its own in those periods. Give it a rate of default, however small."
        yield warning("no-effect", message, recovery.share.span, hint)


def _terms_shortened_by_the_scenario(pool: RemainingPool) -> Iterator[Diagnostic]:
    behaviour = pool.values.behaviour
    projected = sum(vintage.outstanding_on(pool.cut) for vintage in pool.described)
    if (
        behaviour.prepay
        and behaviour.prepay_keeps is PrepayKeeps.INSTALMENT
        and abs(pool.sizes[0] - 1) > _FAR_FROM_PROJECTED
    ):
        message = (
            f"at this speed the loans would be down to {_show(pool, projected)} by {pool.past.collected_to},"
            f" and {_show(pool, projected * pool.sizes[0])} of them are left"
        )
        hint = "Their remaining terms are those that this speed would have left. Give a current tape for the real ones."
        yield warning("doubtful", message, behaviour.prepay.amount.span, hint)


def _behind_the_table(pool: RemainingPool) -> Iterator[Diagnostic]:
    assert pool.table
    expected, recovered = pool.table.expected_by(pool.cut or date.min), pool.recovered_from_table
    if recovered * _FAR_ABOVE < expected - 1:
        found = f"{_show(pool, recovered)} has been recovered by {pool.past.collected_to}"
        hint = "The shortfall is not projected. If it is still to come, add `recoveries delayed TIME`."
        place = pool.description.pool.recoveries[0][1].span
        yield warning("doubtful", f"{found}, where the table expects {_show(pool, expected)}", place, hint)


def _period_cut_short(pool: RemainingPool) -> Iterator[Diagnostic]:
    terms, day, position = pool.setup.deal.terms, pool.past.collected_to, pool.setup.position
    if not (pool.cut and pool.cut >= terms.cutoff and pool.balance):
        return
    if pool.cut not in terms.collection_dates() and not pool.table:
        message = f"the actual collections end on {day}, which is not a collection date"
        hint = "The first projected period has every instalment that falls due after that day. Check it against them."
        yield warning("doubtful", message, terms.spans["collect"], hint)
    elif position and day == position.date and pool.cut > day:
        message = f"`collected to {day}` is taken as the whole period to {pool.cut}, so its cash counts as paid out"
        hint = "Give the end of the last collection period that the position's payment used."
        yield warning("doubtful", message, position.heading.name_span, hint)


def _left_out_of_position(pool: RemainingPool, level: float | None) -> Iterator[Diagnostic]:
    setup, past, behaviour = pool.setup, pool.past, pool.values.behaviour
    assert setup.position
    stated = setup.position.pools[pool.name]
    place = stated.heading.span

    last_sale = months_later([setup.pool_start], pool.values.months_to_recovery)[0]
    has_had_defaults = setup.stated(pool.name, "cumulative_defaults") != 0
    if behaviour.recovery and last_sale > past.collected_to and has_had_defaults and not stated.defaulted:
        hint = f"Add `defaulted ({setup.pool_start}: AMOUNT)`, with each period's defaults that await recovery, or 0."
        yield _left_out("pending recoveries, so none comes from earlier defaults", place, hint)

    if stated.ageing:
        if _may_have_bought_since_origin(pool) and not stated.bought and not past.tape:
            hint = "Add `aged from cutoff` and `bought (DATE: AMOUNT, ...)`, or describe the loans as they are now."
            yield _left_out("the loans that were bought, so all are taken to be the first ones", place, hint)
        return

    book = pool.vintages[0].book
    by_age = any(
        speed and (speed.by_age or speed.unit in SPEEDS_BY_AGE) for speed in (behaviour.prepay, behaviour.defaults)
    )
    if (by_age or book.depends_on_age) and not book.age.any():
        yield _left_out("the loans' age, so they are taken to be new", place, "Add a line such as `age 2 years`.")

    speeds = formulas_in((behaviour.prepay, behaviour.defaults, behaviour.recovery, behaviour.delinquency))
    goes_by_count = any(speed.has(ByCount) for speed in speeds)
    if stated.curves_from is None and (goes_by_count or (level is None and pool.values.total_defaults)):
        hint = f"Add `curves from cutoff` to carry on, or `curves from {setup.position.heading.name}` if that is meant."
        yield _left_out("the pool's place on the default curve, so the scenario's curves start afresh", place, hint)
    yield from _resets_left_out(pool, place)


def _may_have_bought_since_origin(pool: RemainingPool) -> bool:
    setup, key = pool.setup, (pool.name, "cumulative_purchases")
    origin = setup.deal.positions.get(pool.past.origin)
    by_then = setup.money(origin.figures[key]) if origin and key in origin.figures else 0
    return setup.deal.buys_loans_for(pool.name) and setup.stated(*key) != by_then


def _resets_left_out(pool: RemainingPool, place: Span) -> Iterator[Diagnostic]:
    setup, day = pool.setup, pool.setup.pool_start
    now, at_cutoff = pool.description.pool.floating_terms, setup.deal.pools[pool.name].floating_terms
    lines = pool.description.pool.loans
    are_fixed = bool(lines) and all(line.is_said_to_be_fixed for line in lines)
    if at_cutoff and not (now or are_fixed or pool.past.tape):
        hint = f"Add `floating on {at_cutoff[0].index}, reset ...` to their rate, or `fixed` to each line."
        yield _left_out("the loans' coming resets, so their rates stay as they are", place, hint)
    for floating in now:
        series, reset = setup.series(floating.index), last_reset(floating, day, setup)
        level = series.at(reset)
        if not (floating.last_fixing or floating.margin) and level is not None and level != series.at(day):
            rate = show_rate(int(level * RATE_SCALE))
            hint = f"The next reset moves them by as much as the index has. Say so with `last set on index {rate}`."
            yield _left_out(f"the `{floating.index}` of the loans' last reset, so it is that of {reset}", place, hint)


def _left_out(what: str, place: Span, hint: str) -> Diagnostic:
    return warning("position-incomplete", f"the position leaves out {what}", place, hint)
