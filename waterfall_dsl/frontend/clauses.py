"""The labels of a block's lines, and the steps that a label stands for."""

from collections.abc import Sequence

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import listing
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.waterfalls import StepRange
from waterfall_dsl.syntax.tree import Node


def labelled(lines: Sequence[Node]) -> list[tuple[str, Node]]:
    """A line without a label continues the clause above. With none above, it takes its number."""
    found = []
    clause = ""
    for number, line in enumerate(lines, start=1):
        clause = line.word("label", clause)
        found.append((clause or str(number), line))
    return found


def clause_of(reference: Node, scope: Scope) -> StepRange:
    """From `main(a)`."""
    name = scope.resolve(reference[0], "waterfall")
    labels = [label for label, _ in labelled(scope.all("waterfall")[name].body)]
    places = [index for index, label in enumerate(labels) if label == reference[1].text]
    if not places:
        hint = f"Its steps are {listing([f'({label})' for label in dict.fromkeys(labels)], most=30)}."
        raise refuse("unknown-step", f"`{name}` has no step ({reference[1].text})", reference.span, hint)
    return StepRange(name, places[0], places[-1], reference.span)
