"""Drafts events, and the conditions that name them."""

from waterfall_dsl.documents.conditions import Condition
from waterfall_dsl.documents.contents import Contents
from waterfall_dsl.documents.drafting.cast import Cast
from waterfall_dsl.documents.drafting.facts import settle
from waterfall_dsl.documents.drafting.sheet import Entry
from waterfall_dsl.documents.drafting.spelling import identifier, labels, percent, place, string
from waterfall_dsl.documents.flat import Passage
from waterfall_dsl.documents.limbs import StatedLimb
from waterfall_dsl.documents.vocabulary import Word

_RATIOS = {"default_rate": "pool.cumulative_default_rate", "delinquency": "pool.serious_delinquency_rate"}


class Events:
    def __init__(self, contents: Contents, cast: Cast) -> None:
        self.contents = contents
        self.cast = cast
        self.notes = cast.notes
        lists: dict[str, list[StatedLimb]] = {}
        for event in contents.events:
            name = cast.declare("event", event.word.concept, "when any", title=event.word.text, passage=event.lead)
            limbs = lists.setdefault(name, [])
            # A list that repeats the first one's limbs restates them. Any other limb is one more way to trip.
            limbs += [limb for limb in event.limbs if not any(_same(limb, earlier) for earlier in limbs)]
        for name, limbs in lists.items():
            own_labels = labels([limb.label for limb in limbs])
            cast.entries[name].body = [self._limb(name, *pair) for pair in zip(own_labels, limbs, strict=True)]
            seen: set[str] = set()
            for limb, entry in zip(limbs, cast.entries[name].body, strict=True):
                if limb.label in seen:
                    entry.doubt("this is from a second list for the event; remove it if it restates a limb above")
                seen.add(limb.label)

    def named(self, word: Word, passage: Passage) -> str:
        hole = f"no list of what makes “{word.text}” was found, so it happens only when a scenario declares it"
        rest = f"when declared {identifier(word.concept)}_occurred"
        return self.cast.declare("event", word.concept, rest, title=word.text, passage=passage, hole=hole)

    def formula(self, condition: Condition, passage: Passage) -> str:
        if condition.outstanding:
            named = {name for word in condition.words for name in self.notes.named(word)}
            notes = self.notes.together([name for name in self.notes.names if name in named] or self.notes.names)
            return f"{notes}.balance {'>' if condition.holds else '='} 0"
        return "not " * (not condition.holds) + self.named(condition.words[0], passage)

    def add_call(self, account: str) -> None:
        if share := settle(self.contents.statements, "call"):
            rest = f"at price pool.balance into {account} when pool.factor <= {percent(share.number)}"
            hole = "give the price of the clean-up call, and its other conditions"
            name = self.cast.declare("call", "clean_up", rest, passage=share.passage, hole=hole)
            self.cast.entries[name].holes += share.holes

    def _limb(self, event: str, label: str, limb: StatedLimb) -> Entry:
        entry = Entry(f"{event} ({label})", "", limb.passage, quote=limb.passage.quote)
        outside = f"({label}) declared {identifier(f'{event}_{label}')} {string(limb.passage.quote[:30])}"
        if test := self._test(limb, entry):
            entry.code, entry.fallback = f"({label}) {test}", outside
        else:
            entry.code = outside
            entry.doubt("this limb was not understood, so it holds only when a scenario declares it")
            return entry
        numbers = [*limb.other_numbers, *(map(percent, limb.rates) if limb.kind not in (*_RATIOS, "expected") else ())]
        if numbers:
            entry.doubt(f"the draft does not account for {', '.join(numbers)}")
        return entry

    def _test(self, limb: StatedLimb, entry: Entry) -> str:
        if limb.kind == "declared":
            if not limb.concepts:
                return ""
            # Whoever declares the fact allows for its period of grace, so the period goes in the title.
            periods = ", ".join(f"{one.count} {one.unit}" for one in limb.durations)
            return f"declared {identifier(limb.concepts[0])}" + (f" {string(f'after {periods}')}" if periods else "")
        test = self._ratio(limb, entry) if limb.kind in _RATIOS else self._missed_payment(limb, entry)
        if len(set(limb.durations)) > 1:
            entry.doubt("the limb has several periods of time, and the draft takes the first as its grace")
        return f"{test} for {limb.durations[0].count} {limb.durations[0].unit}" if test and limb.durations else test

    def _ratio(self, limb: StatedLimb, entry: Entry) -> str:
        if not (limb.rates and limb.comparator):
            return ""
        bound = percent(limb.rates[0])
        if len(limb.rates) > 1:
            is_dated = len(limb.years) == len(limb.rates)
            years = limb.years if is_dated else range(1, len(limb.rates) + 1)
            steps = [
                percent(rate) if year == number else f"{year}: {percent(rate)}"
                for number, (year, rate) in enumerate(zip(years, limb.rates, strict=True), start=1)
            ]
            bound = f"by year ({', '.join(steps)}) at pool.date"
            if not is_dated:
                entry.doubt("the thresholds are taken to apply one year each; check when each starts")
        if limb.average and limb.periods:
            return f"average of last {limb.periods} {_RATIOS[limb.kind]} {limb.comparator} {bound}"
        if limb.average:
            entry.doubt("the limb speaks of an average, and the number of periods was not found")
        test = f"{_RATIOS[limb.kind]} {limb.comparator} {bound}"
        return f"each of last {limb.periods} ({test})" if limb.periods > 1 else test

    def _missed_payment(self, limb: StatedLimb, entry: Entry) -> str:
        named = {name for word in limb.notes for name in self.notes.named(word)}
        names = [name for name in self.notes.names if name in named]
        if limb.notes and not names:
            return ""
        if limb.kind == "expected":
            if names and (limb.rates[0] if limb.rates else None) != self.notes.speed:
                entry.doubt("check which expected maturity is meant")
            tests = [f"date = {self.notes.expected_date(name)} and {name}.balance after trial > 0" for name in names]
            return " or ".join(f"({test})" if len(tests) > 1 else test for test in tests)
        names = names or self.notes.names
        notes = self.notes.together(names)
        if limb.kind == "interest":
            return f"{notes}{'.most_senior' * (limb.most_senior and len(names) > 1)}.arrears > 0"
        if limb.kind != "principal":
            return ""
        if not any(word in limb.passage.text.lower() for word in ("法定", "legal", "final")):
            entry.doubt(f"principal is taken to fall due at legal maturity, which {place(limb.passage)} does not name")
        return f"date >= deal.legal_maturity and {notes}.balance > 0"


def _same(limb: StatedLimb, other: StatedLimb) -> bool:
    return limb.passage.text == other.passage.text
