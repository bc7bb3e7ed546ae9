"""Which period a rate, a notional or a table is about, and warnings of what seldom means what it says."""

import pytest

from tests.support import amounts, by_date, codes, deal, read, with_header
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.syntax.formatting.formatter import formatted
from waterfall_dsl.syntax.parser import parse

CASH = "account cash receives pool.collections\n"
INTEREST_ONLY = "waterfall main from cash { pay interest on A; repay A up to 0; pay rest to A }\n"


@pytest.mark.parametrize(
    "coupon",
    [
        "by period (12%, 24%, 36%)",
        "by period (12%, 24%, 36%), reset at period end",
        "by period (12%, 24%, 36%), reset monthly on day 26",
        "by period (12%, 24%, 36%), reset on change",
        "if deal.period = 1 then 12% else if deal.period = 2 then 24% else 36%",
        "by date (12%, second: 24%, 2025-03-26: 36%)",
    ],
)
def test_a_coupon_steps_up_in_the_period_that_it_names(play, coupon):
    body = f"note A {{ balance 1000; coupon {coupon} }}\nlet second = 2025-02-26\n{CASH}{INTEREST_ONLY}"
    assert by_date(play(body, [100] * 3), "A", "interest") == amounts("10 20 30")


def test_between_payment_dates_the_period_is_the_one_that_is_running(play):
    body = f"note A {{ balance 1000 }}\nfee f = by period (1, 2, 3) on collection dates\n{CASH}"
    assert by_date(play(body + "waterfall main from cash { pay f; repay A }", [100] * 3), "f") == amounts("1 2 3")


@pytest.mark.parametrize("notional", ["by date (2000, 2025-02-26: 1000)", "by period (2000, 1000)"])
def test_a_notional_is_the_one_that_stood_during_the_period(play, notional):
    body = f"""
        note A {{ balance 1000; notional {notional}; coupon 12% }}
        swap hedge {{ notional {notional}; pay 12%; into cash }}
        {CASH}waterfall main from cash {{ pay hedge; pay interest on A; repay A }}
    """
    result = play(body, [100] * 2)
    assert by_date(result, "A", "interest") == by_date(result, "hedge") == amounts("20 10")


def test_a_party_takes_a_residual_unless_it_is_an_incentive(play):
    body = f"note A {{ balance 10 }}\nparty owner\nparty bonus is incentive\n{CASH}"
    result = play(body + "waterfall main from cash { repay A; pay rest to bonus up to 5; pay rest to owner }", [100])
    assert [(row["to"], row["item"]) for row in result.ledger][-2:] == [("bonus", "fee"), ("owner", "residual")]


PLAIN = f"note A {{ balance 1000; coupon 12% }}\npool {{ balance 1000 }}\nfee f = 1\n{CASH}"
PLAIN += "waterfall main from cash {\npay f\npay interest on A\nrepay A\n}\n"
POSITION = "position now on 2025-03-26 { collected to 2025-02-28; A.balance = 900; pool { balance 900 }; MORE }\n"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("coupon 12%", "coupon by date (12%, 2025-04-28: 13%)", "applies only from the next one"),
        ("f = 1", "f = 5% of cash.balance", "before any step has paid"),
        ("pool.collections", "pool.collections, net of g\nfee g = 1\nfee h = 3% of g.due", "only what is left unpaid"),
    ],
)
def test_a_likely_slip_gets_a_warning(old, new, words):
    found = read(with_header(PLAIN.replace(old, new))).diagnostics
    assert [words in one.message for one in found if one.code == "doubtful"] == [True]


@pytest.mark.parametrize(
    ("reader", "figures"),
    [
        ("event e when pool.cumulative_net_losses > 5", ["pool.cumulative_defaults", "pool.cumulative_recoveries"]),
        ("event e when f.cumulative_paid > 5", ["f.cumulative_paid"]),
        ("ledger pdl debited with pool.defaults", ["pdl.balance"]),
    ],
)
def test_a_position_must_state_what_steers_the_run(reader, figures):
    text = with_header(f"{PLAIN}{reader}\n{POSITION}")
    (lacking,) = (one for one in read(text.replace("MORE", "")).diagnostics if one.severity == "error")
    assert all(f"`{figure}`" in lacking.message for figure in figures)
    assert deal(text.replace("MORE", "; ".join(f"{figure} = 0" for figure in figures))).positions


def test_a_run_from_a_position_says_that_an_average_starts_afresh(play):
    body = f"{PLAIN}{POSITION.replace('MORE', '')}scenario base {{ start from now }}\n"
    result = play(body + "event e when average of last 3 pool.interest > 5", "date,interest,principal\n2025-03-31,9,50")
    assert "this starts afresh at the position" in [one.message for one in result.warnings]


def test_a_call_that_is_never_made_or_that_skips_the_notes_is_reported(play):
    body = PLAIN.replace("repay A\n", "repay A up to 1\npay rest to A\n") + "scenario base { exercise buy_back }\n"
    body += "call buy_back at price 1000 into cash when WHEN"
    assert "unused" in codes(play(body.replace("WHEN", "date > 2026-01-01"), [500, 500]).warnings)
    warnings = play(body.replace("WHEN", "true"), [100, 100]).warnings
    assert any("leaves `A` unrepaid" in one.message for one in warnings)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("fee f = max（5、100、200）", "fee f = max(5, 100, 200)"),
        ("fee f = 1。5％ of pool。interest", "fee f = 1.5% of pool.interest"),
        ("fee f 「税收」 = 【1 + 2】", 'fee f "税收" = (1 + 2)'),
        ("fee f “支付“税收”” = 1 cite “见“第一条””", 'fee f "支付“税收”" = 1  cite "见“第一条”"'),
    ],
)
def test_what_a_chinese_keyboard_types_means_the_same(typed, clean):
    first, second = (Source("", f"{text}\n") for text in (typed, clean))
    assert parse(first)[0].declarations == parse(second)[0].declarations
    assert formatted(first) == second.text
