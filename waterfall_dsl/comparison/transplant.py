"""Writes the right-hand deal again, so that it can run on the left-hand deal's collections."""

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

_TAKEN_FROM_LEFT = ("deal", "note", "pool", "position", "scenario")


def name_map(pairs: Sequence[Pair]) -> dict[tuple[str, str], str]:
    return {
        (pair.kind if pair.kind in ("waterfall", "trial", "declared") else "", pair.left): pair.right for pair in pairs
    }


def differ_in_size(left: Deal, right: Deal) -> bool:
    """Whether these are two deals, and not two drafts of one."""
    pools = [Constants(deal).original_balance(WHOLE_POOL) for deal in (left, right)]
    if None not in pools:
        return pools[0] != pools[1]
    sizes = [{name: Constants(deal).money(note.balance) for name, note in deal.notes.items()} for deal in (left, right)]
    return set(sizes[0].values()).isdisjoint(sizes[1].values()) and len(sizes[0]) > 1


def on_left_terms(left: Deal, right: Deal, pairs: Sequence[Pair], whole: bool) -> Deal:
    """With `whole`, it takes the left deal's dates, notes, pool and scenarios; else only scenarios that it lacks."""
    names = name_map(pairs)
    for deal, paired in ((left, {pair.left for pair in pairs}), (right, {pair.right for pair in pairs})):
        lone = [f"`{name}`" for name in (*(deal.notes if whole else ()), *deal.pools) if name not in paired]
        if lone:
            hint = "Pair it with --map, or compare the terms alone."
            raise refuse(
                "conflict", f"the other deal has nothing to run in place of {listing(lone)}", deal.source.name, hint
            )
    ours, theirs = (parse(deal.source)[0].declarations for deal in (left, right))
    if whole:
        taken = [node for node in ours if node.kind in _TAKEN_FROM_LEFT]
    else:
        has = {"scenario": right.scenarios, "position": right.positions}
        taken = [node for node in ours if node.kind in has and node[0].text not in has[node.kind]]
        if not taken:
            return right
    helpers = [
        node for node in ours if node.kind in ("input", "index", "let", "group") and ("", node[0].text) not in names
    ]
    taken += _needed(taken, [node for node in helpers if node[0].text not in right.kinds])
    known = {
        *names,
        *(("", word) for word in RESERVED),
        *(("", name) for name in (*right.kinds, *(node[0].text for node in taken if node in helpers))),
    }

    def strangers(node: Node) -> tuple[Node, ...]:
        """A scenario's lines about things that the right-hand deal does not have."""
        lines = node.body if node.kind in ("scenario", "position") else ()
        return tuple(
            line
            for line in lines
            if any(space in ("", "declared") and (space, name.text) not in known for space, name in name_uses(line))
        )

    dropped = (*(_TAKEN_FROM_LEFT if whole else ()), "stress", "expect")
    texts = [node.span.text for node in theirs if node.kind not in dropped]
    if not whole and "base" in right.scenarios and not any(node.kind == "scenario" for node in theirs):
        texts.append("scenario base {}")
    texts += [renamed(node, names, strangers(node)) for node in taken]
    reading = read_deal(Source(f"{right.source.name} on {left.source.name}", "\n".join(texts)), left.folder)
    if reading.deal is None:
        hint = "Compare the terms alone, or give both deals the same notes and pool."
        cause = error(
            "conflict", f"this deal cannot run on the notes and pool of {left.source.name}", right.source.name, hint
        )
        raise InputError(cause, *(one for one in reading.diagnostics if one.severity == "error"))
    return reading.deal


def _needed(taken: list[Node], helpers: list[Node]) -> list[Node]:
    found: list[Node] = []
    while True:
        used = {name.text for node in (*taken, *found) for space, name in name_uses(node) if not space}
        more = [node for node in helpers if node[0].text in used and node not in found]
        if not more:
            return found
        found += more
