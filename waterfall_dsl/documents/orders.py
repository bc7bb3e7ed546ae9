"""An order of payments as a document states it."""

import re

import attrs

from waterfall_dsl.documents.clauses import ClauseReader, Reading
from waterfall_dsl.documents.conditions import Condition, read_condition
from waterfall_dsl.documents.flat import END, Passage
from waterfall_dsl.documents.vocabulary import Word

LEAST_SHARE_OF_PAYMENTS = 0.6


@attrs.frozen
class Clause:
    """`label` is the document's own, or empty in an order that is one sentence."""

    label: str
    passage: Passage
    reading: Reading


@attrs.frozen
class Order:
    """`state` and `accounts` are what its lead says of when it applies and whose cash it is."""

    lead: Passage
    clauses: list[Clause]
    state: list[Condition]
    accounts: list[Word]
    occasion: str = ""
    # For "once X has occurred, A and B are no longer paid, and the cash goes to Y": the last clause is Y.
    is_diversion: bool = False
    is_chart: bool = False

    @property
    def span(self) -> range:
        return range(self.clauses[0].passage.start, self.clauses[-1].passage.end)


def share_of_payments(clauses: list[Clause]) -> float:
    return sum(bool(clause.reading.payments) for clause in clauses) / len(clauses)


def order_under(reader: ClauseReader, lead: Passage, clauses: list[Clause], is_diversion: bool = False) -> Order:
    phrases = [
        reader.words(phrase) for phrase in re.split(rf"[,;{END}]|\d\.\d|(?<=的支付顺序)|(?<=的分配顺序)", lead.text)
    ]
    conditions = [one for words in phrases for one in read_condition(words)[0] if one.about[0][0] == "event"]
    accounts = [word for words in phrases for word in words if word.section == "account"]
    occasions = [
        name for name in ("closing", "termination") if reader.vocabulary.pattern("order", name).search(lead.text)
    ]
    state = list({one.about: one for one in conditions}.values())
    return Order(lead, clauses, state, accounts, next(iter(occasions), ""), is_diversion)
