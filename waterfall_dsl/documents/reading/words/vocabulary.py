"""The words that the reader knows: those of the two built-in lists, and those of a user's files."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.files import read_source
from waterfall_dsl.core.limits import MAX_SOURCE_BYTES
from waterfall_dsl.core.text import suggestion

# The sections whose entries are roles, and the kind of token that each gives.
_KIND_OF_SECTION = {
    name: name.upper() for name in ("party", "fee", "account", "target", "ledger", "facility", "event", "phase")
}
_CHOICE = re.compile(r"\{([^{}]*)\}")
UNIT = re.compile(r"[a-z]+(?:['/.-][a-z]+)*(?:'|(?<=\.[a-z])\.)?|\S")

# A user's file has these sections. Where one is a table, only its entries are allowed, and each gives those kinds.
_OPEN_SECTIONS = ("party", "fee", "account", "event", "declared")
_CLOSED_SECTIONS: dict[str, dict[str, str]] = {
    "head": {"fee": "FEE_HEAD", "expense": "COST_HEAD"},
    "note": {"class": "CLASS", "senior": "CLASS", "junior": "CLASS", "same": "SAME_NOTES"},
    "facility": dict.fromkeys(("liquidity", "guarantor"), "FACILITY"),
    "item": {name: name.upper() for name in ("interest", "principal", "both", "scheduled", "yield")},
    "target": dict.fromkeys(("servicing_transfer", "reserve", "expense"), "TARGET"),
    "ledger": {"deficiency": "LEDGER"},
    "hurdle": {"junior": "HURDLE"},
    "purchase": {"loans": "PURCHASE"},
    "filler": {"phrases": "NEUTRAL", "words": "NEUTRAL"},
    "grammar": {
        **{name: name.upper() for name in "pro_rata sequential then if unless not cap together yearly".split()},
        **{name: name.upper() for name in "beyond rest excess carry_on shortfall and_above fill except".split()},
        **{name: name.upper() for name in "unhandled in_total outstanding".split()},
        "caused": "CAUSED_BY",
        "since": "AFTER",
        "both": "LATER",
        "either": "EARLIER",
        "repaid": "IN_FULL",
        "keep": "UNHANDLED",
        "into": "TO",
        "drawing": "SHORTFALL",
    },
    "limb": {
        **{name: name.upper() for name in "default_rate delinquency at_least below most_senior rating".split()},
        "expected": "EXPECTED_DATE",
        "interest": "FAILURE INTEREST",
        "principal": "FAILURE PRINCIPAL",
        "above": "EXCEEDS",
        "in_turn": "MOST_SENIOR",
    },
    "order": dict.fromkeys(("lead", "sentence", "diversion", "termination", "closing", "narrative", "next"), ""),
    "term": dict.fromkeys(("cutoff", "closing", "legal_maturity", "first_payment", "first_collection"), "<date>")
    | {"payment_day": "<day>", "payment_months": "<months>", "frequency": "<period>"}
    | dict.fromkeys(("junior_yield", "hurdle", "incentive", "call", "support"), "<percent>")
    | dict.fromkeys(("pool", "pool_claim"), "<amount>"),
}
_VALUE_MARK = "<(?:date|percent|amount|day|months|period)>"
_ROLE_OF_EVENT = {"amortisation": "early_amortisation", "after_revolving": "amortising"}


class Entry(NamedTuple):
    kind: str
    role: str = ""


class Phrases:
    """A tree of phrases by their units, which are English words or Chinese characters."""

    def __init__(self) -> None:
        self.next: dict[str, Phrases] = {}
        self.entries: list[Entry] = []

    def add(self, phrase: str, entry: Entry) -> None:
        node = self
        for unit in UNIT.findall(phrase.lower()):
            if unit not in node.next:
                node.next[unit] = Phrases()
            node = node.next[unit]
        if entry not in node.entries:
            node.entries.append(entry)


class Lexicon(NamedTuple):
    """`declared` has, by the name of a fact from outside, the words that show a limb to be about it."""

    phrases: Phrases
    determiners: frozenset[str]
    declared: dict[str, list[str]]


def _spellings(phrase: str, pieces: Mapping[str, str]) -> Iterator[str]:
    phrase = re.sub(r"<(\w+)>", lambda name: pieces[name[1]], phrase)
    choice = _CHOICE.search(phrase)
    if choice is None:
        yield phrase
        return
    # The innermost choice is made first, so the same spelling may come several times.
    for option in dict.fromkeys(choice[1].split("|")):
        yield from _spellings(phrase[: choice.start()] + option + phrase[choice.end() :], pieces)


@cache
def built_in(is_chinese: bool) -> Lexicon:
    sections = tomllib.loads(
        Path(__file__).with_name("chinese.toml" if is_chinese else "english.toml").read_text("utf-8")
    )
    pieces, phrases = sections["pieces"], Phrases()
    entries = [(Entry(kind), listed) for kind, listed in sections["words"].items()]
    for section, kind in _KIND_OF_SECTION.items():
        entries += [(Entry(kind, role), listed) for role, listed in sections[section].items()]
    for entry, listed in entries:
        for spelling in {spelling for phrase in listed for spelling in _spellings(phrase, pieces)}:
            phrases.add(spelling, entry)
    declared = {
        name: [spelling for phrase in listed for spelling in _spellings(phrase, pieces)]
        for name, listed in sections["declared"].items()
    }
    return Lexicon(phrases, frozenset(sections["determiners"].split()), declared)


class Vocabulary:
    """What a user's files add. Each of their entries is a list of regular expressions."""

    def __init__(self, files: Iterable[Path] = ()) -> None:
        self._added: dict[tuple[str, str], list[str]] = {}
        for path in files:
            try:
                self._add(path)
            except (tomllib.TOMLDecodeError, re.error, TypeError) as fault:
                hint = "Write `servicer = ['服务商']`."
                raise refuse("syntax", f"the vocabulary cannot be read: {fault}", str(path), hint) from None

    def _add(self, path: Path) -> None:
        known = [*_OPEN_SECTIONS, *_CLOSED_SECTIONS]
        for section, entries in tomllib.loads(read_source(path, MAX_SOURCE_BYTES).text).items():
            if section not in known or not isinstance(entries, dict):
                raise refuse("unknown-name", f"there is no section `{section}`", str(path), suggestion(section, known))
            for name, patterns in entries.items():
                if section in _CLOSED_SECTIONS and name not in _CLOSED_SECTIONS[section]:
                    hint = suggestion(name, _CLOSED_SECTIONS[section])
                    raise refuse("unknown-name", f"`{section}` has no entry `{name}`", str(path), hint)
                if not isinstance(patterns, list) or any(re.compile(pattern).match("") for pattern in patterns):
                    raise TypeError(f"`{name}` must be a list of patterns, none of them empty")
                mark = _CLOSED_SECTIONS["term"].get(name)
                if section == "term" and any(re.findall(_VALUE_MARK, pattern) != [mark] for pattern in patterns):
                    raise TypeError(f"each pattern of `{name}` must hold {mark} once")
                self._added.setdefault((section, name), []).extend(patterns)

    def patterns(self, section: str, name: str) -> list[str]:
        return self._added.get((section, name), [])

    def says(self, section: str, name: str, text: str) -> bool:
        return any(re.search(pattern, text, re.I) for pattern in self.patterns(section, name))

    def declared(self, text: str) -> str | None:
        """The name of the fact from outside that the text is about."""
        return next(
            (name for section, name in self._added if section == "declared" and self.says(section, name, text)), None
        )

    def words(self) -> Iterator[tuple[re.Pattern[str], list[Entry]]]:
        for (section, name), patterns in self._added.items():
            if section == "event" and name in ("revolving", "after_revolving"):
                entries = [Entry("PHASE", _ROLE_OF_EVENT.get(name, name))]
            elif section in _KIND_OF_SECTION:
                entries = [Entry(_KIND_OF_SECTION[section], _ROLE_OF_EVENT.get(name, name))]
            elif (section, name) == ("order", "next"):
                entries = [Entry("THEN")]
            elif section in ("order", "term", "declared"):
                continue
            else:
                entries = [Entry(kind, name) for kind in _CLOSED_SECTIONS[section][name].split()]
            for pattern in patterns:
                yield re.compile(pattern, re.I), entries
