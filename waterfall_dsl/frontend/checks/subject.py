"""What every check is given."""

import re

from waterfall_dsl.frontend.declarations.terms import NO_DATE
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import Dependencies


class Subject:
    """The deal may have errors already. `doubtful` holds the words on the lines that have them."""

    def __init__(self, deal: Deal, doubtful: set[str]) -> None:
        self.deal = deal
        unread = [step.span.text for _, _, step in deal.steps() if step.action is None]
        self.doubtful = doubtful = doubtful.union(*(re.findall(r"\w+", text) for text in unread))
        self.dependencies = Dependencies(deal)
        self.constants = Constants(deal)
        terms = deal.terms
        self.has_dates = NO_DATE not in (terms.cutoff, terms.closing, terms.legal_maturity)
        self.steps_in_doubt = bool(
            doubtful & {"waterfall", "pay", "repay", "move", "fill", "cover", "buy", "rest", "to"}
        )

    def in_doubt(self, name: str) -> bool:
        groups = [group for group in self.deal.groups if name in self.deal.members(group)]
        return not self.doubtful.isdisjoint([name, *groups, "group"]) or any(
            not group.members for group in self.deal.groups.values()
        )
