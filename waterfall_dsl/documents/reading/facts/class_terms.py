"""What tables and sentences say of each class: its size, its coupon, and its final and expected dates."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.outline.tables import Table
from waterfall_dsl.documents.reading.facts.statements import Statement, size_before, stands_alone, without_sizes
from waterfall_dsl.documents.reading.paper import Paper, Quote, Sentence
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import CLASS, class_names
from waterfall_dsl.documents.reading.words.tokens import ISSUE_SIZE

SIZE, SHARE, COUPON, MARGIN, FINAL, EXPECTED = "size", "share", "coupon", "margin", "final", "expected"
TOTAL = "total"
_COLUMNS = (
    (
        None,
        r"price|proceeds|discount|fair value|retain|offered (?:by|amount)|underwrit|step-up|自持|认购|剩余|当前|期末",
    ),
    (EXPECTED, r"expected|预期到期"),
    (FINAL, r"final|maturity"),
    (SHARE, r"占比|比例|% of|percent"),
    (MARGIN, r"margin|spread"),
    (COUPON, r"(?:interest|coupon|note) rate|coupon|票面.?利率|收益率|发行利率"),
    (SIZE, r"principal|balance|amount|size|金额|规模|面值|总额|总量"),
)
_CLASS = re.compile(CLASS)
_BARE_CLASS = re.compile(r"[A-Z]{1,2}(?:-?\d[a-z]?(?:-[A-Z])?)?(?: [Nn]otes)?")
_MARKS = re.compile(
    rf"(?P<class>{CLASS})|(?P<money>{figures.MONEY})|(?P<percent>{figures.PERCENT})|(?P<date>{figures.DATE})"
)
_JOINS = re.compile(r",? ?(?:and |、|和|及)?(?:the )?")
_BEFORE_CLASS = re.compile(
    r" ?(?:\(\d\) )?(?:(?:aggregate )?(?:initial )?principal (?:amount|balance) )?(?:of )?(?:the )?(?:\w+'s )?"
)
_IS = r"(?:is|are|will be|shall be|equals?|will equal|is equal to)"
_LINKS = {
    SIZE: (
        re.compile(
            r"(?:principal|[Nn]ote|initial) (?:amounts?|[Bb]alances?) (?:of|for) (?:the )?"
            rf"(?:Class .*(?:,| and) (?:the )?)?\|,? {_IS} $"
        ),
        re.compile(
            r"\|,? (?:Note Balance|initial principal amount) (?:means|of),? (?:at any time, )?$|^[•\d. ]*"
            r"(?:the )?\|[,:\t] ?$"
        ),
        re.compile(r"\|[:,]?的?(?:目标)?(?:募集|发行|初始)?(?:总?规模|总?金额|总量|总额|面值总额)?为?$"),
    ),
    COUPON: (
        re.compile(rf"(?:interest|coupon) rates? (?:on|for|of) (?:the )?\|,? {_IS} $"),
        re.compile(r"(?:coupon|interest) rates?(?:[^.]|\.\d)*[:;] (?:and )?(?:the )?\|[,:]? $"),
        re.compile(
            r"[Ii]nterest (?:accrues|on).*\| (?:will accrue )?at (?:a )?(?:fixed )?(?:rate of )?$|\brate .*for "
            r"(?:the )?\| of $"
        ),
        re.compile(r"\| (?:will )?(?:bears?|accrues?) interest at (?:a |the )?(?:fixed )?(?:rates? of )?$"),
        re.compile(r"\|[^|;。]{0,40}?(?:票面年?利率|预期收益率)(?:分别)?为?$"),
    ),
    EXPECTED: (re.compile(r"\|[^|;。]{0,50}?预期到期日为?$"), re.compile(r"预期到期日.*[对就]\|而言,?(?:系指|为)$")),
    FINAL: (re.compile(rf"[Ff]inal [Ss]cheduled \w+ [Dd]ates? (?:for|of) (?:the )?\|,? {_IS} $"),),
}
_KIND_OF_MARK = {SIZE: "money", COUPON: "percent", EXPECTED: "date", FINAL: "date"}
_PREPAYING = re.compile(r"早偿率[为是]?(\d+(?:\.\d+)?)%?|提前还款率[为是]?(\d+(?:\.\d+)?)%?")
_IN_CAPTION = re.compile(rf"\(({figures.MONEY})\)”")
_SMALLEST_SIZE = 1000


class Expected(NamedTuple):
    day: date
    prepay: Decimal | None


class ClassTerms:
    """`said` has the statements of each term of each class. `supposed` has those of the tables' assumptions."""

    def __init__(self, paper: Paper, supposed: Passage | None) -> None:
        self.paper, self._supposed = paper, supposed
        self.said: dict[tuple[str, str], list[Statement[Any]]] = defaultdict(list)
        self.supposed: dict[tuple[str, str], list[Statement[Any]]] = defaultdict(list)
        self.titles: dict[str, str] = {}
        for table in paper.outline.tables:
            self._read_table(table)
            if any(_CLASS.match(row[-1].text.string) for row in table.grid.rows[:3]):
                self._read_columns(table)
        words = r"[级档]" if paper.is_chinese else r"class [a-z]|(?:senior|mezzanine|junior) notes|series [a-z]"
        for sentence in paper.sentences(words):
            line = paper.body.line_at(sentence.passage.start)
            if not line.cells or len(line.cells) == 2:
                self._read_sentence(sentence)
        self.sizes = self._sizes_of_issue()
        for statements in self.supposed.values():
            statements[:] = [
                one._replace(size=one.size or self._size_in_caption(one.quote.start)) for one in statements
            ]

    def _sizes_of_issue(self) -> list[Decimal]:
        sizes = [
            one
            for said in (self.said, self.supposed)
            for (term, _), found in said.items()
            if term == SIZE
            for one in found
        ]
        named = [one.size for one in sorted(sizes, key=lambda one: one.quote.start) if one.size]
        in_captions = _IN_CAPTION.findall(self.paper.text, *self._supposed) if self._supposed else []
        return list(dict.fromkeys([*map(figures.money, in_captions), *named]))

    def _size_in_caption(self, offset: int) -> Decimal | None:
        """Assumptions may be listed for one size of the issue, under a line that names it."""
        lines = self.paper.text[self._supposed.start if self._supposed else offset : offset].splitlines()
        for line in reversed(lines):
            named = {figures.money(amount) for amount in re.findall(figures.MONEY, line)} & set(self.sizes)
            if named and line.endswith(":"):
                return named.pop() if len(named) == 1 else None
        return None

    def _read_columns(self, table: Table) -> None:
        """A table with a column for each class, and a row for each term."""
        names: list[str | None] = []
        for number in range(
            self.paper.body.number_at(table.passage.start), self.paper.body.number_at(table.passage.end - 1) + 1
        ):
            line = self.paper.body.lines[number]
            cells = self.paper.text[line.start : line.end].split("\t")
            if len(cells) > 1 and all(_CLASS.match(cell) for cell in cells[1:]):
                names = [self._class_of_row(cell, "") for cell in cells if _CLASS.match(cell)]
            term = next((term for term, words in _COLUMNS if re.search(words, cells[0], re.I)), None)
            for name, cell in zip(names, cells[1:], strict=True) if term and len(cells) == len(names) + 1 else ():
                if name and term and (value := self._cell(term, cell, f"{cells[0]} {table.unit}", table)) is not None:
                    self._add(
                        term, name, value, self.paper.quote(Passage(line.start, line.end)), self._size_above(table)
                    )

    def _add(self, term: str, name: str, value: object, quote: Quote, size: Decimal | None) -> None:
        is_supposed = self._supposed is not None and self._supposed.holds(quote.start)
        if not is_supposed and term in (SIZE, COUPON) and re.search("assum", quote.text):
            return  # it is supposed for some other purpose, such as a fair value
        (self.supposed if is_supposed else self.said)[term, name].append(Statement(value, quote, size))

    def _class_of_row(self, cell: str, heading: str) -> str | None:
        cell = re.sub(r"\^\S+|\(\d\)", "", self.paper.compact(cell)).strip()
        if found := _CLASS.match(cell):
            names = class_names(found[0])
            self.titles.setdefault(names[0], found[0])
            return names[0] if len(names) == 1 and len(cell) - found.end() < 25 else None
        if re.fullmatch("合计|总计|Total", cell):
            return TOTAL
        return cell.split()[0].replace("-", "") if "class" in heading.lower() and _BARE_CLASS.fullmatch(cell) else None

    def _read_table(self, table: Table) -> None:
        rows = table.grid.rows
        first_cells = (self.paper.compact(row[0].text.string) for row in rows[:12])
        if not any(_CLASS.match(cell) or _BARE_CLASS.fullmatch(cell) for cell in first_cells):
            return
        headings = [self.paper.compact(heading) for heading in table.headings]
        terms = [
            next((term for term, words in _COLUMNS if re.search(words, heading, re.I)), None) for heading in headings
        ]
        size = self._size_above(table)
        first_line = self.paper.body.number_at(table.passage.start) + table.heading_rows
        names = [self._class_of_row(row[0], headings[0]) for row in table.rows]
        if not set(names) - {None, TOTAL}:
            return
        for number, (name, row) in enumerate(zip(names, table.rows, strict=True)):
            line = self.paper.body.lines[first_line + number]
            quote = self.paper.quote(Passage(line.start, line.end))
            for term, heading, cell in list(zip(terms, headings, row, strict=True))[1:] if name else ():
                own_size = re.search(ISSUE_SIZE, heading)
                value = self._cell(term, cell, f"{heading} {table.unit}", table) if term else None
                if name and term and value is not None and (name != TOTAL or term == SIZE):
                    self._add(term, name, value, quote, figures.money(own_size["size"]) if own_size else size)

    def _size_above(self, table: Table) -> Decimal | None:
        above = self.paper.body.line_at(max(table.passage.start - 1, 0))
        sizes = list(re.finditer(ISSUE_SIZE, f"{table.title} {self.paper.text[above.start : above.end]}"))
        return figures.money(sizes[-1]["size"]) if sizes else None

    def _cell(self, term: str, cell: str, unit: str, table: Table) -> object:
        cell = re.sub(r"\^\S+", "", self.paper.compact(cell)).strip()
        if term in (FINAL, EXPECTED):
            day = figures.day_in(cell)
            return Expected(day, self._prepay_below(table)) if day and term == EXPECTED else day
        if term == SIZE:
            if not re.fullmatch(rf"{figures.MONEY}|{figures.DIGITS}", cell):
                return None
            amount = figures.money(cell)
            amount *= figures.scale_of(unit) if figures.scale_of(re.sub(r"[\d,.]+", "1", cell)) == 1 else 1
            return amount if amount >= _SMALLEST_SIZE else None
        is_rate = re.fullmatch(figures.PERCENT, cell) or ("%" in unit and re.fullmatch(figures.DIGITS, cell))
        return figures.rate(cell) if is_rate else None

    def _prepay_below(self, table: Table) -> Decimal | None:
        below = self.paper.sentence(
            Passage(
                table.passage.end, self.paper.body.sentence_end(min(table.passage.end + 2, len(self.paper.text) - 1))
            )
        )
        return _prepay_in(below.text)

    def _read_sentence(self, sentence: Sentence) -> None:
        text = without_sizes(sentence.text)
        marks = list(_MARKS.finditer(text))
        for mark in marks:
            if mark["class"] and len(names := class_names(mark[0])) == 1 and "holder" not in mark[0]:
                title = self.titles.setdefault(names[0], mark[0])
                self.titles[names[0]] = mark[0] if len(title.split()) == 2 else title
        if len({mark.lastgroup for mark in marks}) < 2:
            return
        quote, runs = self.paper.quote(sentence.passage), list(_runs(marks, text))
        for place, run in enumerate(runs):
            if run[0].lastgroup != "class":
                continue
            names = [name for mark in run for name in class_names(mark[0])]
            before = runs[place - 1] if place else None
            if before and before[0].lastgroup == "money" and _is_size_before(text, before[-1], run[0]):
                self._add_each(SIZE, names[:1], before[-1:], sentence, quote)
                continue
            for term, values in _linked(text, run, runs[place + 1 :]):
                self._add_each(term, names, values, sentence, quote)

    def _add_each(
        self, term: str, names: Sequence[str], marks: Sequence[re.Match[str]], sentence: Sentence, quote: Quote
    ) -> None:
        for name, mark in zip(names, marks, strict=True) if len(names) == len(marks) else ():
            value: object = (
                figures.rate(mark[0])
                if term == COUPON
                else figures.money(mark[0])
                if term == SIZE
                else figures.day(mark[0])
            )
            if term == EXPECTED and isinstance(value, date):
                value = Expected(value, _prepay_in(sentence.text[: mark.start()]))
            if not stands_alone(sentence.text, mark.end()):
                continue
            if value is not None and not (term == SIZE and figures.money(mark[0]) < _SMALLEST_SIZE):
                self._add(term, name, value, quote, size_before(sentence, mark.start()))


def _prepay_in(text: str) -> Decimal | None:
    found = list(_PREPAYING.finditer(text))
    return figures.number(found[-1][1] or found[-1][2]) / 100 if found else None


def _runs(marks: Sequence[re.Match[str]], text: str) -> Iterator[list[re.Match[str]]]:
    """Marks of one kind that are only listed."""
    run: list[re.Match[str]] = []
    for mark in marks:
        if run and not (mark.lastgroup == run[-1].lastgroup and _JOINS.fullmatch(text, run[-1].end(), mark.start())):
            yield run
            run = []
        run.append(mark)
    yield run


def _is_size_before(text: str, amount: re.Match[str], class_: re.Match[str]) -> bool:
    """As in "$50,000,000 of Class A Notes". Not in "up to", "at least" or "retain" so much."""
    is_hedged = re.search(
        r"(?:up to|least|more than|exceed|approximately|retain\w*|offer\w*|sell|and not) $", text[: amount.start()]
    )
    return class_[0].isascii() and not is_hedged and bool(_BEFORE_CLASS.fullmatch(text, amount.end(), class_.start()))


def _linked(
    text: str, classes: Sequence[re.Match[str]], later: Sequence[list[re.Match[str]]]
) -> Iterator[tuple[str, list[re.Match[str]]]]:
    """Each run of figures that the words tie to these classes. `|` stands for the classes in the words before it."""
    for run in later:
        if run[0].lastgroup == "class":
            return
        words = (
            f"{text[max(classes[0].start() - 400, 0) : classes[0].start()]}|{text[classes[-1].end() : run[0].start()]}"
        )
        for term, links in _LINKS.items():
            if run[0].lastgroup == _KIND_OF_MARK[term] and any(link.search(words) for link in links):
                yield term, run
