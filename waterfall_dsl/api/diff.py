"""`wf diff`: what differs in the meaning of two deals."""

from collections.abc import Mapping, Sequence
from typing import Literal

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, one_or_more, require_language
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.comparison.compare import Comparison, compare
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.deal import Deal

# A list can leave several names of the right unpaired, as ("", "x") and ("", "y"). A dictionary has room for one.
Pairs = Mapping[str, str] | Sequence[tuple[str, str]]


def diff(
    left: Deal | PathLike,
    right: Deal | PathLike,
    *,
    structure: bool = False,
    pairs: Pairs | None = None,
    lang: Literal["en", "zh"] = defaults.LANGUAGE,
) -> Comparison:
    """Compares the meaning of two deals. `pairs` says which names of the left are which of the right."""
    require_language(lang)
    left, right = as_deal(left), as_deal(right)
    with depth_guard(left.source.name):
        comparison = compare(left, right, structure, listed_pairs(pairs), lang)
        if structure or comparison.same:
            return comparison
        # The engine is slow to import, and is not needed to find that two deals are the same.
        from waterfall_dsl.comparison.verdicts import QUICK, Judge

        judge = Judge(left, right, comparison, lang, QUICK)
        judge.judge()
        return judge.verdicts()


def listed_pairs(pairs: Pairs | None) -> list[tuple[str, str]]:
    given = pairs.items() if isinstance(pairs, Mapping) else one_or_more(pairs or ())
    listed = []
    for pair in given:
        match pair:
            case (str(left), str(right)):
                listed.append((left, right))
            case _:
                hint = 'Give a dictionary, such as {"NAME_IN_A": "NAME_IN_B"}.'
                raise refuse("wrong-type", f"`{pair}` is not a pair of names", "pairs", hint)
    return listed
