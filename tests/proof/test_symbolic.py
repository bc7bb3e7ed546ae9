"""The symbolic evaluator against the tracing one, and what the solver is told against what is true."""

from collections import Counter
from random import Random

import pytest
from hypothesis import given, settings

from tests.strategies import deals, seeded_deals
from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.engine.evaluate import solver, symbolic, terms
from waterfall_dsl.engine.evaluate.samples import Samples
from waterfall_dsl.engine.evaluate.symbolic import SymbolicRun
from waterfall_dsl.engine.evaluate.terms import ANY, Bounds, Terms, reached_from
from waterfall_dsl.engine.plan import PAYMENT

fewer = settings(max_examples=settings().max_examples // 5)


def traced_payments(history):
    paid = Counter()
    for move in history.movements:
        if move.site.name not in history.deal.accounts:
            paid[move.site.name, move.site.item] += move.paid
    return paid


def run_known(history, ticks, terms_):
    """On the columns as the purchases of the real run left them."""
    plan, row = history.plan, [0]
    run = SymbolicRun(terms_, plan, lambda slot: plan.initial[slot.number], lambda cell: history._columns[cell][row[0]])
    paid = Counter()
    for tick in ticks:
        row[0] = tick.row
        for total, amount in run.run(tick.program).items():
            paid[total.party, total.item] += amount * (total.direction == "to")
        if run.stopped:
            break
    return run, paid


def agrees_on_known_inputs(generated):
    history = generated.run()
    run, paid = run_known(history, history.plan.ticks, Terms())
    assert +paid == traced_payments(history)
    assert not run.faults


def one_date_from_unknowns(generated, place):
    """A payment date run from a state that is all unknowns, what they really are, and the same date run on those."""
    history = generated.run()
    plan = history.plan
    payments = [number for number, tick in enumerate(plan.ticks) if tick.program == PAYMENT]
    number = payments[min(place, len(history.standings) - 1, len(payments) - 1)]
    real, _ = run_known(history, plan.ticks[:number], Terms())
    state = {slot: real.held(slot) for slot in plan.keyed_slots.values()}
    row = plan.ticks[number].row
    real.cell, real.stopped = lambda cell: history._columns[cell][row], 0
    real.run(PAYMENT)
    made = Terms()

    def unknown(slot):
        least, most = slot.type.least, slot.type.most
        return made.unknown(slot, Bounds(ANY.least if least is None else least, ANY.most if most is None else most))

    run = SymbolicRun(made, plan, unknown, real.cell)
    run.run(PAYMENT)
    return run, Samples(1, lambda term, _: state[term.detail]), real


def agrees_once_the_unknowns_are_filled_in(generated, place=1):
    run, truth, real = one_date_from_unknowns(generated, place)
    places = [place for place in real.values if not getattr(place, "temporary", False)]
    assert [truth.of(run.held(place))[0] for place in places] == [real.held(place) for place in places]


def tells_the_solver_only_what_is_true(generated, place=1):
    run, truth, _ = one_date_from_unknowns(generated, place)
    everything = reached_from([*run.values.values(), *run.amounts])
    assert all(term.least <= truth.of(term)[0] <= term.most for term in everything)
    question = solver.Question([], set(everything), run.amounts, everything)
    real_values = [f"(assert (= {solver._number(term)} {solver._number(truth.of(term)[0])}))" for term in everything]
    import z3

    checker = z3.Solver()
    checker.from_string("\n".join([question.text, *real_values]))
    assert checker.check() == z3.sat


@fewer
@given(deals())
def test_on_known_inputs_it_pays_what_the_tracing_evaluator_does(generated):
    agrees_on_known_inputs(generated)


@fewer
@given(deals())
def test_a_date_run_on_unknowns_is_right_once_they_are_filled_in(generated):
    agrees_once_the_unknowns_are_filled_in(generated, place=3)


@fewer
@given(deals())
def test_a_real_date_satisfies_all_that_the_solver_is_told(generated):
    tells_the_solver_only_what_is_true(generated, place=2)


@pytest.mark.parametrize("rounding", list(Rounding))
def test_a_division_by_a_known_number_has_just_the_one_result(rounding):
    made = Terms()
    top = made.unknown("top", ANY)
    quotient = made.ratio([top], [4], rounding)
    for value in range(-7, 8):
        right = terms.worked_out(terms.Kind.QUOTIENT, rounding, [value, 4])
        for claim, is_possible in (
            (made.equal(quotient, right), True),
            (made.negate(made.equal(quotient, right)), False),
        ):
            answer = solver.Solver().ask(
                [made.equal(top, value), claim], set(reached_from([claim, made.equal(top, value)])), {}, 10**6
            )
            assert answer.is_impossible != is_possible


def random_value(made, random, leaves, depth):
    """A term, and a function that works it out plainly from the leaves' values."""
    if not depth:
        place = random.randrange(len(leaves) + 1)
        constant = random.randint(-3, 3)
        return (leaves[place], lambda values: values[place]) if place < len(leaves) else (constant, lambda _: constant)
    (a, f), (b, g), (c, h) = (random_value(made, random, leaves, random.randrange(depth)) for _ in range(3))
    rounding = random.choice(list(Rounding))
    return random.choice(
        [
            lambda: (made.subtract(made.add(a, a, b), c), lambda v: 2 * f(v) + g(v) - h(v)),
            lambda: (made.least([a, b, c]), lambda v: min(f(v), g(v), h(v))),
            lambda: (made.most([a, b]), lambda v: max(f(v), g(v))),
            lambda: (made.choice(a, b, c), lambda v: g(v) if f(v) else h(v)),
            lambda: (made.choice(a, made.choice(b, c, 1), 1), lambda v: h(v) if f(v) and g(v) else 1),
            lambda: (made.above(a, b), lambda v: int(f(v) > g(v))),
            lambda: (made.equal(a, b), lambda v: int(f(v) == g(v))),
            lambda: (made.all_of([a, made.negate(b)]), lambda v: int(bool(f(v) and not g(v)))),
            lambda: (made.any_of([a, b]), lambda v: int(bool(f(v) or g(v)))),
            lambda: (
                made.ratio([a, b], [c], rounding),
                lambda v: terms.worked_out(terms.Kind.QUOTIENT, rounding, [f(v) * g(v), h(v)]),
            ),
        ]
    )()


def test_no_standard_form_changes_a_value():
    random = Random(0)
    for _ in range(1500):
        made = Terms()
        ranges = [(0, 1), (0, 1), (0, 4), (-4, 4)]
        leaves = [made.unknown(place, Bounds(*ends)) for place, ends in enumerate(ranges)]
        term, plainly = random_value(made, random, leaves, depth=5)
        samples = Samples(12, lambda leaf, drawing: drawing.randint(leaf.least, leaf.most))
        cases = zip(*map(samples.of, leaves), strict=True)
        assert list(samples.of(term)) == [plainly(case) for case in cases]
        assert all(terms.bounds_of(term).least <= value <= terms.bounds_of(term).most for value in samples.of(term))


def _rounds_down(monkeypatch):
    real = solver._rounded
    monkeypatch.setattr(solver, "_rounded", lambda own, top, divisor, _: real(own, top, divisor, Rounding.DOWN))


def _says_no_product_is_nil(monkeypatch):
    monkeypatch.setattr(solver.Question, "_product", lambda question, own, factors: [f"(> {own} 0)"])


def _takes_every_amount_to_be_positive(monkeypatch):
    monkeypatch.setattr(symbolic, "_is_kept_from_negative", lambda place: True)


def _always_takes_the_block(monkeypatch):
    monkeypatch.setattr(symbolic, "supposing", lambda condition: {condition: 0})


def _keeps_a_dry_run(monkeypatch):
    monkeypatch.setattr(SymbolicRun, "_dry", lambda run, dry: run._block([*dry.body, *dry.results]))


def _takes_the_most_for_the_least(monkeypatch):
    monkeypatch.setattr(Terms, "least", Terms.most)


@pytest.mark.parametrize(
    ("plant", "holds"),
    [
        (_rounds_down, tells_the_solver_only_what_is_true),
        (_says_no_product_is_nil, tells_the_solver_only_what_is_true),
        (_takes_every_amount_to_be_positive, tells_the_solver_only_what_is_true),
        (_always_takes_the_block, agrees_once_the_unknowns_are_filled_in),
        (_keeps_a_dry_run, agrees_on_known_inputs),
        (_takes_the_most_for_the_least, agrees_on_known_inputs),
    ],
)
def test_a_fault_planted_in_the_encoding_is_caught(plant, holds, monkeypatch):
    plant(monkeypatch)
    with pytest.raises(AssertionError):
        list(map(holds, seeded_deals(20)))
