"""Random deals against the interpreter in tests/naive, which was written from the manual and not from the engine."""

import os
import re
from collections import Counter
from functools import cache
from itertools import product
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from hypothesis import given, note

import waterfall_dsl as wf
from tests.naive.deal import as_csv
from tests.naive.generator import Generator
from tests.naive.interpreter import Run
from tests.strategies import randoms


def run_wf(deal_text, collections_text):
    with TemporaryDirectory() as folder:
        deal, collections = Path(folder, "deal.wf"), Path(folder, "collections.csv")
        deal.write_text(deal_text, encoding="utf-8")
        collections.write_text(collections_text, encoding="utf-8")
        return wf.run(deal, collections=collections)


def payments_of(result):
    """In fen. What comes from the pool is left out, since the collections give it."""
    payments = Counter()
    for row in result.ledger:
        if row["from"] not in ("pool", "opening"):
            step = f"{row['waterfall']}({row['step']})" if row["waterfall"] else ""
            payments[row["date"], step, row["from"], row["to"], row["item"]] += row["paid"] * 100
    return dict(payments)


@given(randoms)
def test_every_payment_balance_and_event_agrees_with_the_naive_interpreter(random):
    generated = Generator(random)
    deal_text, collections_text = str(generated.deal), as_csv(generated.collections)
    note(deal_text + collections_text)

    result = run_wf(deal_text, collections_text)
    expected = Run(generated.deal, generated.collections)

    event_changes = [(row["date"], row["event"], row["state"]) for row in result.events]
    assert sorted(event_changes) == sorted(expected.event_changes)
    assert payments_of(result) == dict(expected.payments)
    notes = [row for row in result.balances if row["kind"] == "note"]
    assert {(row["date"], row["name"]): row["balance"] * 100 for row in notes} == expected.note_balances


SEEDS = range(100)
# Each feature as a pattern in a deal's text, and what to write in its place to do without it.
FEATURES = {
    "act/365": (r"act/365", "act/360"),
    "act/360": (r"act/360", "act/365"),
    "act/act": (r"act/act", "act/365"),
    "the February rule": (r"(?s)(pay \w+ on last day.*interest 30/360),", r"\1 bond basis,"),
    "the bond basis": (r"30/360 bond basis", "30E/360"),
    "30E/360": (r"30E/360", "30/360 bond basis"),
    "day 26": (r"pay (\w+) on day 26 from (\S+)-26", r"pay \1 on day 25 from \2-25"),
    "day 28": (r"pay (\w+) on day 28 from (\S+)-28", r"pay \1 on day 25 from \2-25"),
    "day 30": (r"pay (\w+) on day 30 from (\S+)-30", r"pay \1 on day 25 from \2-25"),
    "quarterly payments": (r"pay quarterly", "pay yearly"),
    "adjusted interest": (r"(?s)(, following.*interest [^,]+), adjusted\n  rounding", r"\1, unadjusted\n  rounding"),
    "following": (r", following", ", no roll"),
    "preceding": (r", preceding", ", no roll"),
    "modified following": (r"(on last day \S+ \S+) modified following", r"\1 following"),
    "modified preceding": (r"modified preceding", "no roll"),
    "half-up": (r"half-up", "down"),
    "half-even": (r"half-even", "half-up"),
    "rounding down": (r"rounding down", "rounding half-up"),
    "an index that moves": (r"index base = by date \(\S+ (\w+).*", r"index base = \1"),
    "a floor": (r", floored at \w+", ""),
    "a cap on a rate": (r", capped at \w+", ""),
    "reset each period": (r"reset each period", "reset at period end"),
    "reset at period end": (r"reset at period end", "reset each period"),
    "reset on change": (r"reset on change", "reset each period"),
    "reset on a schedule": (r"reset (monthly|quarterly) [^,\n]+", "reset each period"),
    "observed": (r", observed \d+ days before", ""),
    "observed in business days": (r", observed \d+ business days before", ""),
    "by period": (r"by period \((\w+)[^)]*\)", r"\1"),
    "by year": (r"by year \((\w+)[^)]*\)", r"\1"),
    "arrears earn the coupon": (r"arrears earn coupon\n", "\n"),
    "arrears earn a margin": (r"arrears earn coupon \+ \w+", "arrears earn coupon"),
    "arrears earn a table": (r"arrears earn by .*", ""),
    "non-cumulative": (r", non-cumulative", ""),
    "deferrable": (r", deferrable", ""),
    "capitalising": (r", capitalising", ""),
    "accretion": (r"accretes while .*", ""),
    "a note's balance as notional": (r"notional (\w)\.balance", r"notional \1.original_balance"),
    "the pool's balance as notional": (r"notional pool\.balance", "notional pool.original_balance"),
    "write down": (r"by pool\.defaults", "by 50% of pool.defaults"),
    "write up": (r"by pool\.recoveries", "by 50% of pool.recoveries"),
    "a fee for each date": (r"(fee trustee = [\d.]+)\n", r"\1 once\n"),
    "a fee a year": (r"(fee trustee = [\d.]+) a year.*", r"\1"),
    "a fee once": (r" once", ""),
    "a fee on the flows of its own schedule": (r"(fee audit = \w+ of pool\.\w+) .*", r"\1"),
    "a fee on collection dates": (r"(fee servicing .*) on collection dates", r"\1"),
    "a fee in total": (r"(fee tax .*) in total", r"\1"),
    "a fee on the day's payments": (r"\.paid", ".interest_paid"),
    "a cap per date": (r" up to \S+ per date", ""),
    "a cap per year": (r"per year", "in total"),
    "a cap per calendar year": (r"per calendar year", "per year"),
    "a cap in total": (r"(up to \S+) in total", r"\1 per date"),
    "a cap a year": (r" up to \S+ a year", ""),
    "account interest on payment dates": (r"(?m)^  earns [^,\n]+$", ""),
    "account interest on a schedule": (r", credited .*", ""),
    "account interest that moves": (r"  earns base(?! -)", "  earns (base at deal.closing)"),
    "account interest below zero": (r"  earns (base - \w+)", r"  earns max(\1, 0%)"),
    "a simple hurdle": (r"simple", "compounded"),
    "a compounded hurdle": (r"compounded", "simple"),
    "an IRR hurdle": (r"IRR", "compounded"),
    "fixed when repaid": (r", fixed when repaid", ""),
    "an unadjusted hurdle": (r"(hurdle .*), unadjusted", r"\1"),
    "a facility's limit": (r"limit \S+\n", "\n"),
    "a facility's limit in total": (r"(limit \S+) in total", r"\1"),
    "a facility's expiry": (r"expires \S+", ""),
    "a facility's condition": (r"available if .*", ""),
    "a facility's interest": (r"pay interest on line", "pay interest on line up to 0.01"),
    "a facility's repayment": (r"repay line", "repay line up to 0.01"),
    "a swap's payments": (r"pay hedge", "pay hedge up to 0.01"),
    "a swap's receipts": (r"into income", "into capital"),
    "a swap's unpaid amounts": (r"hedge\.due > 0\.00", "hedge.due > 1m"),
    "tested before distribution": (r"before distribution", "after distribution"),
    "tested after distribution": (r"after distribution", "before distribution"),
    "tested on collection dates": (r"tested on collection dates", ""),
    "tested at a step": (r"tested at \S+", ""),
    "curable": (r" curable", ""),
    "cured when": (r" cured when .*", ""),
    "any": (r"when any (.*\n.*\n  \(2\))", r"when all \1"),
    "all": (r"when all", "when any"),
    "grace in days": (r"for \d+ days", "for 5 years"),
    "grace in business days": (r"for \d+ business days", "for 5 years"),
    "previous": (r"previous (pool)", r"\1"),
    "an average over collection periods": (r"last \d pool", "last 1 pool"),
    "an average over payment dates": (r"last \d income", "last 1 income"),
    "a waterfall that an event steers": (r"(waterfall enforced from income, capital), reserve", r"\1"),
    "a step that an event steers": (r"if (not )?\w+: ", ""),
    "a pay line that an event steers": (r"(pay monthly .*) if .*", r"\1"),
}


@cache
def texts_of(seed):
    generated = Generator(Random(seed))
    return str(generated.deal), as_csv(generated.collections)


@cache
def payments_as_generated(seed):
    return payments_of(run_wf(*texts_of(seed)))


def moves_cash(feature, seed):
    deal_text, collections_text = texts_of(seed)
    without_it, occurrences = re.subn(*FEATURES[feature], deal_text)
    return occurrences > 0 and payments_of(run_wf(without_it, collections_text)) != payments_as_generated(seed)


def test_the_random_deals_have_every_feature():
    deal_texts = [texts_of(seed)[0] for seed in SEEDS]
    for feature, (pattern, _) in FEATURES.items():
        assert any(re.search(pattern, text) for text in deal_texts), feature


def test_every_step_pays_and_every_kind_of_event_happens():
    steps, routes, changes = set(), set(), set()
    for seed in SEEDS[:25]:
        generated = Generator(Random(seed))
        run = Run(generated.deal, generated.collections)
        for _, step, source, payee, _ in run.payments:
            steps.add(step)
            routes.add((source, payee))
        points = {event.name: event.tested.split()[0] for event in generated.deal.events}
        changes.update((points[name], state) for _, name, state in run.event_changes)

    # All the deals have the same number of steps, with those that move no cash in the same places.
    for waterfall in generated.deal.waterfalls:
        for number, step in enumerate(waterfall.steps, 1):
            assert step.action.startswith("write") or f"{waterfall.name}({number})" in steps
    assert routes >= {("line", "A"), ("reserve", "A"), ("hedge", "income"), ("bank", "reserve"), ("reserve", "bank")}
    assert changes == set(product(["before", "after", "on", "at"], ["tripped", "cured"]))


def test_doing_without_a_feature_changes_a_payment():
    """The quick profile tries every tenth."""
    for feature in list(FEATURES)[:: 1 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 10]:
        assert any(moves_cash(feature, seed) for seed in SEEDS), feature
