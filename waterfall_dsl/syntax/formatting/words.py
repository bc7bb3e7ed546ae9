"""The words of a parsed file as the formatter spells them, each with the space that goes before it."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

import attrs

from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.text import half_width
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.tokens import PLAIN_SIGNS, plain_text
from waterfall_dsl.syntax.tree import Node, SourceFile


@attrs.define
class Word:
    """`kind` is a terminal of the scanner. `start` and `line` are its place in the source."""

    kind: str
    text: str
    start: int
    line: int
    gap: str = " "

    @property
    def is_annotation(self) -> bool:
        return self.kind in ("ASSUMED", "CITE")


class Words:
    """Everything but white space and `;`, so comments, `assumed` and `cite` keep their places."""

    def __init__(self, file: SourceFile) -> None:
        nodes = list(file.walk())
        label_ends = {node.span.start: node.span.end for node in nodes if node.kind == "label"}
        self.all = list(_scan(file, label_ends))
        self._starts = [word.start for word in self.all]
        self._space_punctuation({node.span.start for node in nodes if node.kind in ("sign", "operator", "minus")})
        for node in nodes:
            self._space_construct(node)
        for declaration in file.declarations:
            # A last `cite` lies just past the declaration's span.
            self._space_cites(self.all[self._index(declaration.span.start) : self._index(declaration.span.end) + 1])

    def _index(self, position: int) -> int:
        """Of the first word that starts there or later."""
        return bisect_left(self._starts, position)

    def at(self, position: int, skip: int = 0) -> Word:
        """The first word that starts there or later, or the one `skip` words after it."""
        return self.all[self._index(position) + skip]

    def of(self, span: Span) -> list[Word]:
        return self.all[self._index(span.start) : self._index(span.end)]

    def _space_punctuation(self, operators: set[int]) -> None:
        for before, word in pairwise(self.all):
            if word.kind == "CITE":
                word.gap = "  "
            elif _are_joined(before, word, operators):
                word.gap = ""

    def _space_construct(self, node: Node) -> None:
        match node.kind:
            case "minus" | "shift":
                self._join(node.span.start + 1)
            case "function" | "qualified" | "step_reference":
                self._join(node[0].span.end)
            case "limb_reference" if node.find("label"):
                self._join(node[0].span.end)
            case "limb" if node[0].kind != "label":
                self._keep_unlike_label(self.of(node.span))

    def _keep_unlike_label(self, words: list[Word]) -> None:
        """Without its spaces, `( late )` would be read as a label."""
        closer = next((place for place, word in enumerate(words) if word.text == ")"), 0)
        opening = "".join(word.gap + word.text for word in words[: closer + 1]).lstrip()
        if grammar().label.fullmatch(opening):
            words[1].gap = words[closer].gap = " "

    def _join(self, position: int) -> None:
        word = self.at(position)
        if not word.is_annotation:
            word.gap = ""

    def _space_cites(self, declaration: list[Word]) -> None:
        """A `cite` stands apart from a value, but reads on from a name or a title."""
        for place, word in enumerate(declaration):
            if word.kind == "CITE":
                word.gap = " "
            if place > 1 and word.kind != "TEXT":
                return


def _are_joined(before: Word, word: Word, operators: set[int]) -> bool:
    if word.text in (",", ":", ")") or before.text == "(" or before.text + word.text == "{}":
        return True
    if before.is_annotation or word.is_annotation:
        return False
    # A `-` or `/` that is no operator is part of a keyword, such as `half-up` or `act/365`.
    return any(side.text in (".", "-", "/") and side.start not in operators for side in (before, word))


def _scan(file: SourceFile, label_ends: dict[int, int]) -> Iterator[Word]:
    written, plain = file.source.text, plain_text(file.source.text)
    line, label_end = 1, 0
    for match in grammar().scanner.finditer(plain):
        kind, (start, end) = match.lastgroup or "", match.span()
        if match[0] == "\n":
            line += 1
        if kind in ("SPACE", "_NL") or start < label_end:
            continue
        if start in label_ends:
            label_end = label_ends[start]
            kind, text = "LABEL", plain[start:label_end]
        elif kind == "COMMENT":
            text = "#" + written[start + 1 : end].rstrip()
        elif kind == "TEXT":
            text = _quoted(written[start:end])
        elif kind == "CITE":
            quotation = match[0].removeprefix("cite").lstrip()
            text = "cite " + _quoted(written[end - len(quotation) : end])
        else:
            text = PLAIN_SIGNS.get(match[0], match[0])
        yield Word(kind, text, start, line)


def _quoted(text: str) -> str:
    """In plain quotation marks, unless it holds one."""
    return text if '"' in half_width(text[1:-1]) else f'"{text[1:-1]}"'
