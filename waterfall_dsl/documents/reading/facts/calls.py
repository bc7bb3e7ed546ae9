"""The clean-up call."""

import re

from waterfall_dsl.documents.reading.facts.statements import Finder, Statement, stated
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line
from waterfall_dsl.documents.reading.words import figures

NAME = "clean_up"
_MENTION = "option|clean-up|cleanup|清仓回购|清仓赎回"
_FIRST_BALANCE = r"[^.;]{0,110}?(?:initial|original|[Cc]ut-?[Oo]ff)"
_AT_MOST = (
    rf"<percent> or less of{_FIRST_BALANCE}",
    r"(?:less than or equal to|equal to or less than|not (?:more|greater) than"
    rf"|at or below) <percent> of{_FIRST_BALANCE}",
    r"(?:降至|降到|减少至|不超过|不高于)<near>{0,20}余额的<percent>",
)
_BELOW = (rf"(?<!or )(?:less than|below) <percent> of{_FIRST_BALANCE}", r"(?<!不)低于<near>{0,20}余额的<percent>")
_OF_NOTES = re.compile(
    r"(?:or less|%) of the (?:\w+ ){0,4}(?:note balance|(?:amount|balance) of the (?:notes|securities))", re.I
)


def call(finder: Finder, account: str) -> Line | None:
    statements = []
    for sign, patterns, term in (("<=", _AT_MOST, "call"), ("<", _BELOW, "")):
        for one in finder.statements(_MENTION, patterns, figures.rate, term):
            rate = figures.written_rate(one.value)
            is_of_notes = _OF_NOTES.search(one.quote.text)
            test = (
                f"notes.balance {sign} {rate} of notes.original_balance"
                if is_of_notes
                else f"pool.factor {sign} {rate}"
            )
            if re.search("purchase|redeem|redemption|call|回购|赎回", one.quote.text):
                statements.append(Statement(test, one.quote))
    price = "max(pool.balance, notes.balance + notes.interest_due)"
    line = stated("call", statements, lambda test: f"call {NAME} at price {price} into {account} when {test}")
    if line:
        line.is_quoted = True
        line.add(
            Hole(
                Gap.UNSTATED,
                "its price and any further conditions were not read; this price repays the notes",
                Aspect.LIMIT,
            )
        )
    return line
