"""What the words before an order say: when it applies, and from which accounts it pays."""

import re
from collections.abc import Iterator, Sequence

import attrs

from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.asides import tokens_of
from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.clauses.fees import named_at
from waterfall_dsl.documents.reading.clauses.group_pieces import PASSING_ACCOUNTS, POOL_ACCOUNTS
from waterfall_dsl.documents.reading.clauses.parts import When
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader, words_of
from waterfall_dsl.documents.reading.clauses.values import Binding, Value
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, unread
from waterfall_dsl.documents.reading.words.figures import MONTHS
from waterfall_dsl.documents.reading.words.kinds import Named
from waterfall_dsl.model.waterfalls import Occasion

_OCCASIONS = {
    Occasion.TERMINATION: (
        "termination",
        r"终止日?[后时的]|\b(?:[Uu]pon|[Oo]n|[Aa]fter|[Ff]ollowing) (?:the )?termination of the (?:[Tt]rust|[Ii]ssu)",
    ),
    Occasion.CLOSING: ("closing", "过渡期"),
}
_BEFORE_OR_AFTER = re.compile(r"\b(pre|post)[- ](enforcement|acceleration|default)", re.I)
_ABOUT_RANKING = re.compile(r"priorit|pro rata|顺序|次序|顺位|比例|不再?区分|不再留存|不再提取")
_MATTERS = ("EVENT", "PHASE", "MONEY", "PERCENT", "DATE", "UNLESS", "EXCEPT", "NOT", "PROVIDED")
_MONTHS = re.compile(rf"\b(?:{'|'.join(month.title() for month in MONTHS)})\b|\d+月")
_LONGEST_HEADING = 90
_MOST_HEADINGS = 2


@attrs.define
class Lead:
    sources: list[Named] = attrs.Factory(list)
    conditions: list[Value] = attrs.Factory(list)
    occasion: Occasion = Occasion.PAYMENT_DATES
    title: str = ""
    holes: list[Hole] = attrs.Factory(list)

    @property
    def events(self) -> list[Value]:
        """Those of its conditions that something has happened, and not that it has not."""
        return [condition for condition in self.conditions if condition.binding is not Binding.NOT]

    @property
    def condition(self) -> Value | None:
        return formulas.joined(self.conditions, "and") if self.conditions else None


def _stretches(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    """Each bracket, and each phrase outside one."""
    stretch: list[Piece] = []
    depth = 0
    is_english = words_of(tokens_of(pieces)).isascii()
    for piece in pieces:
        depth += piece.is_a("OPEN")
        is_english_comma = piece.is_a("COMMA") and depth == 0 and is_english
        if (piece.is_a("OPEN", "CLOSE") and depth == 1) or (piece.is_a("SEMI") and depth == 0) or is_english_comma:
            yield stretch
            stretch = []
        else:
            stretch.append(piece)
        depth -= piece.is_a("CLOSE")
    yield stretch


def _read_into(lead: Lead, pieces: Sequence[Piece], is_chinese: bool) -> None:
    for stretch in _stretches(pieces):
        left = [piece for piece in stretch if piece.is_a(*_MATTERS) and not piece.is_a("NEUTRAL")]
        left += [
            piece
            for piece in stretch
            if piece.meaning and any(token.is_a("MONEY", "PERCENT") for token in piece.tokens)
        ]
        if any(piece.is_a("FEE") for piece in stretch) and is_chinese:
            lead.holes.append(Hole(Gap.UNREAD, f"its lead may name a first payment: “{words_of(tokens_of(stretch))}”"))
        words = words_of(tokens_of(stretch))
        if left and not (all(piece.is_a("NOT") for piece in left) and _ABOUT_RANKING.search(words)):
            is_about_cash = any(named_at(piece, "ACCOUNT") for piece in stretch) and not any(
                piece.is_a("EVENT", "PHASE") for piece in left
            )
            lead.holes.append(unread(words, Aspect.SOURCES if is_about_cash else Aspect.CONDITION))
            if any(piece.is_a("EXCEPT") for piece in left):
                continue
        for place, piece in enumerate(stretch):
            if isinstance(piece.meaning, When) and piece.meaning.condition:
                lead.conditions.append(piece.meaning.condition)
            # In 由收益账转入的资金 neither end of the transfer is a source.
            is_transfer = is_chinese and any(one.is_a("TO") for one in stretch[max(place - 1, 0) : place + 2])
            accounts = [token.meanings.get("ACCOUNT") for token in piece.tokens]
            lead.sources += [one for one in accounts if isinstance(one, Named) and not is_transfer]


def _words_above(reader: ClauseReader, title: Passage) -> Iterator[Passage]:
    """The line above, if it is short enough to be a heading, and the headings that the outline has."""
    body = reader.paper.body
    number = body.number_at(title.start)
    above = body.lines[number - 1]
    if (
        number
        and above.end - above.start < _LONGEST_HEADING
        and not body.string(above).endswith(("。", ".", "；", ";"))
    ):
        yield Passage(above.start, above.end)
    yield from (section.heading for section in reader.paper.headings_above(title.start)[:_MOST_HEADINGS])


def read_lead(reader: ClauseReader, title: Passage) -> Lead:
    """What the lead itself does not say, a heading may."""
    paper, lead = reader.paper, Lead()
    _read_into(lead, reader.pieces(title), paper.is_chinese)
    if re.match(r"In (?:that|this|such) (?:instance|event|case)", paper.sentence(title).text) and title.start > 1:
        before = Lead()
        _read_into(
            before, reader.pieces(Passage(paper.body.sentence_start(title.start - 2), title.start)), paper.is_chinese
        )
        lead.conditions, lead.holes = lead.conditions or before.conditions, [*lead.holes, *before.holes]
    if months := _MONTHS.search(paper.sentence(title).text):
        lead.holes.append(unread(months[0], Aspect.CONDITION))
    headings = list(_words_above(reader, title))
    for heading in headings:
        above = Lead()
        _read_into(above, reader.pieces(heading), paper.is_chinese)
        lead.conditions, lead.sources = lead.conditions or above.conditions, lead.sources or above.sources
    texts = [paper.sentence(passage).text for passage in (title, *headings[:1])]
    for state in filter(None, map(_BEFORE_OR_AFTER.search, texts)) if not lead.conditions else ():
        event = formulas.condition("acceleration" if state[2].lower() == "acceleration" else "default")
        reader.declarations.implied("EVENT", event.text)
        lead.conditions = [event if state[1].lower() == "post" else formulas.negated(event)]
        lead.holes = [
            hole for hole in lead.holes if hole.aspect is not Aspect.CONDITION or len(texts[0]) > _LONGEST_HEADING
        ]
    for occasion, (entry, words) in _OCCASIONS.items():
        if any(re.search(words, text) or reader.vocabulary.says("order", entry, text) for text in texts):
            lead.occasion = occasion
    lead.sources = _sources(lead.sources, texts, reader)
    lead.title = next((text for text in reversed(texts) if len(text) < _LONGEST_HEADING), "")
    return lead


def _sources(mentioned: Sequence[Named], texts: Sequence[str], reader: ClauseReader) -> list[Named]:
    """The pool's accounts come first. "Collections" says nothing more once one of its parts is named."""
    accounts = [account for account in dict.fromkeys(mentioned) if account.role != "tax"]
    for role, words in (
        ("income", "Revenue Priority|Interest Priority"),
        ("principal", "(?:Redemption|Principal) Priority"),
    ):
        if not accounts and any(re.search(words, text) for text in texts):
            accounts = [reader.declarations.implied("ACCOUNT", role)]
    if any(account.role in ("income", "principal") for account in accounts):
        accounts = [account for account in accounts if account.role != "collection"]
    if any(account.role in POOL_ACCOUNTS for account in accounts):
        accounts = [account for account in accounts if account.role not in PASSING_ACCOUNTS]
    return sorted(accounts, key=lambda account: (*POOL_ACCOUNTS, account.role).index(account.role))
