"""Writes the right-hand deal again with some of the changes undone, so that those can be judged by themselves.

It works on the text. A declaration that changed is swapped for the left's, in the right's names, or just the lines of
it that did. That is only an attempt: the new deal is read, and compared with the left afresh, and what counts is which
changes are then gone.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher
from functools import cached_property
from typing import NamedTuple

from waterfall_dsl.comparison.changes import Change, Place
from waterfall_dsl.comparison.compare import Comparison, compare
from waterfall_dsl.comparison.transplant import COMMON_NAMES, name_map
from waterfall_dsl.core.diagnostics import InputError, Source
from waterfall_dsl.frontend.reader import read_deal
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.syntax.rename import name_uses, renamed
from waterfall_dsl.syntax.tree import Node

# A declaration's space of names and its name in the right-hand deal.
_Key = tuple[str, str]
# Numbers of changes, by their places in the comparison.
Group = frozenset[int]
_OWN_SPACES = ("waterfall", "trial", "scenario", "position")
_NEVER_RUN = ("expect", "promise", "accept", "stress")
_NOT_THE_DEAL = (*_NEVER_RUN, "scenario", "position")


class Undone(NamedTuple):
    deal: Deal
    changes: Group


def _key(node: Node) -> _Key:
    name = node.word("name") if node.kind not in _NEVER_RUN else str(node.span.start)
    return node.kind if node.kind in _OWN_SPACES or not name else COMMON_NAMES, name


def _uses(node: Node) -> set[_Key]:
    return {(space, name.text) for space, name in name_uses(node)} - {_key(node)}


def _holds(node: Node, place: Place | None) -> bool:
    """Whether it has any of the place's lines."""
    if place is None:
        return False
    first, last = node.span.line, node.span.line + node.span.text.count("\n")
    return first <= place.line + place.text.count("\n") and place.line <= last


class Undoing:
    def __init__(self, left: Deal, right: Deal, comparison: Comparison, lang: str) -> None:
        self.left, self.right, self.comparison, self.lang = left, right, comparison, lang
        self.everything = frozenset(range(len(comparison.changes)))
        self._right_nodes = {_key(node): node for node in parse(right.source)[0].declarations}
        self._names = name_map(comparison.pairs)
        left_nodes = parse(left.source)[0].declarations
        for node in left_nodes:
            space, name = key = _key(node)
            is_taken = key in self._right_nodes and space not in ("scenario", "position") and name
            if is_taken and key not in self._names and not self._is_same_on_both_sides(node):
                self._names[key] = f"{name}_before"
        self._left_nodes = {self._renamed_key(_key(node)): node for node in left_nodes}

    def _is_same_on_both_sides(self, node: Node) -> bool:
        """Groups and orders are never paired."""
        return node.kind in _NEVER_RUN or renamed(node, self._names) == self._right_nodes[_key(node)].span.text

    def _renamed_key(self, key: _Key) -> _Key:
        return key[0], self._names.get(key, key[1])

    @cached_property
    def left_in_right_names(self) -> Deal | None:
        if all(name == new for (_, name), new in self._names.items()):
            return self.left
        nodes = [node for node in self._left_nodes.values() if node.kind not in _NEVER_RUN]
        return self._read([renamed(node, self._names) for node in nodes], self.left)

    def _read(self, texts: Sequence[str], like: Deal) -> Deal | None:
        return read_deal(Source(like.source.name, "\n".join(texts)), like.folder).deal

    def declarations_of(self, number: int) -> set[_Key]:
        change, keys = self.comparison.changes[number], set()
        for by_line, place in zip(self._declarations_by_line, (change.left, change.right), strict=True):
            for line in range(place.line, place.line + place.text.count("\n") + 1) if place else ():
                keys |= by_line[line]
        return keys

    @cached_property
    def _declarations_by_line(self) -> list[dict[int, set[_Key]]]:
        sides: list[dict[int, set[_Key]]] = [defaultdict(set), defaultdict(set)]
        for by_line, nodes in zip(sides, (self._left_nodes, self._right_nodes), strict=True):
            for key, node in nodes.items():
                for line in range(node.span.line, node.span.line + node.span.text.count("\n") + 1):
                    by_line[line].add(key)
        return sides

    @cached_property
    def _mentions(self) -> dict[_Key, set[_Key]]:
        """What each declaration names, on either side."""
        mentions: dict[_Key, set[_Key]] = defaultdict(set)
        for key, node in self._left_nodes.items():
            mentions[key].update(map(self._renamed_key, _uses(node)))
        for key, node in self._right_nodes.items():
            mentions[key].update(_uses(node))
        return dict(mentions)

    def is_lone(self, key: _Key) -> bool:
        return key not in self._left_nodes or key not in self._right_nodes

    def kind_of(self, key: _Key) -> str:
        return (self._right_nodes.get(key) or self._left_nodes[key]).kind

    def is_mentioned(self, key: _Key) -> bool:
        """By something that runs."""
        return any(key in used and self.kind_of(other) not in _NOT_THE_DEAL for other, used in self._mentions.items())

    def parts_of(self, group: Group) -> list[Group]:
        """The changes of one declaration go together, with those of the new or gone ones that it mentions."""
        parts: list[tuple[set[_Key], set[int]]] = []
        for number in sorted(group):
            keys = self.declarations_of(number)
            keys |= {used for key in keys for used in self._mentions[key] if self._is_lone_declaration(used)}
            joined = [part for part in parts if part[0] & keys]
            parts = [part for part in parts if part not in joined]
            parts.append((keys.union(*(part[0] for part in joined)), {number}.union(*(part[1] for part in joined))))
        if len(parts) == 1:
            return [frozenset([number]) for number in sorted(group)] if len(group) > 1 else []
        return sorted((frozenset(numbers) for _, numbers in parts), key=min)

    def _is_lone_declaration(self, key: _Key) -> bool:
        is_declared = key in self._left_nodes or key in self._right_nodes
        return is_declared and self.is_lone(key) and self.kind_of(key) not in ("group", "order", "let", "input")

    def undone(self, group: Group) -> Undone | None:
        """None unless it can be done with no new change coming of it. It may take other changes with it."""
        if group == self.everything:
            deal = self.left_in_right_names
            return Undone(deal, group) if deal else None
        deal = self._read(self._texts(group), self.right)
        if deal is None:
            return None
        try:
            paired = [(pair.left, pair.right) for pair in self.comparison.pairs if pair.by == "map"]
            remaining = compare(self.left, deal, forced=paired, lang=self.lang).changes
        except InputError:
            return None
        left_over = Counter(map(_identity, remaining))
        gone = set()
        for number in sorted(self.everything, key=lambda number: number in group):
            identity = _identity(self.comparison.changes[number])
            if left_over[identity] > 0:
                left_over[identity] -= 1
            else:
                gone.add(number)
        return Undone(deal, frozenset(gone)) if group <= gone and not +left_over else None

    def _texts(self, group: Group) -> list[str]:
        changes: dict[_Key, list[Change]] = {}
        for number in group:
            for key in self.declarations_of(number):
                changes.setdefault(key, []).append(self.comparison.changes[number])
        left_alone = {key for number in self.everything - group for key in self.declarations_of(number)}
        texts: dict[_Key, str] = {}
        for key, node in self._right_nodes.items():
            if key not in changes and node.kind not in _NEVER_RUN:
                texts[key] = node.span.text
            elif key in changes and key in self._left_nodes:
                old = self._left_nodes[key]
                is_partly = key in left_alone and old.body and node.body
                texts[key] = self._with_old_lines(old, node, changes[key]) if is_partly else renamed(old, self._names)
        order = list(texts)
        for key in self._to_bring_back([key for key in changes if key in self._left_nodes]):
            texts[key] = renamed(self._left_nodes[key], self._names)
            order.insert(self._place_for(key, order), key)
        return [texts[key] for key in order]

    def _to_bring_back(self, keys: Collection[_Key]) -> list[_Key]:
        """Of those and all that they use, the ones that the right-hand deal lacks."""
        needed, waiting = set(), list(keys)
        while waiting:
            key = waiting.pop()
            if key in self._left_nodes and key not in needed and (key in keys or self.is_lone(key)):
                needed.add(key)
                waiting += map(self._renamed_key, _uses(self._left_nodes[key]))
        return [key for key in self._left_nodes if key in needed and key not in self._right_nodes]

    def _place_for(self, key: _Key, order: Sequence[_Key]) -> int:
        """Before whatever of its kind came next in the left-hand deal, since waterfalls run in order."""
        olds = list(self._left_nodes)
        later = [other for other in olds[olds.index(key) :] if other[0] == key[0] and other in order]
        return order.index(later[0]) if later else len(order)

    def _with_old_lines(self, old: Node, new: Node, changes: Sequence[Change]) -> str:
        whole = renamed(old, self._names)
        text, start = new.span.text, new.span.start
        heading, end = text[: new.body[0].span.start - start], text[new.body[-1].span.end - start :]
        if any(change.right and change.right.line == new.span.line < new.body[0].span.line for change in changes):
            heading = whole[: whole.index("{\n") + 2] if "{\n" in whole else heading
        lines: list[str] = []
        for olds, news in self._hunks(old.body, new.body):
            is_gone = any(_holds(line, change.left) for line in olds for change in changes)
            if is_gone or any(_holds(line, change.right) for line in news for change in changes):
                lines += self._relabelled(olds, news)
            else:
                lines += [line.span.text for line in news]
        return heading + "\n".join(lines) + end

    def _hunks(self, olds: Sequence[Node], news: Sequence[Node]) -> Iterator[tuple[Sequence[Node], Sequence[Node]]]:
        before = [_unlabelled(line, renamed(line, self._names)).split() for line in olds]
        after = [_unlabelled(line, line.span.text).split() for line in news]
        matcher = SequenceMatcher(None, list(map(tuple, before)), list(map(tuple, after)), autojunk=False)
        for _, old_start, old_end, new_start, new_end in matcher.get_opcodes():
            ours, theirs = olds[old_start:old_end], news[new_start:new_end]
            if len(ours) == len(theirs):
                yield from (([one], [other]) for one, other in zip(ours, theirs, strict=True))
            else:
                yield ours, theirs

    def _relabelled(self, olds: Sequence[Node], news: Sequence[Node]) -> Iterator[str]:
        """The right's other steps may refer to the labels that these lines replace."""
        for place, line in enumerate(olds):
            text = renamed(line, self._names)
            label = news[place].word("label") if place < len(news) else f"u{line.span.line}" * bool(line.find("label"))
            yield f"({label}) {_unlabelled(line, text)}" if label else _unlabelled(line, text)


def _unlabelled(line: Node, text: str) -> str:
    label = line.find("label")
    return text[label.span.end - line.span.start :] if label else text


def _identity(change: Change) -> object:
    """Its words may name the right-hand deal's labels, which stay as they are, and its left-hand place does too."""
    return change.kind, change.area, change.left or change.summary
