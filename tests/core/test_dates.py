"""Calendars, rolls and day counts, against QuantLib."""

from datetime import date, timedelta
from itertools import product

import pytest
import QuantLib as ql

from waterfall_dsl.core.calendars import Calendar, Roll, last_announced_year
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.daycount import DayCount

MARKETS = {
    "china_interbank": (ql.China(ql.China.IB), 2026),
    "china_exchange": (ql.China(ql.China.SSE), 2026),
    "target": (ql.TARGET(), 2060),
    "london": (ql.UnitedKingdom(), 2060),
    "new_york": (ql.UnitedStates(ql.UnitedStates.FederalReserve), 2060),
}
DAY_COUNTS = {
    DayCount.ACT_365: ql.Actual365Fixed(),
    DayCount.ACT_360: ql.Actual360(),
    DayCount.ACT_ACT: ql.ActualActual(ql.ActualActual.ISDA),
    DayCount.THIRTY_US: ql.Thirty360(ql.Thirty360.USA),
    DayCount.THIRTY_BOND: ql.Thirty360(ql.Thirty360.BondBasis),
    DayCount.THIRTY_E: ql.Thirty360(ql.Thirty360.European),
}
ROLLS = {
    Roll.NONE: ql.Unadjusted,
    Roll.FOLLOWING: ql.Following,
    Roll.MODIFIED_FOLLOWING: ql.ModifiedFollowing,
    Roll.PRECEDING: ql.Preceding,
    Roll.MODIFIED_PRECEDING: ql.ModifiedPreceding,
}


def days(first, last):
    return [first + timedelta(count) for count in range((last - first).days + 1)]


def theirs(day):
    return ql.Date(day.day, day.month, day.year)


@pytest.mark.parametrize("market", MARKETS)
def test_business_days(market):
    reference, last_year = MARKETS[market]
    calendar = Calendar((market,))
    every_day = days(date(2010, 1, 1), date(last_year, 12, 31))
    assert [day for day in every_day if calendar.is_open(day) != reference.isBusinessDay(theirs(day))] == []


@pytest.mark.parametrize(("market", "roll"), list(product(("china_interbank", "london"), ROLLS)))
def test_rolls(market, roll):
    calendar, reference = Calendar((market,)), MARKETS[market][0]
    for day in days(date(2023, 1, 1), date(2025, 12, 31)):
        assert theirs(calendar.roll(day, roll)) == reference.adjust(theirs(day), ROLLS[roll])


@pytest.mark.parametrize("count", [-8, 5, 10])
def test_counting_business_days(count):
    calendar, reference = Calendar(("china_interbank",)), MARKETS["china_interbank"][0]
    for day in days(date(2024, 1, 1), date(2025, 12, 1)):
        assert theirs(calendar.add_business_days(day, count)) == reference.advance(theirs(day), count, ql.Days)


@pytest.mark.parametrize("convention", DAY_COUNTS)
def test_day_counts(convention):
    awkward = [day for day in days(date(2023, 1, 1), date(2025, 4, 1)) if day.day in (1, 15, 28, 29, 30, 31)]
    for start, end in product(awkward, awkward):
        if start < end:
            expected = DAY_COUNTS[convention].yearFraction(theirs(start), theirs(end))
            assert convention.days(start, end) / convention.basis == pytest.approx(expected, abs=1e-13), (start, end)


@pytest.mark.parametrize("sunday", [date(2020, 4, 26), date(2021, 9, 26), date(2025, 1, 26)])
def test_a_make_up_sunday_opens_the_interbank_market_and_not_the_exchanges(sunday):
    assert Calendar(("china_interbank",)).is_open(sunday)
    assert not Calendar(("china_exchange",)).is_open(sunday)
    assert not Calendar(("china_interbank", "london")).is_open(sunday)


def test_a_deal_overrides_its_calendar():
    calendar = Calendar(("weekdays",), frozenset({date(2030, 1, 2)}), frozenset({date(2030, 1, 5)}))
    assert [day.day for day in days(date(2030, 1, 1), date(2030, 1, 7)) if calendar.is_open(day)] == [1, 3, 4, 5, 7]


def test_chinese_holidays_are_projected_after_the_last_notice():
    year = last_announced_year()
    china = Calendar(("china_interbank",))
    assert any(day.weekday() > 4 and china.is_open(day) for day in days(date(year, 1, 1), date(year, 12, 31)))
    assert not china.is_projected(date(year, 12, 31))
    assert china.is_projected(date(year + 1, 1, 1))
    assert not Calendar(("target",)).is_projected(date(year + 1, 1, 1))


def test_a_schedule_returns_to_its_day_after_a_short_month():
    schedule = Schedule((date(2024, 1, 30),), every_months=1, day=30)
    assert [str(day) for day in schedule.through(date(2024, 4, 1))] == ["2024-01-30", "2024-02-29", "2024-03-30"]
