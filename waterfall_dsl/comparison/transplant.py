"""Writes the right-hand deal again, so that it can run on the left-hand deal's collections.

Two drafts of one deal need little: the right is given any scenarios and positions that only the left has. Deals of
different sizes could never pay the same, so the right is also given the left's dates, notes and pool. What is taken
from the left is copied as source text, in the right's names, and the whole is read as a new deal.
"""

from collections.abc import Sequence

from waterfall_dsl.comparison.pairing import Pair
from waterfall_dsl.core.diagnostics import InputError, Source, error, refuse
from waterfall_dsl.core.text import listing
from waterfall_dsl.frontend.reader import read_deal
from waterfall_dsl.frontend.scope import RESERVED
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.syntax.rename import name_uses, renamed
from waterfall_dsl.syntax.tree import Node

# Waterfalls, trials and declared events each have a space of names. Other paired declarations share this one.
COMMON_NAMES = ""
_OWN_SPACES = ("waterfall", "trial", "declared")
_TAKEN_FROM_LEFT = ("deal", "note", "pool", "position", "scenario")

# The right-hand name of each paired declaration, by its space and its left-hand name.
NameMap = dict[tuple[str, str], str]


def name_map(pairs: Sequence[Pair]) -> NameMap:
    names = {}
    for pair in pairs:
        space = pair.kind if pair.kind in _OWN_SPACES else COMMON_NAMES
        names[space, pair.left] = pair.right
    return names


def differ_in_size(left: Deal, right: Deal) -> bool:
    """Whether these are two deals, and not two drafts of one. The pools decide, if both have a balance."""
    left_pool, right_pool = Constants(left).original_balance(WHOLE_POOL), Constants(right).original_balance(WHOLE_POOL)
    if left_pool is not None and right_pool is not None:
        return left_pool != right_pool
    return _note_balances(left).isdisjoint(_note_balances(right)) and len(left.notes) > 1


def _note_balances(deal: Deal) -> set[int]:
    return {Constants(deal).money(note.balance) for note in deal.notes.values()}


def on_left_terms(left: Deal, right: Deal, pairs: Sequence[Pair], whole: bool) -> Deal:
    """With `whole`, it takes the left deal's dates, notes, pool and scenarios; else only scenarios that it lacks."""
    _require_counterparts(left, {pair.left for pair in pairs}, whole)
    _require_counterparts(right, {pair.right for pair in pairs}, whole)
    left_nodes, right_nodes = parse(left.source)[0].declarations, parse(right.source)[0].declarations
    if whole:
        taken = [node for node in left_nodes if node.kind in _TAKEN_FROM_LEFT]
        kept = [node for node in right_nodes if node.kind not in _TAKEN_FROM_LEFT]
    else:
        taken = [node for node in left_nodes if _lacks(right, node)]
        kept = list(right_nodes)
    if not taken:
        return right

    texts = [node.span.text for node in kept if node.kind not in ("stress", "expect", "promise")]
    # A deal with no scenarios has an implied `base`, which it would lose on being given others.
    if not whole and "base" in right.scenarios and not any(node.kind == "scenario" for node in kept):
        texts.append("scenario base {}")
    texts += _in_right_names(taken, left_nodes, right, name_map(pairs))
    return _read(left, right, "\n".join(texts))


def _require_counterparts(deal: Deal, paired: set[str], whole: bool) -> None:
    needed = [*deal.notes, *deal.pools] if whole else list(deal.pools)
    if lone := [f"`{name}`" for name in needed if name not in paired]:
        message = f"the other deal has nothing to run in place of {listing(lone)}"
        raise refuse("conflict", message, deal.source.name, "Pair it with --map, or compare the terms alone.")


def _name(declaration: Node) -> str:
    return declaration[0].text


def _lacks(deal: Deal, node: Node) -> bool:
    if node.kind == "scenario":
        return _name(node) not in deal.scenarios
    return node.kind == "position" and _name(node) not in deal.positions


def _in_right_names(taken: list[Node], left_nodes: Sequence[Node], right: Deal, names: NameMap) -> list[str]:
    """The text of what is taken, and of the definitions that it needs and the right-hand deal lacks."""
    definitions = [node for node in left_nodes if node.kind in ("input", "index", "let", "group")]
    unpaired = [node for node in definitions if (COMMON_NAMES, _name(node)) not in names]
    needed = _needed(taken, [node for node in unpaired if _name(node) not in right.kinds])
    known = set(names) | {(COMMON_NAMES, name) for name in (*RESERVED, *right.kinds, *map(_name, needed))}
    return [renamed(node, names, _lines_about_unknowns(node, known)) for node in taken + needed]


def _needed(taken: list[Node], definitions: list[Node]) -> list[Node]:
    """The definitions that what is taken uses, at any remove."""
    needed: list[Node] = []
    while True:
        used = set()
        for node in taken + needed:
            used |= {name.text for space, name in name_uses(node) if space == COMMON_NAMES}
        more = [node for node in definitions if _name(node) in used and node not in needed]
        if not more:
            return needed
        needed += more


def _lines_about_unknowns(node: Node, known: set[tuple[str, str]]) -> tuple[Node, ...]:
    """The lines of a scenario or a position that name something which the right-hand deal does not have."""
    if node.kind not in ("scenario", "position"):
        return ()
    lines = []
    for line in node.body:
        used = {(space, name.text) for space, name in name_uses(line) if space in (COMMON_NAMES, "declared")}
        if used - known:
            lines.append(line)
    return tuple(lines)


def _read(left: Deal, right: Deal, text: str) -> Deal:
    reading = read_deal(Source(f"{right.source.name} on {left.source.name}", text), left.folder)
    if reading.deal is None:
        message = f"this deal cannot run on the notes and pool of {left.source.name}"
        hint = "Compare the terms alone, or give both deals the same notes and pool."
        errors = [diagnostic for diagnostic in reading.diagnostics if diagnostic.severity == "error"]
        raise InputError(error("conflict", message, right.source.name, hint), *errors)
    return reading.deal
