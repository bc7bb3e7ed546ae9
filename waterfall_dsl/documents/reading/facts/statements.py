"""A document says most things several times. Each saying is kept with its place, and the commonest is drafted."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Generic, NamedTuple, TypeVar

from waterfall_dsl.documents.reading.lines import Gap, Hole, Line, Rival
from waterfall_dsl.documents.reading.paper import Paper, Quote, Sentence
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.tokens import ISSUE_SIZE
from waterfall_dsl.documents.reading.words.vocabulary import Vocabulary

Said = TypeVar("Said", bound=Hashable)
ONLY_SUPPOSED = Hole(Gap.UNSTATED, "the document gives this only as an assumption of its tables")
_ISSUE_SIZE = re.compile(ISSUE_SIZE)
_GOES_ON = re.compile(
    r"日?之?[后前]的?[第满\d]|[份张]|[加减+]|[上下]浮|,?(?:并)?自[^。;]{0,20}(?:调整|上调|下调)"
    r"|(?: per annum)?,? (?:plus|minus|less|until|(?:increasing|stepping|rising))\b"
)
# The marks of a user's vocabulary, which the patterns here use too.
_MARKS = {
    "<date>": f"(?P<value>{figures.DATE})",
    "<percent>": f"(?P<value>{figures.PERCENT})",
    "<amount>": f"(?P<value>{figures.MONEY})",
    "<day>": r"(?<!\d)(?P<value>\d\d?)",
    "<months>": r"(?P<value>(?:\d\d?月?[、,和及]?)+)",
    "<period>": "(?P<value>月|季度?|半年|年|month|quarter)",
    "<is>": r"(?:\([^()]{0,12}\))?[:,\t]? ?(?:(?:预计|暂定|应|将|系|即)?[为指是]|is|means|will be|shall be|shall mean"
    r"|is expected to be|,? which is(?: expected to be)?|of|occurs on|will occur on)?[:]? ?"
    r"(?:on or about |on |about )?",
    "<near>": r"[^\d,;。]",
}


class Statement(NamedTuple, Generic[Said]):
    """`size` is that of the issue for which alone it holds."""

    value: Said
    quote: Quote
    size: Decimal | None = None


def pattern_of(text: str) -> re.Pattern[str]:
    return re.compile(re.sub("<[a-z]+>(?<!P<value>)", lambda mark: _MARKS.get(mark[0], mark[0]), text))


def size_before(sentence: Sentence, at: int) -> Decimal | None:
    """ "If the notes come to $1,000,000,000" holds until another size is named. It may also follow its figure."""
    sizes = list(_ISSUE_SIZE.finditer(sentence.text))
    comes_first = bool(sizes) and not re.search(figures.MONEY, sentence.text[: sizes[0].start()])
    before = [size for size in sizes if size.start() <= at]
    after = [size for size in sizes if size.start() > at]
    chosen = before[-1:] if comes_first else after[:1]
    return figures.money(chosen[0]["size"]) if chosen else None


def without_sizes(text: str) -> str:
    """As long as it was."""
    return _ISSUE_SIZE.sub(lambda size: " " * len(size[0]), text)


def stands_alone(text: str, end: int) -> bool:
    """Whether the figure that ends there is the whole of the value, unlike "3% plus 50bp" or 26日后第3个工作日."""
    return not _GOES_ON.match(text, end)


class Finder:
    def __init__(self, paper: Paper, vocabulary: Vocabulary) -> None:
        self.paper, self.vocabulary = paper, vocabulary

    def matches(
        self, keyword: str, patterns: Sequence[str], term: str = ""
    ) -> Iterator[tuple[Sentence, re.Match[str]]]:
        """In the sentences that have the keyword. `term` is the entry of a user's vocabulary that adds patterns."""
        added = self.vocabulary.patterns("term", term)
        compiled = [pattern_of(pattern) for pattern in patterns] + [pattern_of(f"(?i){one}") for one in added]
        for sentence in self.paper.sentences(r"\d" if added else keyword):
            text = without_sizes(sentence.text)
            found = {match.start("value"): match for pattern in compiled for match in pattern.finditer(text)}
            yield from ((sentence, match) for match in found.values() if stands_alone(text, match.end("value")))

    def statements(
        self, keyword: str, patterns: Sequence[str], value_of: Callable[[str], Said | None], term: str = ""
    ) -> list[Statement[Said]]:
        found = []
        for sentence, match in self.matches(keyword, patterns, term):
            if (value := value_of(match["value"])) is not None:
                found.append(
                    Statement(value, self.paper.quote(sentence.passage), size_before(sentence, match.start("value")))
                )
        return found

    def quote(self, pattern: str) -> Quote | None:
        """The first sentence that has it."""
        return next((self.paper.quote(sentence.passage) for sentence in self.paper.sentences(pattern)), None)


def commonest(statements: Iterable[Statement[Said]]) -> Statement[Said] | None:
    """Of two that are said as often, the earlier."""
    statements = list(statements)
    counts = Counter(statement.value for statement in statements)
    return max(statements, key=lambda statement: counts[statement.value], default=None)


def also_said(quote: Quote) -> Hole:
    return Hole(Gap.GUESSED, f"the document also says “{quote.text[:200]}” (page {quote.page})")


def stated(about: str, statements: Sequence[Statement[Said]], code: Callable[[Said], str]) -> Line | None:
    chosen = commonest(statements)
    if chosen is None:
        return None
    line = Line(about, code(chosen.value), chosen.quote)
    for other in statements:
        if code(other.value) != line.code and all(rival.says != code(other.value) for rival in line.rivals):
            line.rivals.append(Rival(code(other.value), other.quote))
            line.add(also_said(other.quote))
    return line
