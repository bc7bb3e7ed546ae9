"""The words that the reader knows, and cutting a clause into them."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.files import read_source
from waterfall_dsl.core.limits import MAX_SOURCE_BYTES
from waterfall_dsl.core.text import suggestion

_CLAUSE_SECTIONS = (
    "party fee head note facility item account target ledger hurdle purchase event grammar filler"
).split()
_VALUE_MARK = "<(?:date|percent|amount|day|months|period)>"
LABEL = r"\((?:[a-z]{1,4}|\d\d?|[一二三四五六七八九十]{1,2})\)"
_REFERENCE = rf"(?:{LABEL}|[①-⑳]|\d\d?(?:\.\d\d?)*\)?)"
_SCALES = {"万": 10**4, "亿": 10**8, "million": 10**6, "billion": 10**9, "m": 10**6}
DIGITS = r"\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:\.\d+)?"
AMOUNT = (
    rf"(?:人民币|[£€$¥]|(?:EUR|USD|GBP|CNY|RMB) ?)({DIGITS}) ?(万|亿|million|billion|m\b)?元?"
    rf"|({DIGITS})(万|亿|(?=元))元?"
)
PERCENT = rf"({DIGITS}) ?(?:%|per ?cent\.?)"
# What is the same in every vocabulary, as (section, concept, pattern).
_FIXED = (
    ("number", "amount", AMOUNT),
    ("number", "percent", PERCENT),
    (
        "reference",
        "range",
        (
            rf"(?:第[\d.]+条|上述{LABEL}(?=第))?(?:第|(?:item|paragraph|clause)s? )?({_REFERENCE})项? "
            rf"?(?:至|到|-|~|to|through) ?第?({_REFERENCE})(?:项|(?<=\))|(?<=\.\d))"
        ),
    ),
    (
        "reference",
        "one",
        rf"(?:第[\d.]+条|第|上述|(?:item|paragraph|clause) )({_REFERENCE})(?:{LABEL})?(?:项| above)?|({LABEL})项",
    ),
    ("mark", "label", rf"{LABEL}|[①-⑳]|\d+(?:\.\d+){{3,}}"),
    ("mark", "footnote", r"\^(\d\d?)\^|(?<=[\u3400-\u9fff)])(?<!第)(\d\d?)(?![\d.,]\d|[\d%个日天年月期万亿元倍-])"),
    ("number", "other", rf"(?<![a-z\d-])(?:{DIGITS})"),
    ("mark", "break", "[,;:()。]"),
)


class Word(NamedTuple):
    """A word of the vocabulary, or with the section `title` one of the deal's own names for something."""

    section: str
    concept: str
    start: int
    end: int
    text: str
    groups: tuple[str | None, ...] = ()

    def means(self, section: str, *concepts: str) -> bool:
        return self.section == section and (not concepts or self.concept in concepts)

    @property
    def value(self) -> Decimal:
        """Of a number: an amount in whole units, or a percentage as a fraction."""
        given = [group for group in self.groups if group] or [self.text]
        number = Decimal(given[0].replace(",", ""))
        return number / 100 if self.concept == "percent" else number * _SCALES.get(given[-1].lower(), 1)


class Vocabulary:
    def __init__(self, extensions: Iterable[Path] = ()) -> None:
        self.entries: dict[str, dict[str, list[str]]] = tomllib.loads(
            Path(__file__).with_suffix(".toml").read_text("utf-8")
        )
        for path in extensions:
            self._extend(path)
        self._cuts: dict[tuple[str, tuple[tuple[str, str], ...]], list[Word]] = {}
        self._by_script: dict[bool, list[tuple[str, str, re.Pattern[str]]]] = {}
        self._compiled: dict[tuple[str, str], re.Pattern[str]] = {}

    def _extend(self, path: Path) -> None:
        try:
            sections = tomllib.loads(read_source(path, MAX_SOURCE_BYTES).text)
            for section, concepts in sections.items():
                if section not in self.entries or not isinstance(concepts, dict):
                    raise refuse(
                        "unknown-name", f"there is no section `{section}`", str(path), suggestion(section, self.entries)
                    )
                for concept, patterns in concepts.items():
                    if concept not in self.entries[section] and section not in (
                        "party",
                        "fee",
                        "account",
                        "event",
                        "declared",
                    ):
                        hint = suggestion(concept, self.entries[section])
                        raise refuse("unknown-name", f"`{section}` has no entry `{concept}`", str(path), hint)
                    if not isinstance(patterns, list) or any(re.compile(pattern).match("") for pattern in patterns):
                        raise TypeError(f"`{concept}` must be a list of patterns, none of them empty")
                    if section == "term":
                        mark = re.findall(_VALUE_MARK, self.entries[section][concept][0])
                        if any(re.findall(_VALUE_MARK, pattern) != mark for pattern in patterns):
                            raise TypeError(f"each pattern of `{concept}` must hold {mark[0]} once")
                    self.entries[section].setdefault(concept, []).extend(patterns)
        except (tomllib.TOMLDecodeError, re.error, TypeError) as fault:
            raise refuse(
                "syntax", f"the vocabulary cannot be read: {fault}", str(path), "Write `servicer = ['服务商']`."
            ) from None

    def pattern(self, section: str, concept: str) -> re.Pattern[str]:
        if (section, concept) not in self._compiled:
            alternatives = "|".join(f"(?:{pattern})" for pattern in self.entries[section][concept])
            self._compiled[section, concept] = re.compile(alternatives, re.I)
        return self._compiled[section, concept]

    def concepts_in(self, section: str, text: str) -> list[str]:
        return [concept for concept in self.entries[section] if self.pattern(section, concept).search(text)]

    @cached_property
    def _words(self) -> list[tuple[str, str, str]]:
        known = [
            (section, concept, pattern)
            for section in _CLAUSE_SECTIONS
            for concept, patterns in self.entries[section].items()
            for pattern in patterns
        ]
        return [*known, *_FIXED]

    def _patterns(self, chinese: bool) -> list[tuple[str, str, re.Pattern[str]]]:
        """Only those that could match in that language are compiled."""
        if chinese not in self._by_script:
            wanted = [entry for entry in self._words if entry in _FIXED or entry[2].isascii() != chinese]
            self._by_script[chinese] = [
                (
                    section,
                    concept,
                    _whole_words(pattern) if (section, concept, pattern) not in _FIXED else re.compile(pattern, re.I),
                )
                for section, concept, pattern in wanted
            ]
        return self._by_script[chinese]

    def cut(self, text: str, titles: Sequence[tuple[str, str]] = ()) -> list[Word]:
        """Leftmost and longest first. `titles` are (name, title). What nothing matches has the section `unknown`."""
        key = (text, tuple(titles))
        if key not in self._cuts:
            self._cuts[key] = self._cut(text, titles)
        return list(self._cuts[key])

    def _cut(self, text: str, titles: Sequence[tuple[str, str]]) -> list[Word]:
        lowered = text.lower()
        found = [
            Word("title", name, *match.span(), match[0])
            for name, title in titles
            if title.lower() in lowered
            for match in _whole_words(re.escape(title)).finditer(text)
        ]
        for section, concept, pattern in self._patterns(
            bool(re.search("[\u3400-\u9fff]", text) or not re.search("[a-z]{2}", lowered))
        ):
            found += [
                Word(section, concept, *match.span(), match[0], match.groups())
                for match in pattern.finditer(text)
                if match[0]
            ]
        found.sort(key=lambda word: not word.means("grammar", "caused"))
        words, position = [], 0
        for word in [*sorted(found, key=lambda one: (one.start, -one.end)), Word("", "", len(text), len(text), "")]:
            if word.start >= position:
                if re.search(r"\w", skipped := text[position : word.start]):
                    words.append(Word("unknown", "", position, word.start, skipped.strip()))
                words.append(word)
                position = word.end
        return words[:-1]


def _whole_words(pattern: str) -> re.Pattern[str]:
    edges = (r"(?:(?<![a-z])|(?![a-z]))", r"(?:(?![a-z])|(?<![a-z]))") if pattern.isascii() else ("", "")
    return re.compile(f"{edges[0]}(?:{pattern}){edges[1]}", re.I)
