"""How interest is counted, which notes float, and whether unpaid interest earns interest."""

import re
from collections import Counter, defaultdict
from decimal import Decimal
from typing import NamedTuple

from waterfall_dsl.documents.reading.facts.statements import Finder, Statement, commonest
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line
from waterfall_dsl.documents.reading.paper import Quote, Sentence
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import CLASS, JUNIOR, Roster, class_names

_DAY_COUNTS = {
    "30/360": r"30/360|twelve 30-day|12 30-day|30-day months",
    "act/360": r"[Aa]ctual/360|actual (?:number of )?days[^.;]{0,220}?\b360|实际天数.{0,12}360",
    "act/365": r"[Aa]ctual/365|actual (?:number of )?days[^.;]{0,220}?\b365|实际天数.{0,12}365|365天.{0,6}实际天数",
}
_ANY_DAY_COUNT = re.compile("|".join(f"(?P<count{place}>{words})" for place, words in enumerate(_DAY_COUNTS.values())))
_UNADJUSTED = (
    r"from,? and including,? the \w+ (?:calendar )?day of|without adjustment|不因.{0,8}顺延而调整"
    r"|顺延期间不另计息|计息期间不作调整"
)
_ADJUSTED = (
    r"from,? and including,? the (?:\w+ )?(?:prior|previous|preceding|most recent) (?:payment|distribution) date"
    r"|as so adjusted"
)
_INTEREST_ON_ARREARS = (
    r"interest on (?:any |such |that |the |those )+(?:\w+ ){0,3}(?:overdue|unpaid|shortfall|past due)"
)
_INDEXES = {
    "sofr": "SOFR",
    "euribor": "EURIBOR",
    "sonia": "SONIA",
    "libor": "LIBOR",
    "lpr_5y": "五年期以上.{0,12}(?:LPR|报价利率)|5年期以上.{0,12}(?:LPR|报价利率)",
    "lpr_1y": "[一1]年期.{0,12}(?:LPR|报价利率)",
    "pboc_5y": "[五5]年期?以上.{0,8}贷款(?:基准)?利率",
}
_MARGIN = re.compile(rf"(?:SOFR(?: Rate)?|EURIBOR|SONIA|LIBOR),? (?:plus|\+) ({figures.PERCENT})")
_FLOATS = re.compile(
    rf"({CLASS})(?:(?!{CLASS})[^.;。]){{0,60}}?(?:floating[- ]rate|浮动|{'|'.join(_INDEXES.values())})"
)


class Floating(NamedTuple):
    index_name: str
    margin: Decimal | None
    quote: Quote


class Interest:
    def __init__(self, finder: Finder, roster: Roster) -> None:
        self.finder, self.paper, self.roster = finder, finder.paper, roster
        self.floating = self._floating()
        self._counts: dict[str, list[Statement[str]]] = defaultdict(list)
        for sentence in self.paper.sentences("36[05]"):
            self._read_day_counts(sentence)
        everyone = [one for note in ["", *roster.notes] for one in self._counts[note]]
        by_note = Counter(one.value for note in roster.notes if (one := commonest(self._counts[note])))
        usual = (
            by_note.most_common(1)[0][0]
            if len(self._counts.keys() & roster.notes) and by_note.total() * 2 > len(roster.notes)
            else None
        )
        self.usual = commonest([one for one in everyone if one.value == usual] or self._counts[""] or everyone)
        self.unadjusted, self.adjusted = finder.quote(_UNADJUSTED), finder.quote(_ADJUSTED)
        self.arrears_earn = finder.quote(_INTEREST_ON_ARREARS)

    def _floating(self) -> dict[str, Floating]:
        text = self.paper.compact(self.paper.text) if self.paper.is_chinese else self.paper.text
        index = next((name for name, words in _INDEXES.items() if re.search(words, text)), None)
        votes: dict[str, list[Floating]] = defaultdict(list)
        for sentence in self.paper.sentences("floating|浮动|sofr|euribor|sonia|libor|报价利率") if index else ():
            for found in _FLOATS.finditer(sentence.text):
                margin = _MARGIN.search(sentence.text, found.start())
                names = class_names(found[1])
                notes = (
                    self.roster.members(names[-1])
                    if not re.search("fixed|固定| and | or ", found[0][len(found[1]) :])
                    else ()
                )
                for note in notes if len(notes) == 1 or self.paper.is_chinese else ():
                    if note != JUNIOR and index:
                        votes[note].append(
                            Floating(
                                index, figures.rate(margin[1]) if margin else None, self.paper.quote(sentence.passage)
                            )
                        )
        most = max(map(len, votes.values()), default=0)
        return {
            note: max(found, key=lambda one: one.margin is not None)
            for note, found in votes.items()
            if len(found) * 3 > most
        }

    def _read_day_counts(self, sentence: Sentence) -> None:
        """Each is said of the classes that are named since the one before."""
        start, quote = 0, self.paper.quote(sentence.passage)
        if not re.search("[Ii]nterest|利息|计息|收益|[Nn]otes", sentence.text) or re.search(
            "[Rr]eceivable|贷款", sentence.text
        ):
            return
        for found in _ANY_DAY_COUNT.finditer(sentence.text):
            words = re.sub(r"\(?(?:other than|except)[^(),]*\)?", "", sentence.text[start : found.start()])
            notes = [
                note
                for class_ in re.finditer(CLASS, words)
                for name in class_names(class_[0])
                for note in self.roster.members(name)
            ]
            notes += list(self.floating) if "floating" in words else []
            is_general = not notes and not re.search("fixed rate|other", sentence.text[start : found.start()])
            convention = list(_DAY_COUNTS)[int((found.lastgroup or "").removeprefix("count"))]
            for note in notes or ([""] if is_general or convention == "30/360" else []):
                self._counts[note].append(Statement(convention, quote))
            start = found.end()

    def line(self, rolls: bool) -> Line:
        if self.usual is None:
            guess = "act/365" if self.paper.is_chinese else "30/360"
            line = Line("day count", f"interest {guess}", holes=[Hole(Gap.UNSTATED, "the day count was not found")])
        else:
            line = Line("day count", f"interest {self.usual.value}", self.usual.quote)
        if rolls:
            # Where months have 30 days, words on rolled dates are mostly about some class that counts actual days.
            is_adjusted = self.adjusted is not None and self.unadjusted is None and "30/360" not in line.code
            line.code += ", adjusted" if is_adjusted else ", unadjusted"
            if not (is_adjusted or self.unadjusted):
                line.add(Hole(Gap.UNSTATED, "whether interest runs to the rolled date was not found", Aspect.CONDITION))
        return line

    def own_day_count(self, note: str) -> tuple[str, list[Hole]]:
        """As it follows a coupon. Notes that count actual days in a deal of 30-day months run to the rolled date."""
        own = commonest(self._counts[note])
        if own is None or self.usual is None or own.value == self.usual.value:
            return "", []
        if not own.value.startswith("act"):
            return f", {own.value}, unadjusted", []
        holes = (
            []
            if self.adjusted
            else [Hole(Gap.UNSTATED, "whether interest runs to the rolled date was not found", Aspect.CONDITION)]
        )
        return f", {own.value}, adjusted", holes
