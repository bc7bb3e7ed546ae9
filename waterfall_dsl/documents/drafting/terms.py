"""Drafts the `deal` block and the pool."""

import re
from datetime import date
from itertools import pairwise

from waterfall_dsl.core.dates import add_months, day_in_month, is_month_end
from waterfall_dsl.core.limits import FIRST_YEAR, LAST_YEAR
from waterfall_dsl.documents.contents import Contents
from waterfall_dsl.documents.drafting.facts import settle
from waterfall_dsl.documents.drafting.sheet import Entry
from waterfall_dsl.documents.drafting.spelling import money, string

# So long ago that nobody takes it for a deal's own date.
_NO_DATE = date(2000, 1, 1)
_EARLIEST, _LATEST = date(FIRST_YEAR + 1, 1, 1), date(LAST_YEAR - 1, 12, 31)
_PLACEHOLDER_LIFE_MONTHS = 360
_FREQUENCIES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}
_CURRENCIES = {
    "CNY": r"人民币|\d[万亿]?元|[万亿]元|\b(?:CNY|RMB)\b",
    "EUR": r"€|\bEUR\b|\b[Ee]uros?\b",
    "GBP": r"£|\bGBP\b|\b[Ss]terling\b",
    "USD": r"\$|\bUSD\b|美元",
}
_DATE_NAMES = {
    "cutoff": "cut-off date",
    "closing": "closing date",
    "legal_maturity": "legal maturity",
    "first_payment": "first payment date",
    "first_collection": "first collection date",
}


class Terms:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.chinese = contents.flat.chinese
        self.dates = {term: settle(contents.statements, term) for term in _DATE_NAMES}

    def block(self, otherwise_called: str) -> Entry:
        guess = self._likely_closing()
        closing, closing_entry = self._date("closing", "closing", _EARLIEST, add_months(_LATEST, -24), guess)
        cutoff, cutoff_entry = self._date("cutoff", "cutoff", _EARLIEST, closing, closing)
        far = min(add_months(closing, _PLACEHOLDER_LIFE_MONTHS), _LATEST)
        maturity, maturity_entry = self._date("legal_maturity", "legal maturity", add_months(closing, 2), _LATEST, far)
        body = [self._currency(), cutoff_entry, closing_entry, maturity_entry]
        if self.dates["first_collection"]:
            body.append(self._collect(cutoff, maturity))
        body += [
            self._pay(closing, maturity),
            Entry(
                "calendar",
                f"calendar {'china_interbank' if self.chinese else 'weekdays'}",
                holes=["give the business days, and on the `pay` line how a date rolls"],
            ),
            Entry("day count", "interest act/365, unadjusted", holes=["give the day count"]),
        ]
        name = self.contents.deal_name
        if name is None:
            hole = "the deal's name was not found, so this is the document's"
            return Entry("deal", f"deal {string(otherwise_called)}", holes=[hole], body=body)
        return Entry("deal", f"deal {string(name.quote)}", name, body=body)

    def pool(self) -> Entry:
        principal, claim = (settle(self.contents.statements, term) for term in ("pool", "pool_claim"))
        # A non-performing pool is measured by the whole claim, and any other by its principal.
        name = self.contents.deal_name
        balance = (claim or principal) if name and "不良" in name.text else principal
        cash = Entry("pool", "", holes=["describe the pool's loans or recoveries, or run the deal with --collections"])
        if balance is None:
            return cash
        code = f"balance {money(balance.number, self.chinese)}"
        return Entry("pool", "pool", body=[balance.entry("pool balance", code, "balance 1"), cash])

    def _likely_closing(self) -> date:
        known = {term: fact.day for term, fact in self.dates.items() if fact and _EARLIEST <= fact.day <= _LATEST}
        if "first_payment" in known:
            month_before = add_months(known["first_payment"], -1)
            cutoff = known.get("cutoff", month_before)
            return cutoff if month_before < cutoff < known["first_payment"] else month_before
        if "cutoff" in known:
            return known["cutoff"]
        return min(_NO_DATE, add_months(known.get("legal_maturity", _LATEST), -12))

    def _date(self, term: str, keyword: str, earliest: date, latest: date, placeholder: date) -> tuple[date, Entry]:
        fact, about = self.dates[term], _DATE_NAMES[term]
        if fact and earliest <= fact.day <= latest:
            return fact.day, fact.entry(about, f"{keyword} {fact.day}")
        reason = f"{fact.day} does not fit the other dates" if fact else f"the {about} was not found"
        return placeholder, Entry(about, f"{keyword} {placeholder}", fact.passage if fact else None, [reason])

    def _currency(self) -> Entry:
        flat = self.contents.flat
        found = {code: list(re.finditer(pattern, flat.text)) for code, pattern in _CURRENCIES.items()}
        code = max(found, key=lambda one: len(found[one]))
        if not found[code]:
            return Entry("currency", f"currency {'CNY' if self.chinese else 'USD'}", holes=["no currency was found"])
        entry = Entry("currency", f"currency {code}", flat.passage(*found[code][0].span()))
        if sum(map(bool, found.values())) > 1:
            entry.doubt("the document names several currencies, and this one most often")
        return entry

    def _collect(self, cutoff: date, maturity: date) -> Entry:
        first, entry = self._date("first_collection", "collect", cutoff, maturity, cutoff)
        entry.code = f"collect monthly on {'last day' if is_month_end(first) else f'day {first.day}'} from {first}"
        entry.doubt("say how often a collection period ends")
        return entry

    def _pay(self, closing: date, maturity: date) -> Entry:
        day, months = (settle(self.contents.statements, term) for term in ("payment_day", "frequency"))
        stated_day = int(day.number) if day and 1 <= day.number <= 31 else 0
        listed = settle(self.contents.statements, "payment_months")
        in_year = sorted(listed.value) if listed and isinstance(listed.value, frozenset) else []
        wait = next((ahead for ahead in range(1, 13) if add_months(closing, ahead).month in in_year), 1)
        # Legal maturity is itself a payment date.
        guess = day_in_month(closing, wait, stated_day or maturity.day)
        first, entry = self._date("first_payment", "pay", date.fromordinal(closing.toordinal() + 1), maturity, guess)
        frequency = _FREQUENCIES.get(int(months.number)) if months else None
        if in_year:
            gaps = {later - earlier for earlier, later in pairwise([*in_year, in_year[0] + 12])}
            frequency = _FREQUENCIES.get(gaps.pop()) if len(gaps) == 1 else None
            if first.month not in in_year:
                entry.doubt(
                    "the first payment date is not in one of the usual months; give it a `pay on` line of its own"
                )
        entry.about = "payment dates"
        entry.code = f"pay {frequency or 'monthly'} on day {stated_day or first.day} from {first}, following"
        entry.fallback = f"pay monthly from {first}, following"
        entry.holes += [hole for fact in (day, months, listed) if fact for hole in fact.holes]
        if not frequency:
            entry.doubt("how often the notes are paid was not found")
        return entry
