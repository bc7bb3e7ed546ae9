"""Every date's steps, packed as numbers for assets/steps.js.

A deal has the same few dozen steps on hundreds of dates, in several scenarios. So the words of a row, its caption, are
stored once for the whole page, and a row is the caption's number and two figures. For a step, those are whether it ran
and the cash before it. For a receipt or a claim, they are what was due and what was paid.
"""

from bisect import bisect_left

from waterfall_dsl.analysis.history import History
from waterfall_dsl.core.text import printable
from waterfall_dsl.engine.plan import START, Site
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.report.explain import own_date
from waterfall_dsl.report.pages.wording import sentence

_CHINESE = {
    "interest": "利息",
    "current interest": "当期利息",
    "arrears": "应付未付利息",
    "principal": "本金",
    "scheduled principal": "计划还本",
    "prepayments": "提前还款",
    "recoveries": "回收款",
    "residual": "剩余收益",
    "fee": "费用",
    "hurdle": "门槛收益",
    "transfer": "划转",
    "fill": "补足",
    "swap": "互换",
    "receipt": "其他收入",
    "carry": "结转利息",
    "sale": "出售价款",
    "opening": "期初余额",
    "bank": "银行",
    "account bank": "银行",
    "pool": "资产池",
    "purchase": "购买资产",
    "asset purchase": "购买资产",
}


def _has_row(site: Site) -> bool:
    """Cash that a step moves is shown by its claims."""
    return site.kind in ("step", "claim") or (site.kind == "move" and not site.waterfall)


class StepRows:
    """A caption starts with the kind of row."""

    def __init__(self, phrases: Phrases) -> None:
        self._phrases = phrases
        self._steps = {step.span: (waterfall, step) for waterfall, _, step in phrases.deal.steps()}
        self._numbers: dict[tuple[str, ...], int] = {}

    @property
    def captions(self) -> list[list[str]]:
        return [list(map(printable, caption)) for caption in self._numbers]

    def _word(self, word: str) -> str:
        word = word.replace("_", " ")
        return self._phrases.say(word, _CHINESE.get(word, word))

    def _party(self, name: str) -> str:
        return self._phrases.name(name) if name in self._phrases.deal.kinds else self._word(name)

    def _caption(self, site: Site) -> tuple[str, ...]:
        phrases = self._phrases
        if site.kind == "move":
            return "in", f"{self._party(site.source)} → {self._party(site.name)}", self._word(site.item)
        if site.kind == "claim":
            # Principal is due in full on every date, so what is left of it is no shortfall.
            kind = "repayment" if site.item == "principal" else "claim"
            return kind, self._party(site.name), self._word(site.item)
        waterfall, step = self._steps[site.span]
        title = sentence(phrases.name_of(("waterfall", site.waterfall)))
        if site.detail == "again":
            title += phrases.say(", again with the cover", "（差额补足后再次分配）")
        return "step", title, step.label, sentence(phrases.step(step, waterfall.sources))

    def _number(self, caption: tuple[str, ...]) -> int:
        return self._numbers.setdefault(caption, len(self._numbers))

    def by_date(self, history: History) -> list[list[list[int | str]]]:
        """The rows that lead to each standing, from a run that was asked to explain itself."""
        sites, ticks = history.plan.sites, history.plan.ticks
        captions = {place: self._number(self._caption(site)) for place, site in enumerate(sites) if _has_row(site)}
        standing_ticks = [entry[1] for entry in history.trace if sites[entry[0]].kind == "standing"]
        dates: list[list[list[int | str]]] = [[] for _ in standing_ticks]
        for entry in history.trace:
            if entry[0] not in captions:
                continue
            site_number, tick_number, first_figure, second_figure = entry[:4]
            place = bisect_left(standing_ticks, tick_number)
            if place == len(dates):
                break
            row: list[int | str] = [captions[site_number], int(first_figure), second_figure]
            tick = ticks[tick_number]
            is_between_dates = tick_number != standing_ticks[place] and tick.program != START
            if is_between_dates and sites[site_number].kind == "step":
                row.append(str(own_date(tick, history)))
            dates[place].append(row)
        return dates
