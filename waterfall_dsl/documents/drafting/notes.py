"""Works out which notes a document has, and drafts them."""

import re
from collections.abc import Iterator
from decimal import Decimal

from waterfall_dsl.documents.contents import Contents
from waterfall_dsl.documents.drafting.facts import Fact, settle
from waterfall_dsl.documents.drafting.sheet import Entry
from waterfall_dsl.documents.drafting.spelling import heading, identifier, money, percent
from waterfall_dsl.documents.flat import Passage
from waterfall_dsl.documents.linking import class_of
from waterfall_dsl.documents.statements import Statement
from waterfall_dsl.documents.vocabulary import Word

SENIOR, JUNIOR = "Senior", "Sub"


def _name(word: Word) -> str:
    if word.concept == "class":
        return identifier(class_of(word).capitalize())
    return {"senior": SENIOR, "junior": JUNIOR}.get(word.concept) or identifier(word.concept.capitalize())


def _note_words(contents: Contents) -> Iterator[Word]:
    yield from (one.note for one in contents.statements if one.note and one.term == "size")
    for payment in (one for order in contents.orders for clause in order.clauses for one in clause.reading.payments):
        words = [mention.word for mention in payment.mentions]
        words += [word for condition in payment.conditions for word in condition.words]
        yield from (word for word in words if word.section == "note")


class Notes:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self._titles: dict[str, str] = {}
        self._is_class: set[str] = set()
        for word in _note_words(contents):
            self._titles.setdefault(_name(word), word.text)
            self._is_class |= {_name(word)} if word.concept == "class" else set()
        # "The senior notes" and "class A" are groups where the document also has classes within them.
        names = [name for name in self._titles if not self._within(name)] or [SENIOR]
        self.names = sorted(
            names, key=lambda name: (name == JUNIOR, name != SENIOR and name not in self._is_class, name)
        )
        self.groups: dict[str, Entry] = {}
        self._yields: dict[str, Fact] = {}
        limbs = [limb for event in contents.events for limb in event.limbs if limb.kind == "expected"]
        self.speed = next((limb.rates[0] for limb in limbs if limb.rates), None)

    def _within(self, name: str) -> list[str]:
        return [one for one in self._is_class if name == SENIOR or re.fullmatch(rf"{name}\d\w?", one)]

    def named(self, word: Word) -> list[str]:
        name = _name(word)
        return [one for one in self.names if one == name or one in self._within(name)]

    def together(self, names: list[str]) -> str:
        """One name for these notes, which is a group's if they are several."""
        if len(names) == 1:
            return names[0]
        seniors = [name for name in self.names if name != JUNIOR]
        group = "notes" if names == self.names else "seniors" if names == seniors else "_and_".join(names)
        self.groups.setdefault(group, Entry(group, f"group {group} = {', '.join(names)}"))
        return group

    def give_yield(self, name: str, rate: Decimal, passage: Passage) -> None:
        """For a rate that a step states, as in "up to 2% a year"."""
        self._yields.setdefault(name, Fact(rate, passage))

    def _statements(self, name: str) -> list[Statement]:
        return [one for one in self.contents.statements if one.note and self.named(one.note) == [name]]

    def expected_date(self, name: str) -> str:
        """The formula for the expected maturity that an event tests."""
        at_speed = self.speed is not None and settle(self._statements(name), "expected")
        return f"{name}.expected({percent(self.speed)})" if at_speed and self.speed is not None else f"{name}.expected"

    def block(self, name: str, earns_interest: bool) -> Entry:
        body = [self._balance(name), *self._coupon(name, earns_interest), *self._expected(name)]
        holes = [] if self._titles else ["no note was found, and a deal needs one"]
        return Entry(name, heading("note", name, self._titles.get(name, "")), holes=holes, body=body)

    def _balance(self, name: str) -> Entry:
        chinese, about = self.contents.flat.chinese, f"balance of {name}"
        placeholder = "balance 1元" if chinese else "balance 1"
        size = settle(self._statements(name), "size")
        if size is None:
            return Entry(about, placeholder, holes=[f"the size of {name} was not found"])
        entry = size.entry(about, f"balance {money(size.number, chinese)}", placeholder)
        if all(one.current for one in self._statements(name) if one.term == "size"):
            entry.doubt("this may be the balance at a later date than closing")
        return entry

    def _coupon(self, name: str, earns_interest: bool) -> list[Entry]:
        about, coupon = f"coupon of {name}", settle(self._statements(name), "coupon")
        junior_yield = settle(self.contents.statements, "junior_yield") if name == JUNIOR else None
        if ceiling := self._yields.get(name) or (junior_yield if earns_interest else None):
            entry = ceiling.entry(about, f"coupon {percent(ceiling.number)} non-cumulative", "coupon 0%")
            entry.doubt("the document gives this rate as a ceiling; say whether what is unpaid carries forward")
            return [entry]
        if coupon:
            entry = coupon.entry(about, f"coupon {percent(coupon.number)}", "coupon 0%")
            entry.doubt("check that this is the rate at issue and not an estimate, and that it is fixed")
            return [entry]
        return [Entry(about, "coupon 0%", holes=[f"the coupon of {name} was not found"])] * earns_interest

    def _expected(self, name: str) -> list[Entry]:
        about, statements = f"expected maturity of {name}", self._statements(name)
        legal = settle(self.contents.statements, "legal_maturity")
        # A table of notes may give the legal maturity beside the expected one.
        rows = [one for one in statements if one.term == "maturity"]
        table = settle([one for one in rows if not legal or one.value != legal.value], "maturity")
        prose = settle(statements, "expected")
        if prose and self.speed is not None:
            dates = [*([str(table.day)] if table else []), f"{prose.day} at prepay {percent(self.speed)}"]
            entry = prose.entry(about, f"expected {', '.join(dates)}")
            entry.doubt("check the prepayment speed at which each date is expected")
            return [entry]
        fact = prose or table
        if fact and table and fact.value != table.value:
            fact = Fact(fact.value, fact.passage, (*fact.rivals, table.passage))
        return [fact.entry(about, f"expected {fact.day}")] if fact else []
