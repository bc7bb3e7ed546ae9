"""What every check is given."""

import re

from waterfall_dsl.frontend.declarations.terms import NO_DATE
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import Dependencies

# A line with an error that has one of these may have been meant as a step.
_WORDS_OF_STEPS = frozenset({"waterfall", "pay", "repay", "move", "fill", "cover", "buy", "rest", "to"})


class Subject:
    """The deal may have errors already. `doubtful` holds the words on the lines that have them."""

    def __init__(self, deal: Deal, doubtful: set[str]) -> None:
        self.deal = deal
        self.doubtful = set(doubtful)
        for _, _, step in deal.steps():
            if step.action is None:
                self.doubtful.update(re.findall(r"\w+", step.span.text))
        self.dependencies = Dependencies(deal)
        self.constants = Constants(deal)
        terms = deal.terms
        self.has_dates = NO_DATE not in (terms.cutoff, terms.closing, terms.legal_maturity)
        self.steps_in_doubt = not self.doubtful.isdisjoint(_WORDS_OF_STEPS)

    def in_doubt(self, name: str) -> bool:
        """Whether a line with an error may be about the name, itself or through a group or an order."""
        if any(not group.members for group in self.deal.groups.values()):
            return True  # a group that could not be read may have held anything
        groups = [group for group in self.deal.groups if name in self.deal.members(group)]
        return not self.doubtful.isdisjoint([name, *groups, "group", "order"])
