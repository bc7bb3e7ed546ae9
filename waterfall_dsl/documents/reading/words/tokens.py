"""Cuts a passage into tokens.

Everything that could be a token is found first: figures, labels, references, classes, the document's own names and the
vocabulary's phrases. The cut with the fewest pieces is then taken. What nothing matches is passed on as a `WORD`, and
in Chinese only a segmenter's whole word may be, so that no word is cut in half.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import HAN
from waterfall_dsl.documents.blocks.labels import BRACKETED, BULLETS, CHINESE_NUMBER, DECIMAL, ENCLOSED, ORDINAL_VALUES
from waterfall_dsl.documents.outline.counters import ORDINAL
from waterfall_dsl.documents.outline.mentions import find_mentions
from waterfall_dsl.documents.reading.paper import Paper, Wording
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import ALL, CLASS, JUNIOR, SENIOR, Roster, class_names
from waterfall_dsl.documents.reading.words.kinds import Classes, Label, Pointer, Token
from waterfall_dsl.documents.reading.words.names import TERM, kind_of_name, named
from waterfall_dsl.documents.reading.words.vocabulary import UNIT, Entry, Phrases, Vocabulary, built_in

Meanings = Mapping[str, object]
# Given a defined term, the kinds of token that it is, with their meanings.
TermReader = Callable[[str], Meanings]

# What each piece adds to the cost of a cut. Of two that cover the same words, the surer is the cheaper.
_FIGURE, _ADDED, _KNOWN, _DEFINED, _COINED, _UNKNOWN = 0.6, 0.9, 1.0, 1.1, 1.3, 2.5
_ORDINAL = "|".join(ORDINAL_VALUES)
_FRACTIONS = {"half": 2, "third": 3, "quarter": 4, "fourth": 4, "sixth": 6, "twelfth": 12}
ISSUE_SIZE = (
    r"(?:[Ii]f|[Ww]here|[Ww]hen|[Ii]n the event that) (?:the )?(?:[a-z]+ ){1,4}(?:amount|balance) of (?:all )?(?:the )?"
    rf"(?:offered |issued )?[Nn]otes (?:issued |offered )?(?:is|equals) (?P<size>{figures.MONEY})"
)
_PUNCTUATION = {",": "COMMA", ";": "SEMI", ":": "COLON", ".": "STOP", "。": "STOP", "(": "OPEN", ")": "CLOSE"}
_PUNCTUATION |= {"[": "OPEN", "]": "CLOSE", "—": "COMMA", "\n": "COMMA", "\t": "COMMA"}
_LABEL = (
    rf"{BRACKETED}|{ENCLOSED}|[{BULLETS}]|(?<=\n)(?:{DECIMAL}\.?|\d\d?[.、)]|[a-z][.)])(?=\s|[{HAN}“])"
    rf"|(?<=[;:,])\d\d?\)|\b(?:{_ORDINAL})(?:ly)? ?(?=,)"
)
_TITLE = re.compile(
    r"(?:(?<=under )|(?<=in )|(?<=of )|(?<=see )|(?<=and ))[“\"][A-Z—][^“”\"]{0,240}[”\"]|“[^“”]*—[^“”]*”"
    r"|《[^《》]{1,40}》"
)
_QUOTED = re.compile(rf"[“\"]([{HAN}][^“”\"]{{1,30}})[”\"]")
_CAPITALS = re.compile(r"\b[A-Z][a-z][\w'-]*(?: (?:of )?[A-Z][a-z][\w'-]*){1,7}")
_STARTS_SENTENCE = re.compile(r"(?:(?:The|An?|On|If|In|Any|Each|All|For|To|After|Upon|Following|Such|No|As) )+")
_DAYS_OF_YEAR = (
    rf"(?:fraction equal to the )?number of days from,? and including,? (?:{figures.DATE}),? "
    rf"(?:through|to),? and including,? (?:{figures.DATE}),? (?:over|divided by) 36[05]"
)
# None changes a payment.
_ASIDES = {
    # What another party has paid is no longer due, whether or not the step says so.
    "PAID_BY_ANOTHER": re.compile(
        r"(?:but only )?to the extent (?:that )?"
        r"(?:such (?:[A-Za-z]+,? ){1,8}ha(?:s|ve) )?not (?:been )?(?:previously )?"
        r"paid by (?:the )?[A-Za-z]+(?: [A-Z][a-z]+)?(?: or pursuant to clause \w+ above)?(?=[,;).]|$)"
    ),
    # A bracket that names what was just said.
    "NEUTRAL": re.compile(r"\((?:[a-z, ]+ referred to[a-z ]* as )?(?:the |an? )?[“\"][^“”\"]{1,60}[”\"]\)"),
    "THIS_STEP": re.compile(rf"\bthis (?:clause|item|paragraph) (?:(?:\(\w{{1,5}}\))+|(?:{_ORDINAL})\b)"),
}
# Elsewhere "each" is only a determiner.
_FOR_EACH = re.compile(r"(?<=\d{3} )(?:for |to )?each\b(?! (?!per )(?:\w+ )?(?:year|month|date|Date))")
_CHANGES_MEANING = re.compile("[不未非无否除半倍勿禁免]")
_OTHER_REFERENCES = re.compile(
    rf"第?(?P<first>\d\d?\)?|{ENCLOSED})项?[至到~-]第?(?P<last>\d\d?\)?|{ENCLOSED})项|第(?P<only>\d\d?\))项"
    rf"|[Cc]lauses? (?P<from>{DECIMAL})(?: (?:to|through) (?P<to>{DECIMAL}))?"
)


class _Piece(NamedTuple):
    end: int
    cost: float
    # Worked out only for the pieces that are taken, since to look up a term is to read its definition.
    meanings: Callable[[], Meanings]


def _fixed(kind: str, meaning: object = None) -> Callable[[], Meanings]:
    return lambda: {kind: meaning}


def _fraction(text: str) -> Fraction:
    above, _, below = text.lstrip("^").removesuffix("th").partition("/")
    return Fraction(int(above), int(below)) if below else Fraction(1, _FRACTIONS[text[4:].lower()])


def _share_of_year(text: str) -> Fraction | None:
    first, last = map(figures.day, re.findall(figures.DATE, text))
    return Fraction((last - first).days + 1, int(text[-3:])) if first and last and first < last else None


_FIGURES: list[tuple[str, re.Pattern[str], Callable[[str], object]]] = [
    ("DATE", re.compile(figures.DATE), figures.day),
    ("MONEY", re.compile(figures.MONEY), figures.money),
    ("PERCENT", re.compile(figures.PERCENT), figures.rate),
    ("FRACTION", re.compile(rf"\^?\b\d/[1-9]\d?(?:th)?\b(?!/)|\b[Oo]ne[- ](?:{'|'.join(_FRACTIONS)})\b"), _fraction),
    ("FRACTION", re.compile(_DAYS_OF_YEAR), _share_of_year),
    ("RATIO", re.compile(r"[1-9]\d?:[1-9]\d?(?!\d)"), lambda text: tuple(map(int, text.split(":")))),
    ("NUMBER", re.compile(rf"(?<![A-Za-z\d])(?:{figures.COUNT})(?:(?<![{HAN}])|(?=[个日天倍年期]))"), figures.number),
    ("ORDINAL", re.compile(rf"\b(?:{_ORDINAL})\b"), ORDINAL_VALUES.get),
    ("ORDINAL", re.compile(rf"第(?:{CHINESE_NUMBER}|\d\d?)(?=[年个])"), lambda text: int(figures.number(text[1:]))),
    (
        "CASE",
        re.compile(ISSUE_SIZE),
        lambda text: figures.money(text[text.rindex(" is" if " is " in text else " eq") :]),
    ),
    (
        "GRADE",
        re.compile(r"(?<![A-Za-z])(?:A{1,3}|B{2,3})[+-]?(?:级|(?![A-Za-z\d档级类]))"),
        lambda text: text.rstrip("级"),
    ),
]


@cache
def _segmenter() -> Callable[..., list[str]]:
    import rjieba

    return rjieba.cut


class Tokenizer:
    def __init__(self, paper: Paper, roster: Roster, vocabulary: Vocabulary, read_term: TermReader) -> None:
        self.paper, self.roster, self.read_term = paper, roster, read_term
        self.lexicon = built_in(paper.is_chinese)
        self._added = list(vocabulary.words())
        self._references = {reference.at: reference for reference in paper.outline.references}
        self._terms = Phrases()
        for term in paper.glossary.by_term:
            if kind_of_name(term := paper.compact(term)) and (" " in term or not term.isascii()):
                self._terms.add(term, Entry(term))

    def tokens(self, wording: Wording) -> list[Token]:
        """Without those that are neutral."""
        text = wording.text
        pieces: list[list[_Piece]] = [[] for _ in text]
        for start, piece in self._pieces(wording):
            pieces[start].append(piece)
        # From the end: the cost of the cheapest cut of what follows each place, and its first piece.
        costs, firsts = [0.0] * (len(text) + 1), {}
        for start in reversed(range(len(text))):
            is_blank = text[start] in ' "“”'
            lone = _Piece(start + 1, 0 if is_blank else 2 * _UNKNOWN, _fixed("NEUTRAL" if is_blank else "WORD"))
            firsts[start] = min([*pieces[start], lone], key=lambda piece: piece.cost + costs[piece.end])
            costs[start] = firsts[start].cost + costs[firsts[start].end]
        found, start = [], 0
        while start < len(text):
            token = Token(re.sub('["“”]', "", text[start : firsts[start].end]), firsts[start].meanings())
            if set(token.meanings) != {"NEUTRAL"}:
                found.append(token)
            start = firsts[start].end
        return _tidied(found, self.paper.is_chinese)

    def _pieces(self, wording: Wording) -> Iterator[tuple[int, _Piece]]:
        text = wording.text
        yield from self._figures(text)
        yield from self._pointers(wording)
        yield from self._words(text)
        yield from self._coined_names(text)
        for found in re.finditer(CLASS, text):
            yield found.start(), _Piece(found.end(), _FIGURE, _fixed(*self._classes(class_names(found[0]))))
        for pattern, entries in self._added:
            for found in pattern.finditer(text):
                yield found.start(), _Piece(found.end(), _ADDED, self._of_added(entries, found))

    def _classes(self, names: list[str]) -> tuple[str, Classes | None]:
        members = [self.roster.members(name) for name in names]
        if not members or not all(members):
            return "UNHANDLED", None
        return "CLASS", Classes(tuple(dict.fromkeys(note for notes in members for note in notes)))

    def _of_added(self, entries: list[Entry], found: re.Match[str]) -> Callable[[], Meanings]:
        if entries[0].kind != "CLASS":
            return lambda: self._meanings(entries, found[0])
        letters = found[1].replace("-", "") if found.groups() and found[1] else found[0]
        return _fixed(*self._classes([{"senior": SENIOR, "junior": JUNIOR}.get(entries[0].role, letters)]))

    def _figures(self, text: str) -> Iterator[tuple[int, _Piece]]:
        for kind, pattern, value_of in _FIGURES:
            cost = _KNOWN + 0.05 if kind in ("NUMBER", "ORDINAL", "GRADE") else _FIGURE
            for found in pattern.finditer(text):
                if (value := value_of(found[0])) is not None:
                    yield found.start(), _Piece(found.end(), cost, _fixed(kind, value))
        for found in re.finditer(_LABEL, text):
            label = Label.of(found[0])
            meanings: dict[str, object] = {"LABEL": label}
            if label.readings and label.readings[0].style == ORDINAL:
                meanings["ORDINAL"] = label.readings[0].value
            yield found.start(), _Piece(found.end(), _FIGURE, meanings.copy)
        for found in _TITLE.finditer(text):
            yield found.start(), _Piece(found.end(), _FIGURE, _fixed("NEUTRAL" if "《" in found[0] else "CITE"))
        for kind, pattern in _ASIDES.items():
            for found in pattern.finditer(text):
                yield found.start(), _Piece(found.end(), _FIGURE / 2, _fixed(kind))
        for found in _FOR_EACH.finditer(text):
            yield found.start(), _Piece(found.end(), 0, _fixed("UNHANDLED"))
        for at, character in enumerate(text):
            if character in _PUNCTUATION:
                yield at, _Piece(at + 1, _KNOWN, _fixed(_PUNCTUATION[character]))

    def _pointers(self, wording: Wording) -> Iterator[tuple[int, _Piece]]:
        text = wording.text
        found = [(one.passage, one.paths, one.section) for one in find_mentions(text)]
        for match in _OTHER_REFERENCES.finditer(text):
            found.append((match.span(), tuple((label,) for label in match.groups() if label), ""))  # type: ignore[arg-type]
        for (start, end), paths, section in found:
            at = wording.offsets[start] if wording.offsets else 0
            resolved = next(filter(None, map(self._references.get, range(at, at + 3))), None) if at else None
            is_range = len(paths) == 2 and bool(re.search(r"through| to |[至到~]|\)-\(|\d-\d", text[start:end]))
            if re.search(r"[)①-⑳] ?[-+×] ?[(①-⑳]", text[start:end]) and not text[start:end].endswith("项"):
                yield start, _Piece(end, _FIGURE / 2, _fixed("SUM_OF_LABELS", text[start:end]))
            elif paths and not (
                section
                and re.fullmatch(r"Section \S+(?: of .*)?", text[start:end])
                and not (resolved and resolved.targets)
            ):
                pointer = Pointer(paths, is_range, bool(section), resolved.targets if resolved else (), at)
                yield start, _Piece(end, _FIGURE / 2, _fixed("REF", pointer))
            else:
                yield start, _Piece(end, _FIGURE, _fixed("CITE"))

    def _words(self, text: str) -> Iterator[tuple[int, _Piece]]:
        units = [unit for unit in UNIT.finditer(text.lower()) if unit[0] not in '"“”']
        for place, unit in enumerate(units):
            start = unit.start()
            for end, entries in self._phrases_from(self.lexicon.phrases, units, place):
                yield start, _Piece(end, _KNOWN, self._later(entries, text[start:end]))
            for end, entries in self._phrases_from(self._terms, units, place):
                if not self._is_a_class_and_a_known_word(entries[0].kind):
                    yield start, _Piece(end, _DEFINED, self._name(entries[0].kind))
            if unit[0] in self.lexicon.determiners:
                yield start, _Piece(unit.end(), 0.01, _fixed("NEUTRAL"))
            elif unit[0][0].isascii() and unit[0][0].isalpha():
                yield start, _Piece(unit.end(), _UNKNOWN, _fixed("WORD"))
        for run in re.finditer(f"[{HAN}]+", text):
            start = run.start()
            for word in _segmenter()(run[0], False):
                kind = "UNHANDLED" if _CHANGES_MEANING.search(word) else "WORD"
                yield start, _Piece(start + len(word), _UNKNOWN, _fixed(kind))
                start += len(word)

    def _phrases_from(self, node: Phrases, units: list[re.Match[str]], first: int) -> Iterator[tuple[int, list[Entry]]]:
        nodes = [node]
        for place in range(first, len(units)):
            unit = units[place]
            reached = [one.next[unit[0]] for one in nodes if unit[0] in one.next]
            if entries := [entry for one in reached for entry in one.entries]:
                yield unit.end(), entries
            is_inner_determiner = place > first and unit[0] in self.lexicon.determiners
            nodes = [*reached, *nodes] if is_inner_determiner else reached
            if not nodes:
                return

    def _later(self, entries: list[Entry], text: str) -> Callable[[], Meanings]:
        return lambda: self._meanings(entries, text)

    def _meanings(self, entries: list[Entry], text: str) -> Meanings:
        title, meanings = re.sub('["“”]', "", text), dict[str, object]()
        for entry in entries:
            if entry.kind == "NOTES":
                meanings["CLASS"] = Classes(self.roster.members(ALL), is_general=True)
            elif entry.kind in ("PARTY", "FEE", "ACCOUNT", "LEDGER", "FACILITY", "EVENT", "PHASE", "TARGET"):
                meanings[entry.kind] = named(entry, title, is_coined=False)
            else:
                meanings[entry.kind] = None
        return {**meanings, **self.read_term(title)} if meanings.keys() & {"TARGET", "NAMED_AMOUNT"} else meanings

    def _is_a_class_and_a_known_word(self, name: str) -> bool:
        """As `Class B Note Balance` is. Its parts say what it means."""
        class_ = re.match(CLASS, name)
        units = list(UNIT.finditer(name[class_.end() if class_ else len(name) :].lower()))
        phrases = self._phrases_from(self.lexicon.phrases, units, 0)
        return bool(class_) and (not units or any(end == units[-1].end() for end, _ in phrases))

    def _name(self, name: str) -> Callable[[], Meanings]:
        entry = kind_of_name(name)
        assert entry
        if entry.kind == TERM:
            return lambda: self.read_term(name)
        return _fixed(entry.kind, None if entry.kind == "NEUTRAL" else named(entry, name, is_coined=True))

    def _coined_names(self, text: str) -> Iterator[tuple[int, _Piece]]:
        """Capitals and quotation marks show a name, even one that the document never defines."""
        for found in _QUOTED.finditer(text):
            if kind_of_name(found[1]) and not re.search(CLASS, found[1]):
                yield found.start(1), _Piece(found.end(1), _COINED, self._name(found[1]))
        for found in _CAPITALS.finditer(text):
            opening = _STARTS_SENTENCE.match(found[0])
            start = found.start() + (opening.end() if opening else 0)
            name = text[start : found.end()]
            if " " in name and kind_of_name(name) and not name.startswith(("Notes ", "Noteholders ")):
                yield start, _Piece(found.end(), _COINED, self._name(name))


def _tidied(tokens: list[Token], is_chinese: bool) -> list[Token]:
    """Unknown words that stand together are one token. Brackets and commas that were around neutral words go."""
    tidy: list[Token] = []
    for token in tokens:
        last = tidy[-1] if tidy else Token("", {"COMMA": None})
        if token.is_a("WORD") and last.is_a("WORD"):
            tidy[-1] = last._replace(text=f"{last.text}{'' if is_chinese else ' '}{token.text}")
        elif token.is_a("CLOSE") and last.is_a("OPEN"):
            tidy.pop()
        elif not (token.is_a("COMMA") and last.is_a("COMMA", "SEMI", "COLON", "STOP", "OPEN", "LABEL")):
            tidy.append(token)
    return tidy
