"""Two ways to write one deal must pay the same. Conservation cannot see a wrong amount, and these can."""

import copy
import re
from collections import Counter
from datetime import timedelta
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings

import waterfall_dsl as wf
from tests.restarts import on_disk
from tests.strategies import block, deals, randoms, read_generated, run_text
from tests.support import codes
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.model.figures import POOL_FLOWS
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.valuation.holding import accrual_probes, holding

fewer = settings(max_examples=settings().max_examples // 4)


def nodes(text, *kinds):
    return [node for top in parse(Source("", text))[0].declarations for node in top.walk() if node.kind in kinds]


def replaced(text, replacements):
    """Each node's text gives way to its replacement. No node may lie inside another."""
    for node, new in sorted(replacements, key=lambda pair: -pair[0].span.start):
        text = text[: node.span.start] + new + text[node.span.end :]
    return text


def assert_same_payments(first, second, files):
    ours, theirs = Result(run_text(first, files)), Result(run_text(second, files))
    assert list(ours.ledger) == list(theirs.ledger)
    assert list(ours.balances) == list(theirs.balances)


def interest_rates(text):
    """An overnight rate is more than its index, and a leg may be an amount."""
    rates = nodes(text, "coupon", "pay_leg", "receive_leg")
    return [rate for rate in rates if not rate.find("overnight") and "pool.interest" not in rate.span.text]


@fewer
@given(deals())
def test_a_flat_index_equals_a_fixed_rate(generated):
    text = generated.text + "index flat = by date (4.1%, 2025-03-17: 4.1%, 2025-08-31: 4.1%)\n"
    rates = [node[0] for node in (*interest_rates(text), *nodes(text, "earns"))]
    floating = replaced(text, [(rate, "flat") for rate in rates])
    fixed = replaced(text, [(rate, "4.1%") for rate in rates])
    loans_float = r", floating on basis, reset quarterly(, last set on index 3%)?"
    floating = re.sub(loans_float, ", floating on flat, reset monthly", floating)
    assert_same_payments(floating, re.sub(loans_float, "", fixed), generated.files)


@fewer
@given(deals(), randoms)
def test_an_extra_reset_at_the_same_rate_changes_nothing(generated, random):
    # A rate that a position states, or a shift that starts later, is not the same at every reset.
    text = re.sub(r"  A.rate = .*\n|  coupon seniors .* from .*\n", "", generated.text)
    plain, often = [], []
    for rate in interest_rates(text):
        kept = [part.span.text for part in rate.children[1:] if part.kind not in ("reset", "unpaid")]
        terms, unpaid = ", ".join([f"{rate.text} 5.3%", *kept]), rate.word("unpaid")
        resets = random.choice(["on change", "monthly on last day", f"monthly on day {random.randint(1, 30)}"])
        plain.append((rate, f"{terms} {unpaid}"))
        often.append((rate, f"{terms}, reset {resets} {unpaid}"))
    assert_same_payments(replaced(text, plain), replaced(text, often), generated.files)


@fewer
@given(deals())
def test_a_let_equals_its_formula(generated):
    text, formulas = generated.text, []
    kinds = ("coupon", "arrears_rate", "notional", "target", "earns", "debited", "accretes", "up_to", "when", "unless")
    formulas += [node[0] for node in nodes(text, *kinds) if "budget" not in node[0].span.text]
    formulas += [node[-2] if node.find("grace") else node[-1] for node in nodes(text, "limb")]
    formulas += [node[0] for node in nodes(text, "speed") if node[1].text not in ("PSA", "SDA")]
    for fee in nodes(text, "fee"):
        formulas.append(fee[-1 - len(fee.all("day_count", "schedule", "on_collections", "fee_basis"))])
    named = replaced(text, [(formula, f"named_{number}") for number, formula in enumerate(formulas)])
    named += "".join(f"let named_{number} = {formula.span.text}\n" for number, formula in enumerate(formulas))
    assert_same_payments(text, named, generated.files)


def doubled(text):
    """The amounts of a pool's lines, and the first amounts of a tape or a scheduled table."""
    text = re.sub(
        r"\b(balance|loans|recover|principal|interest|leases|rent|residual|receivables) (\d+)\b",
        lambda at: f"{at[1]} {int(at[2]) * 2}",
        text,
    )
    text = re.sub(r"(?m)^(\d+),", lambda at: f"{int(at[1]) * 2},", text)
    return re.sub(r"(?m)^([\d-]{10}),(\d+),(\d+)$", lambda at: f"{at[1]},{int(at[2]) * 2},{int(at[3]) * 2}", text)


def one_pool_and_two(generated):
    """The deal with a pool of twice the size, and with two pools that are each like its own."""
    one, two = copy.deepcopy(generated), copy.deepcopy(generated)
    place = next(place for place, text in enumerate(generated.declarations) if text.startswith("pool {"))
    pool = generated.declarations[place]
    one.declarations[place] = doubled(pool)
    two.declarations[place : place + 1] = [pool.replace("pool {", f"pool {name} {{") for name in ("east", "west")]
    if "pool.csv" in generated.files:
        one.files["pool.csv"] = doubled(generated.files["pool.csv"])
    if "collections.csv" in generated.files:
        header, *rows = generated.files["collections.csv"].split("\n")
        twice, halves = [], []
        amounts = header.split(",").index("basis") - 1
        for day, *cells in (row.split(",") for row in rows):
            twice.append(",".join([day, *(str(int(cell) * 2) for cell in cells[:amounts]), *cells[amounts:]]))
            halves += [",".join([day, *cells[:-1], name]) for name in ("east", "west")]
        one.files["collections.csv"], two.files["collections.csv"] = (
            "\n".join([header, *rows]) for rows in (twice, halves)
        )
    return one.run(), two.run()


def is_one_plain_pool(generated):
    return (
        generated.text.count("pool {") == generated.text.count("\npool {") == 1
        and "position " not in generated.text
        and "buy loans" not in generated.text
    )


@fewer
@given(deals().filter(is_one_plain_pool))
def test_two_equal_pools_equal_one_of_twice_the_size(generated):
    assume(is_one_plain_pool(generated))
    one, two = one_pool_and_two(generated)
    if one.collections.file and " pac " not in generated.text:
        payments = [[row for row in Result(run).ledger if row["from"] != "pool"] for run in (one, two)]
        assert payments[0] == payments[1]
    for flow in (*POOL_FLOWS, "balance", "serious_delinquency"):
        rows = zip(
            one.pool_column("pool", flow), two.pool_column("east", flow), two.pool_column("west", flow), strict=False
        )
        # Each of the three is within one minor unit of the unrounded figure.
        assert all(abs(whole - east - west) <= 3 for whole, east, west in rows), flow


@fewer
@given(deals())
def test_accrued_interest_on_a_periods_last_day_is_its_coupon(generated):
    """A price on the payment date is for the next period, so this adds the last day to the day before's."""
    text = re.sub(r"  record date .*\n", "", generated.text)
    with on_disk(text, generated.files) as path:
        deal = wf.load(path)
        history = run_scenario(deal, Request(), accrual_probes(deal))
    coupon, compared = deal.notes["A"].coupon, 0
    assume(not deal.notes["A"].carry_cap)
    days, is_adjusted = deal.terms.counting(coupon.day_count).days, deal.terms.is_adjusted(coupon)
    recorded = {tick: dict(zip(accrual_probes(deal), values, strict=True)) for tick, values in history.probes}
    for before, standing in zip(history.standings, history.standings[1:], strict=False):
        start, end = (one.tick.cash_date if is_adjusted else one.tick.date for one in (before, standing))
        start = deal.terms.first_day_of_interest(coupon, start)
        eve = end - timedelta(1)
        if not before.tick.cash_date <= eve < standing.tick.cash_date:
            continue
        figures = {(probe.owner, probe.attribute): value for probe, value in recorded[standing.tick].items()}
        set_that_day = [reset.old_rate for reset in history.resets if (reset.owner, reset.date) == ("A", end)]
        last_rate = set_that_day[0] if set_that_day else figures["A", "rate"]
        held = holding(history, "A", eve)
        if last_rate >= 0 and held.accrued:
            last_day = Fraction(held.face * last_rate * (days(start, end) - days(start, eve)), RATE_SCALE)
            assert abs(held.accrued + last_day / coupon.day_count.basis - figures["A", "interest_accrued"]) < 1
            compared += 1
    assume(compared)


def results(run):
    unpaid = [found.message for found in run.warnings if found.code == "unpaid"]
    return [list(table) for table in (run.ledger, run.balances, run.events, run.notes, unpaid)]


def spells_out_a_default(line):
    if line.startswith("pool"):
        return True  # it says what to run
    return line in ("start at closing", "set allowance = 77", "dates unrolled") or re.search(
        r" 0(\.0)?(%|bp)|severity (100\.0%|10000bp)", line
    )


@pytest.mark.searches
@settings(max_examples=settings().max_examples // 6)
@given(deals())
def test_every_line_of_a_scenario_changes_some_result_or_draws_a_message(generated):
    lines = [
        line for node in nodes(generated.text, "scenario") if node[0].text in ("parent", "base") for line in node.body
    ]
    lines = [line.span.text for line in lines]
    text = generated.text + block("scenario whole", lines) + "\n"
    others = {f"without_{place}": lines[:place] + lines[place + 1 :] for place in range(len(lines))}
    others = {
        name: kept for name, kept in others.items() if read_generated(text + block(f"scenario {name}", kept)).deal
    }
    with on_disk(
        text + "\n".join(block(f"scenario {name}", kept) for name, kept in others.items()), generated.files
    ) as path:
        deal = wf.load(path)
        whole = wf.run(deal, "whole")
        first_line = deal.scenarios["whole"].heading.span.line + 1
        warned = Counter(one.line - first_line for one in whole.warnings)
        for place, line in enumerate(lines):
            if f"without_{place}" not in others or spells_out_a_default(line):
                continue
            try:
                without = wf.run(deal, f"without_{place}")
            except wf.InputError:
                continue
            is_same = results(without) == results(whole) and list(without.collections) == list(whole.collections)
            if "index-held" in codes(without.warnings) and line.startswith("indexes held"):
                continue  # it owns up to what the run would warn of
            # A call that is never made is reported at the scenario's name.
            assert not is_same or warned[place] or (line.startswith("exercise") and warned[-1]), line
