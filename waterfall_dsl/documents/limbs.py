"""Finds and reads the limbs of events."""

import re
from decimal import Decimal

import attrs

from waterfall_dsl.documents.clauses import ClauseReader
from waterfall_dsl.documents.flat import END, Passage
from waterfall_dsl.documents.lists import Listing
from waterfall_dsl.documents.vocabulary import DIGITS, LABEL, PERCENT, Word
from waterfall_dsl.model.formula import Duration

_SPELT = {
    word: number
    for words in ("一 二 三 四 五 六 七 八 九 十", "one two three four five six seven eight nine ten")
    for number, word in enumerate(words.split(), start=1)
}
_SPELT |= {
    "两": 2,
    "十五": 15,
    "二十": 20,
    "三十": 30,
    "六十": 60,
    "九十": 90,
    "fourteen": 14,
    "fifteen": 15,
    "thirty": 30,
    "sixty": 60,
    "ninety": 90,
}
_COUNT = rf"(\d+|{'|'.join(sorted(_SPELT, key=len, reverse=True))})(?: ?\(\d+\))?"
_DURATION = re.compile(rf"(?<![第\d年月]){_COUNT} ?个?(工作日|business days?|自然日|日|天|(?:calendar )?days?)", re.I)
_PERIODS = re.compile(
    rf"(?<![第某任每]){_COUNT} ?个?(?:连续|consecutive )?个?(?:收款期间|期|(?:\w+ ){{0,3}}periods)", re.I
)
_YEAR = re.compile(rf"第{_COUNT}年|year {_COUNT}", re.I)
_ALL_LIMBS = re.compile(r"(?:以下|下列|下述)(?:全部|所有)|同时(?:发生|满足|出现)|\b(?:all|both) of the following", re.I)
_OF_PAYMENTS = re.compile("顺序|合并|priority of payments|following order", re.I)


@attrs.frozen
class StatedLimb:
    """`kind` is default_rate, delinquency, interest, principal, expected, rating or declared."""

    label: str
    passage: Passage
    kind: str
    concepts: tuple[str, ...] = ()
    notes: tuple[Word, ...] = ()
    comparator: str = ""
    rates: tuple[Decimal, ...] = ()
    # The year from which each rate applies, where the limb says.
    years: tuple[int, ...] = ()
    durations: tuple[Duration, ...] = ()
    periods: int = 0
    average: bool = False
    most_senior: bool = False
    other_numbers: tuple[str, ...] = ()


@attrs.frozen
class StatedEvent:
    word: Word
    lead: Passage
    limbs: list[StatedLimb]

    @property
    def needs_all(self) -> bool:
        """Any one limb is enough, unless the lead says otherwise."""
        return bool(_ALL_LIMBS.search(self.lead.text[-160:].rpartition(END)[2]))


def _count(match: re.Match[str]) -> int:
    written = next(group for group in match.groups() if group)
    return int(written) if written.isdigit() else _SPELT[written.lower()]


def durations_in(text: str) -> tuple[Duration, ...]:
    business = ("工作日", "business day", "business days")
    return tuple(
        Duration(_count(found), "business days" if found[2].lower() in business else "days")
        for found in _DURATION.finditer(text)
    )


def find_events(lists: list[Listing], taken: list[range], reader: ClauseReader) -> list[StatedEvent]:
    """`taken` are the places of the orders of payment."""
    events: list[StatedEvent] = []
    taken = list(taken)
    for listing in lists:
        lead = listing.lead.text[-160:]
        if any(listing.items[0].passage.start in span for span in taken):
            continue
        named = [word for word in reader.words(lead) if word.section == "event"]
        # The event's name is a heading, or is in a sentence that leads to the list.
        leads_in = named and (lead.rstrip().endswith(":") or named[-1].end == len(lead.rstrip()))
        if leads_in and not _OF_PAYMENTS.search(lead):
            taken.append(range(listing.items[0].passage.start, listing.end))
            events.append(
                StatedEvent(
                    named[-1], listing.lead, [read_limb(item.label, item.passage, reader) for item in listing.items]
                )
            )
    return events


def read_limb(label: str, passage: Passage, reader: ClauseReader) -> StatedLimb:
    passage = passage.part(0, len(passage.text.split(END)[0]))
    vocabulary, whole = reader.vocabulary, reader.with_footnotes(passage.text)
    whole = re.sub(rf"百分之{_COUNT}(?![点十])", lambda found: f"{_count(found)}%", whole)
    # Asides in brackets explain a limb. Their numbers are still counted below.
    text = re.sub(r"\((?![a-z\d]\))[^()]*\)", "", whole)
    said = vocabulary.concepts_in("limb", text)
    # An aside may say which class takes the place of one that is repaid.
    in_turn = bool(vocabulary.pattern("limb", "in_turn").search(passage.text))
    concepts = vocabulary.concepts_in("declared", whole)[:1]
    kind = next((name for name in ("default_rate", "delinquency", "expected", "rating") if name in said), "")
    missed = [name for name in ("interest", "principal") if name in said]
    if kind == "expected" and "principal" not in said:
        kind = "declared"
    kind = kind or ("declared" if concepts or len(missed) != 1 else missed[0])
    periods = _PERIODS.search(text) if kind in ("default_rate", "delinquency") else None
    rest = whole
    for pattern in (
        _DURATION.pattern,
        PERCENT,
        _YEAR.pattern,
        r"早偿率为?0",
        LABEL,
        *[_PERIODS.pattern] * bool(periods),
    ):
        rest = re.sub(pattern, " ", rest, flags=re.I)
    others = [word.text for word in reader.words(rest) if word.section == "number"]
    # "Three periods in all" is not "three periods running".
    others += [f"累计{_count(periods)}"] if periods and text[: periods.start()].endswith(("累计", "累计有")) else []
    rates = [Decimal(found[1].replace(",", "")) / 100 for found in re.finditer(PERCENT, whole)]
    return StatedLimb(
        label,
        passage,
        kind,
        tuple(concepts),
        tuple(
            word
            for word in reader.words(passage.text if in_turn else text)
            if word.section == "note" and word.concept != "same"
        ),
        next((sign for name, sign in (("below", "<"), ("at_least", ">="), ("above", ">")) if name in said), ""),
        tuple(rates or [Decimal(0)] * bool(re.search(r"早偿率为?0(?![.\d])", whole))),
        tuple(map(_count, _YEAR.finditer(text))),
        durations_in(whole),
        _count(periods) if periods else 0,
        bool(re.search("平均|均值|average", text, re.I)),
        in_turn or "most_senior" in said,
        tuple(other for other in others if re.search(DIGITS, other)),
    )
