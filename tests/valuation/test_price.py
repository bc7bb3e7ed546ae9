"""Prices and yields, against QuantLib and figures worked by hand."""

import json
from datetime import date
from decimal import Decimal

import pytest
import QuantLib as ql

from tests.support import codes, deal, with_header
from waterfall_dsl.api.price import price
from waterfall_dsl.core.diagnostics import InputError

BODY = """
index base_rate = by date (2%, 2025-03-11: 5%)
note A { balance 1,000; coupon COUPON }
note Sub { balance 500 }
account cash receives pool.collections
waterfall main from cash {
  (a) pay interest on A
  (b) repay A then Sub
  (c) pay rest to Sub
}
pool { balance 1,500 }
"""
# A gets 10 + 400, 6 + 400 and 2 + 200. Sub gets 200 in April, and 300 + 60 in May.
ROWS = ["2025-01-31,10,400", "2025-02-28,6,400", "2025-03-31,2,400", "2025-04-30,60,300"]
MID_LIFE = date(2025, 3, 16)


@pytest.fixture
def priced(write):
    def run(coupon="12%", rows=ROWS, edit=("", ""), **options):
        file = write("collections.csv", "\n".join(["date,interest,principal", *rows]))
        text = with_header(BODY.replace("COUPON", coupon)).replace(*edit)
        return price(deal(text), collections=file, **options)

    return run


def test_a_note_at_par_yields_its_coupon_on_its_own_conventions(priced):
    note = priced(compounding="monthly", day_count="30/360").notes[0]
    assert note["yield"] == pytest.approx(0.12)
    assert note["wal"] == pytest.approx((400 * 1 + 400 * 2 + 200 * 3) / 1000 / 12)
    assert priced(day_count="30/360").notes[0]["yield"] == pytest.approx(1.01**12 - 1)


@pytest.mark.parametrize(
    ("compounding", "convention"),
    [
        ("annual", (ql.Compounded, ql.Annual)),
        ("semiannual", (ql.Compounded, ql.Semiannual)),
        ("quarterly", (ql.Compounded, ql.Quarterly)),
        ("monthly", (ql.Compounded, ql.Monthly)),
        ("continuous", (ql.Continuous, ql.Annual)),
    ],
)
@pytest.mark.parametrize(
    ("day_count", "counter"),
    [
        ("act/365", ql.Actual365Fixed()),
        ("act/360", ql.Actual360()),
        ("act/act", ql.ActualActual(ql.ActualActual.ISDA)),
        ("30/360", ql.Thirty360(ql.Thirty360.USA)),
    ],
)
def test_mid_life_figures_match_a_quantlib_amortising_bond(priced, compounding, convention, day_count, counter):
    dates = ql.Schedule([ql.Date(26, month, 2025) for month in (1, 2, 3, 4)], ql.NullCalendar(), ql.Unadjusted)
    coupons = ql.FixedRateLeg(dates, ql.Thirty360(ql.Thirty360.USA), [1000, 600, 200], [0.12], ql.Unadjusted)
    bond, day = ql.Bond(0, ql.NullCalendar(), dates[0], coupons), ql.Date(16, 3, 2025)
    rate = ql.InterestRate(0.07, counter, *convention)
    options = {"note": "A", "settlement": MID_LIFE, "compounding": compounding, "day_count": day_count}
    (note,) = priced(yield_="7%", **options).notes
    clean = ql.BondFunctions.cleanPrice(bond, rate, day)
    assert note["face"] == 600
    assert note["accrued"] == pytest.approx(bond.accruedAmount(day), abs=1e-9)
    assert note["clean_price"] == pytest.approx(clean, abs=1e-9)
    assert note["modified_duration"] == pytest.approx(ql.BondFunctions.duration(bond, rate, ql.Duration.Modified, day))
    assert note["macaulay_duration"] == pytest.approx(ql.BondFunctions.duration(bond, rate, ql.Duration.Simple, day))
    assert note["convexity"] == pytest.approx(ql.BondFunctions.convexity(bond, rate, day))
    assert priced(clean_price=clean, **options).notes[0]["yield"] == pytest.approx(0.07, abs=1e-9)


def test_a_full_price_includes_accrued_interest(priced):
    note = priced(full_price="101", settlement=MID_LIFE).notes[0]
    assert (note["accrued_amount"], note["full_amount"]) == (4, 606)  # 600 x 12% x 20/360
    assert note["clean_price"] == pytest.approx(101 - 4 / 6)


def test_cash_on_the_settlement_date_is_the_sellers(priced):
    note = priced(yield_="0%", settlement=date(2025, 2, 26)).notes[0]
    assert (note["face"], note["accrued"], note["full_amount"]) == (600, 0, 608)


def test_a_buyer_before_a_rolled_payment_pays_for_its_whole_coupon(priced):
    edit = ("\n  interest 30/360", ", following\n  calendar weekdays\n  interest 30/360, unadjusted")
    note = priced(edit=edit, yield_="0%", settlement=date(2025, 4, 27)).notes[0]  # a Sunday
    assert (note["face"], note["accrued_amount"], note["full_amount"]) == (200, 2, 202)


@pytest.mark.parametrize(("day", "accrued"), [(6, "2.00"), (21, "5.50")])
def test_accrued_interest_follows_a_reset_inside_the_period(priced, day, accrued):
    """On 600, a day earns 0.20 at 12% and, from 11 March, 0.25 at 15%."""
    note = priced("base_rate + 10%, reset on change", settlement=date(2025, 3, day)).notes[0]
    assert note["accrued_amount"] == Decimal(accrued)


def test_a_spread_over_a_flat_rate_is_the_yield_less_that_rate(priced):
    assert priced(yield_=0.07, over="1.8%").notes[0]["spread"] == pytest.approx(0.052)
    assert priced(spread="520bp", over=0.018).notes[0]["yield"] == pytest.approx(0.07)


def test_a_spread_over_an_index_follows_its_path(priced):
    options = {"over": "base_rate", "settlement": date(2025, 2, 26)}
    to_march = 1.03 ** (-13 / 365) * 1.06 ** (-15 / 365)
    full = (406 * to_march + 202 * to_march * 1.06 ** (-31 / 365)) / 6
    assert priced(spread="1%", **options).notes[0]["full_price"] == pytest.approx(full, abs=1e-9)
    assert priced(full_price=full, **options).notes[0]["spread"] == pytest.approx(0.01)


def test_the_junior_notes_irr_discounts_its_cash_to_par(priced):
    junior = priced(settlement=MID_LIFE, compounding="monthly").junior
    assert (junior.name, junior.paid, junior.received) == ("Sub", 500, 560)
    assert 200 / (1 + junior.irr) ** (90 / 365) + 360 / (1 + junior.irr) ** (120 / 365) == pytest.approx(500)


def test_a_retired_note_has_no_price(priced):
    note = priced(settlement=date(2025, 5, 1)).notes[0]
    assert (note["face"], note["clean_price"], note["yield"]) == (0, None, None)
    assert "nothing more to receive" in note["remark"]


def test_a_repaid_note_with_a_residual_to_come_has_a_value_but_no_price(priced):
    rows = ["2025-01-31,10,1500", "2025-02-28,70,0"]
    note = priced(rows=rows, yield_="0%", settlement=MID_LIFE).notes[1]
    assert (note["full_amount"], note["full_price"]) == (70, None)


@pytest.mark.parametrize("clean_price", ["0.001", "100000"])
def test_a_price_may_have_no_yield(priced, clean_price):
    note = priced(clean_price=clean_price).notes[0]
    assert (note["yield"], note["modified_duration"]) == (None, None)
    assert note["remark"].startswith("no yield")


def test_a_run_that_stops_early_prices_only_the_notes_that_it_finishes(priced):
    result = priced(rows=ROWS[:3])
    assert [note["yield"] is None for note in result.notes] == [False, True]
    assert (result.junior.irr, result.junior.remark) == (None, "the run stops before its last payment")


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"yield_": "3"}, "bad-number"),
        ({"yield_": 3}, "bad-number"),
        ({"yield_": float("nan")}, "bad-number"),
        ({"yield_": "-100%"}, "bad-number"),
        ({"clean_price": "0"}, "bad-number"),
        ({"clean_price": "99", "yield_": "3%"}, "conflict"),
        ({"spread": "1%"}, "missing-term"),
        ({"over": "libor"}, "unknown-name"),
        ({"note": "B"}, "unknown-name"),
        ({"settlement": date(2025, 1, 25)}, "impossible-date"),
        ({"settlement": date(2025, 5, 26)}, "impossible-date"),
    ],
)
def test_bad_input_is_refused(priced, options, code):
    with pytest.raises(InputError) as fault:
        priced(**options)
    assert codes(fault.value.diagnostics) == [code]


def test_the_command_gives_json(cli):
    status, output, _ = cli("price", "starter", "--note", "A", "--settle", "2025-03-12", "--format", "json")
    result = json.loads(output)
    assert (status, result["format"], result["junior"], len(result["assumptions"])) == (0, 1, None, 1)
    assert result["notes"][0]["accrued_amount"] == "782465.75"  # 8.5亿 x 2.40% x 14/365
