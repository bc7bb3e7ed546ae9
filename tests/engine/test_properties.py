"""What must hold of any deal, checked on generated ones."""

import dataclasses
import json
from collections import Counter
from random import Random

import pytest
from hypothesis import given

from tests.engine.bookkeeper import check_books, check_notes_roll_forward
from tests.strategies import Maker, deals, randoms, seeded_deals
from waterfall_dsl.analysis import runner
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.engine.compile import books, payments
from waterfall_dsl.engine.evaluate import scalar
from waterfall_dsl.engine.expressions import add, excess, least
from waterfall_dsl.engine.plan import Set
from waterfall_dsl.model.waterfalls import Limited, Pay, Payee, Sharing, claims_in
from waterfall_dsl.report.explain import Explanation
from waterfall_dsl.report.formats import as_json
from waterfall_dsl.report.summary import summary_json, summary_text
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.parser import parse


def books_balance(generated):
    history = generated.run()
    run = json.loads(as_json(summary_json(history)))
    check_books(run)
    growing = {name for name, note in history.deal.notes.items() if note.accretes or note.unpaid == "capitalising"}
    check_notes_roll_forward(run, growing)


def executed_steps(history):
    """Each step that ran: its claims as (due, paid), what it moved, and the accounts as it left them."""
    steps = {step.span.start: step for _, _, step in history.deal.steps()}
    cash, current = Counter(), None
    for number, _, *values in history.trace:
        site = history.plan.sites[number]
        if current and (site.kind in ("step", "standing") or (site.kind == "move" and not site.waterfall)):
            yield (*current, Counter(cash))
            current = None
        if site.kind == "step" and values[0]:
            current = steps[site.span.start], [], []
        elif site.kind == "claim":
            current[1].append(values)
        elif site.kind == "move":
            cash[site.source] -= values[1]
            cash[site.name] += values[1]
            if current and site.source in current[0].sources:
                current[2].append(values[1])


def steps_pay_all_they_may(generated):
    history = generated.run(explain=True)
    deal = history.deal
    # A note repaid per 100 leaves less than one minor unit for each 100, each time that it is paid.
    per_100 = [
        history.setup.money(note.balance) // (100 * deal.terms.currency.scale) + 2
        for note in deal.notes.values()
        if note.denomination
    ]
    remainder = 6 * sum(per_100)
    for step, claims, moved, cash in executed_steps(history):
        assert sum(paid for _, paid in claims) == sum(moved), f"the shares of {step.span.text} do not add up"
        if not isinstance(step.action, Pay):
            continue
        parts = list(claims_in(step.action.claim))
        split = any(isinstance(part, Sharing) and part.mode == "split" for part in parts)
        shared_limit = any(
            isinstance(part, Limited) and sum(isinstance(one, Payee) for one in claims_in(part)) > 1 for part in parts
        )
        short = sum(due - paid for due, paid in claims)
        if short > remainder + split * len(claims):
            # A new modifier that holds cash back must be allowed for here, as `keeping` is.
            kept = history.setup.money(step.keeping) if step.keeping else 0
            left = sum(max(cash[source] - kept, 0) for source in step.sources if source in deal.accounts)
            assert left <= remainder + split * len(claims), (
                f"{step.span.text} left {short} unpaid and {left} in hand: see the comment above"
            )
        claim = step.action.claim
        if (
            isinstance(claim, Sharing)
            and claim.mode == "pro rata"
            and len(claims) == len(claim.members)
            and not (per_100 or split or shared_limit)
        ):
            total_due, total_paid = (sum(column) for column in zip(*claims, strict=True))
            slack = len(claims) if deal.terms.odd_cents_to_first else 1
            assert all(abs(paid * total_due - due * total_paid) <= slack * total_due for due, paid in claims), (
                "not pro rata"
            )


@given(deals())
def test_cash_is_conserved_and_nobody_is_overpaid(generated):
    books_balance(generated)


@given(deals())
def test_a_step_pays_all_that_it_may_or_empties_its_account(generated):
    steps_pay_all_they_may(generated)


@pytest.mark.searches
@given(deals(), randoms)
def test_the_order_of_declarations_changes_nothing(generated, shuffler):
    shuffled = dataclasses.replace(
        generated, declarations=shuffler.sample(generated.declarations, len(generated.declarations))
    )
    first, second = Result(generated.run()), Result(shuffled.run())
    assert list(first.ledger) == list(second.ledger)
    assert list(first.events) == list(second.events)
    assert sorted(map(repr, first.balances)) == sorted(map(repr, second.balances))


@pytest.mark.searches
@given(deals())
def test_explaining_changes_nothing_and_works_on_every_date(generated):
    plain, explained = generated.run(), generated.run(explain=True)
    assert list(Result(plain).ledger) == list(Result(explained).ledger)
    assert summary_text(plain, "万")
    for standing in explained.standings[:: max(len(explained.standings) // 3, 1)]:
        assert "Closing balances" in Explanation(explained, standing.tick.cash_date).as_text("元")


def test_generated_deals_use_every_construct_and_keyword():
    texts = [Maker(Random(seed)).make().text for seed in range(160)]
    used = {node.kind for text in texts for top in parse(Source("", text))[0].declarations for node in top.walk()}
    rules = [rule for rule in grammar().parser.rules if len(rule.expansion) > 1 or not rule.options.expand1]
    kinds = {str(rule.alias or rule.options.template_source or rule.origin.name) for rule in rules}
    unused_rules = sorted(kind for kind in kinds - used - {"start"} if not kind.startswith("_"))
    assert not unused_rules, "no generated deal uses these rules of the grammar: add each to tests/strategies"
    unused_words = [word for word in grammar().keywords.values() if not any(word in text for text in texts)]
    assert not unused_words, "no generated deal uses these keywords: add each to tests/strategies"


def _loses_the_odd_cent(monkeypatch):
    monkeypatch.setattr(
        scalar, "apportion", lambda total, weights, _: [total * weight // (sum(weights) or 1) for weight in weights]
    )


def _shares_equally(monkeypatch):
    def first_come(total, weights, _):
        return [max(0, min(weight, total - sum(weights[:place]))) for place, weight in enumerate(weights)]

    monkeypatch.setattr(scalar, "apportion", first_come)


def _overdraws(monkeypatch):
    real = payments.StepPayment._spendable
    monkeypatch.setattr(payments.StepPayment, "_spendable", lambda *args: [add(cash, 1) for cash in real(*args)])


def _holds_cash_back(monkeypatch):
    real = payments.StepPayment._spendable
    monkeypatch.setattr(payments.StepPayment, "_spendable", lambda *args: [excess(cash, 1) for cash in real(*args)])


def _forgets_a_repayment(monkeypatch):
    real = books.book_payment
    monkeypatch.setattr(books, "book_payment", lambda state, payee, paid, at: real(state, payee, least(paid, 500), at))


def _leaks_between_accounts(monkeypatch):
    real = books.move

    def leaky(state, site, due, paid):
        real(state, site, due, paid)
        if site.item == "transfer":
            balance = state.slot(site.name, "balance")
            state.build.emit(Set(balance, add(balance, 1)))

    monkeypatch.setattr(books, "move", leaky)


PLANTED_FAULTS = [
    (_loses_the_odd_cent, steps_pay_all_they_may),
    (_shares_equally, steps_pay_all_they_may),
    (_holds_cash_back, steps_pay_all_they_may),
    (_overdraws, books_balance),
    (_forgets_a_repayment, books_balance),
    (_leaks_between_accounts, books_balance),
]


@pytest.mark.parametrize(("plant", "holds"), PLANTED_FAULTS)
def test_the_properties_catch_a_planted_fault(plant, holds, monkeypatch):
    monkeypatch.setattr(runner, "audit", lambda history: None)
    plant(monkeypatch)
    with pytest.raises(AssertionError):
        list(map(holds, seeded_deals(60)))


@pytest.mark.parametrize("plant", [_overdraws, _forgets_a_repayment, _leaks_between_accounts])
def test_every_run_audits_itself_and_stops_on_a_breach(plant, monkeypatch, cli):
    plant(monkeypatch)
    monkeypatch.delenv("WF_DEBUG")
    status, output, messages = cli("run", "huiyi-2021-2")
    assert (status, output) == (3, "")
    assert "a fault in wf, not in your file" in messages
