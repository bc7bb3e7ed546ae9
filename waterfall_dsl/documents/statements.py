"""Finds each place where a document states a size, a date or a rate."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

import attrs

from waterfall_dsl.documents.clauses import ClauseReader
from waterfall_dsl.documents.flat import END, Flat, Passage
from waterfall_dsl.documents.vocabulary import AMOUNT, DIGITS, PERCENT, Vocabulary, Word
from waterfall_dsl.tables.notation import read_date

_MONTH = "january|february|march|april|may|june|july|august|september|october|november|december"
DATE = rf"\d{{4}}[年/-]\d\d?[月/-]\d\d?日?|\d\d?(?:st|nd|rd|th)? (?:{_MONTH}),? \d{{4}}|(?:{_MONTH}) \d\d?, \d{{4}}"
_IS = r"(?:\^\d+\^)?(?: |:|\([^ -~]{1,6}\)|将?为|应为|系指|是|即|is|will be|shall be|of|on|falling|means|\)){0,5}"
_NEAR = rf"[^,;{END}\d]"
# What the marks in the vocabulary's terms stand for.
_MARKS = {
    "date": f"({DATE})",
    "percent": PERCENT,
    "amount": f"(?:{AMOUNT})",
    "day": r"(\d\d?)",
    "months": r"((?:\d\d?月(?:\d\d?日)?[,和及]?){2,})",
    "period": "(月|季度?|半年|年)",
    "is": _IS,
    "near": _NEAR,
}
_FREQUENCIES = {"月": 1, "季": 3, "季度": 3, "半年": 6, "年": 12}
_UNITS = {"万元": 10**4, "亿元": 10**8, "元": 1}
_CELL = rf"(?:{DIGITS})%?(?![\d.,%年月万亿元/个倍]|-\d)"
_ROW = re.compile(rf"{_NEAR}{{0,18}}?((?![\d.]+%)(?: ?{_CELL})+)((?:[^;{END}\d]{{0,12}}(?:{DATE}))*)", re.I)
_SIZE = re.compile(
    rf"{_NEAR}{{0,12}}(?:发行规模|发行金额|规模|金额|面值(?:总额)?|principal amount|principal balance){_IS}(?:{AMOUNT})"
    rf"|,? ?(?=[£€$]|EUR|USD|GBP)(?:{AMOUNT})",
    re.I,
)
_SIZE_BEFORE = re.compile(rf"(?=[£€$]|EUR|USD|GBP)(?:{AMOUNT}) ?$")
_EXPECTED = re.compile(rf"{_NEAR}{{0,4}}预[期计]到期日{_IS}({DATE})")
_RATE_IS = rf"(?:票面年?利率|预期收益率|预期发行利率){_IS}{PERCENT}"
_COUPON = re.compile(rf"{_NEAR}{{0,4}}{_RATE_IS}")
_LATER_COUPON = re.compile(rf"(?:,[^,;{END}优次]{{0,24}}){{0,3}}?,{_RATE_IS}")


@attrs.frozen
class Figure:
    """A printed number, and the size of its last digit."""

    value: Decimal
    step: Decimal

    def could_be(self, exact: Decimal) -> bool:
        return abs(exact - self.value) * 2 <= self.step


@attrs.frozen
class Statement:
    """For a row of a table of notes, `shares` are the percentages beside the amount."""

    term: str
    passage: Passage
    value: Figure | date | int | frozenset[int] | None
    note: Word | None = None
    shares: tuple[Figure, ...] = ()
    # Whether it may be as at a later date than closing.
    current: bool = False
    # The totals of its table that the rows do not add up to.
    wrong_sums: tuple[str, ...] = ()


def figure(digits: str, scale: Decimal | int = 1) -> Figure:
    number = Decimal(digits.replace(",", ""))
    return Figure(number * scale, Decimal(1).scaleb(int(number.as_tuple().exponent)) * scale)


def _date(text: str) -> date | None:
    return read_date(re.sub(r"(?i)(?<=\d)(?:st|nd|rd|th)|,", "", text))


def _amount(groups: Sequence[str | None]) -> Figure:
    digits, *unit = (group for group in groups if group)
    return figure(digits, int(Word("number", "amount", 0, 0, "", ("1", *unit)).value))


def find_statements(flat: Flat, reader: ClauseReader, taken: list[range]) -> list[Statement]:
    """`taken` are places that are read as orders of payment."""
    found = [*_terms(flat, reader.vocabulary), *_with_rows_in_doubt(list(_about_notes(flat, reader)))]
    return sorted(
        (one for one in found if not any(one.passage.start in span for span in taken)),
        key=lambda one: one.passage.start,
    )


def _spelt_out(pattern: str) -> str:
    """Only the value's own groups capture."""
    pattern = re.sub(r"(?<!\\)\((?!\?)", "(?:", pattern)
    return re.sub(f"<({'|'.join(_MARKS)})>", lambda mark: _MARKS[mark[1]], pattern)


def _terms(flat: Flat, vocabulary: Vocabulary) -> Iterator[Statement]:
    wanted = [
        (term, pattern)
        for term, patterns in vocabulary.entries["term"].items()
        for pattern in patterns
        if pattern.isascii() != flat.chinese
    ]
    for term, pattern in wanted:
        for found in re.finditer(_spelt_out(pattern), flat.text, flat.flags):
            written, passage = next(group for group in found.groups() if group), flat.passage(*found.span())
            if term.startswith("pool"):
                yield Statement(term, passage, _amount(found.groups()), current=True)
            elif term == "payment_months":
                yield Statement(term, passage, frozenset(map(int, re.findall(r"(\d+)月", written))))
                for day in list(re.finditer(r"(\d+)日", passage.text))[1:]:
                    yield Statement("payment_day", passage.part(0, day.end()), int(day[1]))
            elif term in ("payment_day", "frequency"):
                yield Statement(term, passage, _FREQUENCIES.get(written) or int(written))
            else:
                yield Statement(
                    term, passage, _date(written) if "<date>" in pattern else figure(written, Decimal("0.01"))
                )


def _about_notes(flat: Flat, reader: ClauseReader) -> Iterator[Statement]:
    text, vocabulary = flat.text, reader.vocabulary
    names = [re.escape(title) for name, title in reader.titles if reader.kinds[name] == "note"]
    names = sorted(names, key=len, reverse=True) + [
        pattern for concept, patterns in vocabulary.entries["note"].items() if concept != "same" for pattern in patterns
    ]
    last_row, read_to = -1000, 0
    above: list[list[str]] = []
    for named in re.finditer("|".join([*names, "证券[合总]计", "合计", "总计"]), text, flat.flags):
        row, size = _ROW.match(text, named.end()), _SIZE.match(text, named.end())
        expected, coupon = _EXPECTED.match(text, named.end()), _COUPON.match(text, named.end())
        # "EUR 546,000,000 Class A Notes" has its size in front.
        size = _SIZE_BEFORE.search(text, max(named.start() - 30, 0), named.start()) or size
        if not (row or size or expected or coupon) or named.start() < read_to:
            continue
        read_to = row.start(1) if row else 0
        note = next((word for word in reader.words(named[0]) if word.section == "note"), None)
        heading = text[max(named.start() - 300, 0) : named.start()]
        units = re.findall(r"[(:](万元|亿元|元)", heading)
        is_note_table = re.search("证券(?:名称|简称)|发行规模|档次|分档|品种", heading)
        if (
            row
            and units
            and not re.fullmatch(r" ?(\S*%.*|\d\d?)", row[1])
            and is_note_table
            and not re.search("合计|[优次]", row[0][: row.start(1) - row.start()])
            and (note or named.start() - last_row < 40)
        ):
            printed = row[1].replace("%", " ").split()
            above = [*above, printed] if named.start() - last_row < 120 else [printed]
            last_row = row.end() if note else -1000
            # A table that sets this year beside last year has two columns for each figure.
            current = "上次" in heading
            cells = printed[:: 2 if current else 1]
            shares = (
                tuple(figure(cell, Decimal("0.01")) for cell in cells[1 : 2 if current else 3])
                if "占比" in heading
                else ()
            )
            ends = [cell.end() for cell in re.compile(r"[^ %]+%?").finditer(text, *row.span(1))]
            yield Statement(
                "size" if note else "total",
                flat.passage(named.start(), ends[: 4 if current else 1 + len(shares)][-1] if note else row.end(1)),
                figure(cells[0], _UNITS[units[-1]]),
                note,
                shares,
                current,
                () if note else _wrong_sums(above),
            )
            for day in re.compile(DATE, re.I).finditer(text, *row.span(2)) if note else ():
                yield Statement("maturity", flat.passage(named.start(), day.end()), _date(day[0]), note)
        elif note and size:
            yield Statement(
                "size",
                flat.passage(min(named.start(), size.start()), max(named.end(), size.end())),
                _amount(size.groups()),
                note,
            )
            # The same sentence may go on to the note's coupon.
            if later := _LATER_COUPON.match(text, max(named.end(), size.end())):
                yield Statement(
                    "coupon", flat.passage(named.start(), later.end()), figure(later[1], Decimal("0.01")), note
                )
        elif note and expected:
            yield Statement("expected", flat.passage(named.start(), expected.end()), _date(expected[1]), note)
        elif note and coupon:
            yield Statement(
                "coupon", flat.passage(named.start(), coupon.end()), figure(coupon[1], Decimal("0.01")), note
            )


def _with_rows_in_doubt(found: list[Statement]) -> list[Statement]:
    """Only its total checks a column of last year's figures, so a wrong total puts each row above it in doubt."""
    for place, total in enumerate(found):
        while total.term == "total" and total.current and place and found[place - 1].term in ("size", "maturity"):
            place -= 1
            if found[place].term == "size" and found[place].current:
                found[place] = attrs.evolve(found[place], wrong_sums=total.wrong_sums)
    return found


def _wrong_sums(rows: list[list[str]]) -> tuple[str, ...]:
    """The last row is the total. Each printed figure may be out by half of its last digit."""
    wrong = []
    for column in zip(*rows, strict=False):
        *parts, total = map(figure, column)
        if abs(sum(part.value for part in parts) - total.value) * 2 > sum(one.step for one in (*parts, total)):
            wrong.append(column[-1])
    return tuple(wrong)
