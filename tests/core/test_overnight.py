"""Overnight rates against QuantLib, and fixings as central banks publish them."""

import shutil
from datetime import date
from decimal import Decimal as D

import pytest
import QuantLib as ql

import waterfall_dsl as wf
from tests.support import by_date, codes, deal, read, rows_of, shared

DEAL = """wf 1
deal "Floater" {
  currency USD; calendar new_york; closing 2022-01-18; legal maturity 2024-07-18
  collect monthly on last day from 2022-01-31
  pay quarterly on day 18 from 2022-04-18, following
  interest act/360, adjusted
}
index overnight = fixings from "fixings.csv" COLUMN
note A { balance 1bn; coupon COUPON }
party holder
account cash receives pool.collections
waterfall main from cash { pay interest on A; if date = deal.legal_maturity: repay A; pay rest to holder }
pool { loans 2bn at 12% for 30 months, interest only }
"""


def floater(folder, coupon, column=""):
    return deal(DEAL.replace("COUPON", coupon).replace("COLUMN", column), folder)


def as_ql(day):
    return ql.Date(day.day, day.month, day.year)


@pytest.fixture
def fixings(tmp_path):
    """Published SOFR, which rose from 0.05% to 5.3% in these years. It also stands in for the other indexes."""
    file = shutil.copy(shared("tapes/sofr-from-fred.csv"), tmp_path / "fixings.csv")
    return {date.fromisoformat(row["DATE"]): row["SOFR"] for row in rows_of(file)}


def quantlib_index(fixings, day_count):
    calendar = ql.BespokeCalendar("published")
    calendar.addWeekend(ql.Saturday)
    calendar.addWeekend(ql.Sunday)
    for day, rate in fixings.items():
        if rate in ("", "."):
            calendar.addHoliday(as_ql(day))
    ql.Settings.instance().evaluationDate = as_ql(max(fixings))
    index = ql.OvernightIndex("overnight", 0, ql.USDCurrency(), calendar, day_count)
    index.clearFixings()
    for day, rate in fixings.items():
        if rate not in ("", "."):
            index.addFixing(as_ql(day), float(rate) / 100)
    return index


@pytest.mark.parametrize("basis", [360, 365])
@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("compounded daily", {}),
        ("averaged daily", {"averagingMethod": ql.RateAveraging.Simple}),
        ("compounded daily, lookback 5 business days", {"lookbackDays": 5}),
        ("compounded daily, observation shift 5 business days", {"lookbackDays": 5, "applyObservationShift": True}),
        ("compounded daily, lockout 20 business days", {"lockoutDays": 20}),
        (
            "compounded daily, lookback 2 business days, lockout 18 business days",
            {"lookbackDays": 2, "lockoutDays": 18},
        ),
    ],
)
def test_each_coupon_is_quantlibs_to_the_cent(tmp_path, fixings, words, options, basis):
    result = wf.run(floater(tmp_path, f"overnight + 0.5%, act/{basis}, {words}"))
    day_count = ql.Actual360() if basis == 360 else ql.Actual365Fixed()
    index = quantlib_index(fixings, day_count)
    days = [as_ql(day) for day in (date(2022, 1, 18), *(row["date"] for row in result.payments))]
    ours = by_date(result, "A", "interest")
    assert len(ours) == 10
    for start, end, paid in zip(days, days[1:], ours, strict=False):
        coupon = ql.OvernightIndexedCoupon(end, 1e9, start, end, index, 1.0, 0.005, dayCounter=day_count, **options)
        assert float(paid) == pytest.approx(coupon.amount(), abs=0.0051)


def test_the_thirty_day_average_is_compounded_in_advance(tmp_path, fixings):
    """The period from 18 April 2023 has 91 days. Its rate is that of the 30 days to Friday the 14th."""
    result = wf.run(floater(tmp_path, "overnight, compounded over 30 days, observed 2 business days before"))
    start, end = ql.Date(15, 3, 2023), ql.Date(14, 4, 2023)
    rate = ql.OvernightIndexedCoupon(end, 1.0, start, end, quantlib_index(fixings, ql.Actual360())).rate()
    assert float(by_date(result, "A", "interest")[5]) == pytest.approx(1e9 * rate * 91 / 360, abs=0.0051)


@pytest.mark.parametrize(
    "text",
    [
        "observation_date,SOFR\n2022-01-14,4.00\n2022-01-17,\n2022-01-18,3.60\n",
        "Effective Date,Rate Type,Rate (%),1st Percentile (%),Volume ($Billions)\n"
        "01/18/2022,SOFR,3.60,3.5,900\n01/14/2022,SOFR,4.00,3.9,950\n",
        '"Date","Daily Sterling overnight index average (SONIA) rate IUDSOIA"\n"18 Jan 22","3.6"\n"14 Jan 22","4"\n',
        '"DATE","TIME PERIOD","Euro short-term rate (EST.B.EU000A2X2A25.WT)"\n'
        '"2022-01-14","14 Jan 2022","4.000"\n"2022-01-18","18 Jan 2022","3.600"\n',
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS\nEST,B,2022-01-14,4.0,A\nEST,B,2022-01-18,3.6,A\n",
    ],
    ids=["FRED", "New York Fed", "Bank of England", "ECB portal", "ECB service"],
)
def test_fixings_are_read_as_published(tmp_path, write, text):
    write("fixings.csv", text)
    result = wf.run(floater(tmp_path, "overnight"))
    assert by_date(result, "A", "interest")[0] == D(9_000_000)  # 3.6% for 90 days
    assert "index-held" in codes(result.warnings)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("date,one,two\n2022-01-14,4,5\n", "missing-column"),
        ("date,rate\n2022-01-14,4\n2022-01-14,5\n", "duplicate"),
        ("date,rate\n2022-01-14,900\n", "bad-cell"),
        ("date,rate\n2022-01-14,.\n", "empty-table"),
    ],
)
def test_a_doubtful_file_of_fixings_is_refused(tmp_path, write, text, code):
    write("fixings.csv", text)
    assert codes(read(DEAL.replace("COUPON", "overnight").replace("COLUMN", ""), tmp_path).diagnostics) == [code]


def test_a_fixing_from_before_the_file_is_never_made_up(tmp_path, write):
    write("fixings.csv", "date,rate\n2022-01-18,4\n")
    with pytest.raises(wf.InputError, match="no-value"):
        wf.run(floater(tmp_path, "overnight, compounded daily, lookback 5 business days"))
