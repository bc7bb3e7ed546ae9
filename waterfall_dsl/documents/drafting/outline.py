"""Decides each waterfall's name, its accounts and when it runs."""

import re
from itertools import takewhile

import attrs

from waterfall_dsl.core.text import width, wrap
from waterfall_dsl.documents.drafting.cast import RECEIPTS, Cast
from waterfall_dsl.documents.drafting.events import Events
from waterfall_dsl.documents.drafting.restatements import Telling
from waterfall_dsl.documents.drafting.sheet import Entry
from waterfall_dsl.documents.drafting.spelling import heading, labels, place, unused
from waterfall_dsl.documents.flat import END, Passage, bare
from waterfall_dsl.documents.mentions import Mention
from waterfall_dsl.documents.orders import Clause, Order

_WIDEST_TITLE = 64
_MOST_HEADINGS = 3
_SPLIT = ["income", "principal"]


@attrs.define(eq=False)
class Step:
    """`pays` are (name, item) for the notes that it pays."""

    label: str
    clause: Clause
    entry: Entry
    is_understood: bool = True
    pays: set[tuple[str, str]] = attrs.Factory(set)

    @property
    def is_read(self) -> bool:
        return self.is_understood and not self.entry.rejected


@attrs.define(eq=False)
class Outline:
    """A waterfall. All of its `guards` must hold for it to run."""

    name: str
    sources: list[str]
    entry: Entry
    title: str = ""
    occasion: str = ""
    guards: list[str] = attrs.Factory(list)
    steps: list[Step] = attrs.Factory(list)
    telling: Telling | None = None

    def block(self) -> Entry:
        occasion = f" at {self.occasion}" if self.occasion else ""
        start = f"{heading('waterfall', self.name, self.title)} from {', '.join(self.sources)}{occasion}"
        self.entry.code = f"{start} {guard(self.guards)}".strip()
        return self.entry

    def competes_with(self, other: "Outline") -> bool:
        return (
            other is not self
            and self.occasion == other.occasion
            and bool(set(self.sources) & set(other.sources))
            and not set(map(opposite, self.guards)) & set(other.guards)
        )


def opposite(condition: str) -> str:
    return condition.removeprefix("not ") if condition.startswith("not ") else f"not {condition}"


def guard(conditions: list[str], joint: str = "and") -> str:
    if len(conditions) == 1 and conditions[0].startswith("not "):
        return f"unless {opposite(conditions[0])}"
    return f"if {f' {joint} '.join(conditions)}" if conditions else ""


def mentions_in(order: Order) -> list[Mention]:
    return [one for clause in order.clauses for payment in clause.reading.payments for one in payment.mentions]


def _title(order: Order) -> str:
    """A chart's caption, the heading above the lead, or else the first words of the lead's last sentence."""
    lead = order.lead
    sentence = lead.part(lead.text.rstrip(f"{END} ").rfind(END) + 1, len(lead.text))
    above = "" if order.is_chart else _heading(sentence) or _heading(lead)
    title = above or sentence.quote.strip("，。：；,:; ")
    if width(title) > _WIDEST_TITLE:
        title = re.split(r"[，。：；]|[,:;](?!\d)|(?<=...)[(（]", title)[0]
    return wrap(title, _WIDEST_TITLE)[0].strip("#*：: ")


def _heading(lead: Passage) -> str:
    first, last = (lead.part(len(lead.text) - len(rest), len(lead.text)).line for rest in (lead.text.lstrip(), " "))
    lines = [" ".join(lead.flat.source.line_text(number).split()) for number in range(first, last + 1)]
    short = list(takewhile(lambda line: width(line) <= _WIDEST_TITLE, filter(bare, lines)))
    # In a narrow column every line is short, and a heading may end with a word or two on the next.
    if len(short) > _MOST_HEADINGS:
        found = short[0] + short[1] * (width(short[1]) * 3 < width(short[0]))
    else:
        found = next((line for line in reversed(short) if line[-1] not in ":："), "")
    return found if bare(found) in bare(lead.quote) else ""


def _pays_only_principal(order: Order) -> bool:
    mentions = mentions_in(order)
    repays = any(one.item in ("principal", "scheduled") for one in mentions)
    return repays and not any(one.kind == "fee" or one.item == "interest" for one in mentions)


def _feeds_principal(order: Order) -> bool:
    return any(one.kind == "ledger" or one.word.means("account", "principal") for one in mentions_in(order))


class Outliner:
    def __init__(self, tellings: list[Telling], cast: Cast, events: Events) -> None:
        self.tellings = tellings
        self.cast = cast
        self.events = events
        orders = [order for telling in tellings for order in (telling.order, *telling.others)]
        is_split = any(
            _feeds_principal(order)
            or (len(tellings) > 1 and _pays_only_principal(order) and not order.accounts)
            or {word.concept for word in order.accounts} & set(_SPLIT)
            for order in orders
        )
        self.pool_accounts = [cast.account(concept) for concept in (_SPLIT if is_split else ["collection"])]

    def outlines(self) -> list[Outline]:
        outlines: list[Outline] = []
        for telling in self.tellings:
            outlines.append(self._outline(telling, outlines))
        for number, outline in enumerate(outlines):
            self._give_way(outline, outlines, outlines[number - 1] if number else None)
        # Cash from a reserve must arrive before the waterfall that it helps, and income before principal.
        return sorted(
            outlines,
            key=lambda one: (
                {"closing": 0, "": 1}.get(one.occasion, 2),
                bool(set(one.sources) & set(self.pool_accounts)),
                any(not condition.startswith("not ") for condition in one.guards),
                len(one.sources),
                len(self.pool_accounts) > 1 and one.sources[0] != self.pool_accounts[0],
            ),
        )

    def _outline(self, telling: Telling, earlier: list[Outline]) -> Outline:
        order, statements = telling.order, [telling.order, *telling.others]
        led = next((one for one in statements if one.lead.text.strip()), None)
        state = order.state or next((one.state for one in telling.others if one.state), [])
        guards = [self.events.formula(condition, order.lead) for condition in state]
        entry = Entry(
            "", "", order.lead if order.lead.text else order.clauses[0].passage, quote=led.lead.quote if led else ""
        )
        tripped = [condition for condition in guards if not condition.startswith("not ")]
        sources = self._sources(statements, "default" in tripped or order.occasion == "termination", earlier, entry)
        name = unused(self._name(sources, tripped, order.occasion), {one.name for one in earlier})
        entry.about = name
        outline = Outline(name, sources, entry, _title(led) if led else "", order.occasion, guards, telling=telling)
        for label, clause in zip(labels([one.label for one in order.clauses]), order.clauses, strict=True):
            step = Entry(f"{name} ({label})", "", clause.passage, quote=clause.passage.quote)
            outline.steps.append(Step(label, clause, step))
        entry.body = [step.entry for step in outline.steps]
        for stray in telling.strays:
            hole = f"the document states this order more than once, and they differ at {place(stray.passage)}"
            entry.body.append(Entry(name, "", stray.passage, [hole], stray.passage.quote))
        return outline

    def _sources(self, statements: list[Order], is_final: bool, earlier: list[Outline], entry: Entry) -> list[str]:
        order = statements[0]
        named = next((one.accounts for one in statements if one.accounts), [])
        concepts = [word.concept for word in named if word.concept != "passing"]
        filled = {mention.word.concept for mention in mentions_in(order) if mention.item == "fill"}
        for word in (one for one in named if one.concept in filled - RECEIPTS.keys()):
            entry.doubt(
                f"its lead names “{word.text}”, which it also fills; add `from` to the steps that may draw on it"
            )
            concepts = [concept for concept in concepts if concept != word.concept]
        reserves = [self.cast.account(one) for one in dict.fromkeys(concepts) if one not in RECEIPTS]
        if concepts and concepts[0] not in RECEIPTS and len(reserves) == len(set(concepts)) and not is_final:
            return reserves
        if is_final:
            if len(self.pool_accounts) > 1 and not ("collection" in concepts or set(_SPLIT) <= set(concepts)):
                entry.doubt("all of the pool's cash is taken to go through this order; check its accounts")
            return [*self.pool_accounts, *reserves]
        if len(self.pool_accounts) == 1:
            return [*self.pool_accounts, *reserves]
        if concepts and concepts[0] in _SPLIT:
            return [self.cast.account(concepts[0])]
        entry.doubt("the account from which this order pays was not found; check `from`")
        income, principal = self.pool_accounts
        if _pays_only_principal(order):
            return [principal]
        is_income = _feeds_principal(order) or not any(one.sources == [income] for one in earlier)
        return [income] if is_income else [income, principal]

    def _name(self, sources: list[str], tripped: list[str], occasion: str) -> str:
        if occasion:
            return f"at_{occasion}"
        if not set(sources) & set(self.pool_accounts):
            return f"{sources[0]}_use"
        if tripped:
            return "enforcement" if "default" in tripped else f"after_{tripped[0]}"
        return {"income": "revenue", "principal": "redemption"}.get(" ".join(sources), "distribution")

    def _give_way(self, outline: Outline, outlines: list[Outline], previous: Outline | None) -> None:
        """An order that says nothing of an event stops when another takes over its account on that event."""
        for other in filter(outline.competes_with, outlines):
            tripped = [one for one in other.guards if not one.startswith("not ") and one not in outline.guards]
            is_milder = "default" not in outline.guards
            if len(tripped) == 1 and is_milder and (tripped == ["default"] or not outline.guards):
                outline.guards.append(opposite(tripped[0]))
                # The orders for income and for principal commonly stand under one heading.
                if not (previous and opposite(tripped[0]) in previous.guards and previous.sources != outline.sources):
                    outline.entry.doubt(f"it is taken to stop on `{tripped[0]}`, when `{other.name}` takes over")
