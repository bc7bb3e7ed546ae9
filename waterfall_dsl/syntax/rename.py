"""Finds where a tree uses the deal's own names, and writes its text again with other names."""

from collections.abc import Iterator, Mapping

from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.tokens import plain_text
from waterfall_dsl.syntax.tree import Node

# Names under these are the language's own.
_BUILT_IN = ("role", "currency", "calendar", "value_type", "criterion")
# For each kind of node: the set of names to which its first name belongs. All others share one set, "".
# So an account and a waterfall may both be called `cash`, and renaming one leaves the other alone.
_SPACES = {
    "waterfall": "waterfall",
    "step_reference": "waterfall",
    "trial": "trial",
    "declared": "declared",
    "declare": "declared",
    "reported_declarations": "declared",
    "scenario": "scenario",
    "expect": "scenario",
    "position": "position",
    "start_from": "position",
    "origin": "position",
}


def name_uses(node: Node) -> Iterator[tuple[str, Node]]:
    """Each name that is declared or used under the node, with the set of names to which it belongs."""
    if node.kind in _BUILT_IN:
        return
    if node.kind in ("extends", "stress_scenarios"):
        yield from (("scenario", name) for name in node[0].children)
        return
    for place, child in enumerate(node.children):
        if child.kind != "name":
            yield from name_uses(child)
        elif (space := _space_of(node, place)) is not None:
            yield space, child


def _space_of(parent: Node, place: int) -> str | None:
    """None for a name of the language's own: the `max` of `max(a, b)`, or the `balance` of `A.balance`."""
    if place == 0:
        return None if parent.kind == "function" else _SPACES.get(parent.kind, "")
    if parent.kind == "reference":
        return None
    if parent.kind == "after_trial" and place == 1:
        return "trial"
    return ""


def renamed(node: Node, names: Mapping[tuple[str, str], str], without: tuple[Node, ...] = ()) -> str:
    """The node's text. `without` are statements inside it to leave out."""
    edits = [(name.span, names.get((space, name.text), name.text)) for space, name in name_uses(node)]
    edits += [(_with_annotations(statement.span), "") for statement in without]
    text, position = node.span.source.text, node.span.start
    pieces = []
    for span, replacement in sorted(edits, key=lambda edit: (edit[0].start, -edit[0].end)):
        # An edit that starts earlier is of a name in a statement that has just been left out.
        if span.start >= position:
            pieces += [text[position : span.start], replacement]
            position = span.end
    return "".join(pieces) + text[position : node.span.end]


def _with_annotations(span: Span) -> Span:
    end = span.end
    for token in grammar().scanner.finditer(plain_text(span.source.text), span.end):
        if token.lastgroup in ("ASSUMED", "CITE"):
            end = token.end()
        elif token.lastgroup != "SPACE" and token[0] != ",":
            break
    return Span(span.source, span.start, end)
