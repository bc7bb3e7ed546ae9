"""Everything that the reader finds in one document."""

import re
from functools import cached_property

from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.documents.clauses import ClauseReader
from waterfall_dsl.documents.flat import Flat, Passage, plain
from waterfall_dsl.documents.limbs import find_events
from waterfall_dsl.documents.lists import find_lists
from waterfall_dsl.documents.order_lists import OrderFinder
from waterfall_dsl.documents.statements import find_statements
from waterfall_dsl.documents.vocabulary import Vocabulary
from waterfall_dsl.model.deal import Deal

_SECTIONS = {"group": "note", "call": "event"}
_NAMED = ("note group account fee party hurdle facility swap ledger cap event let input").split()
_DEAL_NAME = re.compile(
    r"[\u3400-\u9fff]{2,4}20\d\d年第[一二三四五六七八九十\d]+期[\u3400-\u9fff]{0,14}?资产支持(?:证券|专项计划|票据)"
)
# So short a title, such as 费用, would be found inside other words.
_SHORTEST_TITLE = 3


class Contents:
    """With a deal, its own names for things are read too."""

    def __init__(self, source: Source, vocabulary: Vocabulary, deal: Deal | None = None) -> None:
        self.flat = Flat(source)
        titles, kinds = [], {}
        things = deal.declarations(with_groups=True) if deal else {}
        for kind, name in sorted((key for key in things if key[0] in _NAMED), key=lambda key: _NAMED.index(key[0])):
            is_notes = kind != "group" or (deal is not None and deal.members(name)[0] in deal.notes)
            if is_notes:
                is_fee = kind == "party" and all(
                    title.endswith(("费", "报酬")) for title in things[kind, name].heading.titles
                )
                kinds[name] = "fee" if is_fee else _SECTIONS.get(kind, kind)
                titles += [
                    (name, plain(title)) for title in things[kind, name].heading.titles if len(title) >= _SHORTEST_TITLE
                ]
        self.reader = ClauseReader(vocabulary, self.flat.footnotes, titles, kinds)
        lists = find_lists(self.flat)
        finder = OrderFinder(self.flat, lists, self.reader)
        self.orders = finder.find()
        self.missed_orders = finder.missed(self.orders)
        taken = [order.span for order in self.orders]
        self.events = find_events(lists, taken, self.reader)
        self.statements = find_statements(self.flat, self.reader, taken)

    @cached_property
    def deal_name(self) -> Passage | None:
        """The name that the document most often gives its deal."""
        found: dict[str, list[re.Match[str]]] = {}
        for match in _DEAL_NAME.finditer(self.flat.text):
            found.setdefault(match[0][match[0].index("20") - 2 :], []).append(match)
        commonest = max(found.values(), key=len, default=[])
        best = min(commonest, key=lambda match: len(match[0]), default=None)
        return self.flat.passage(*best.span()) if best else None
