"""The words of a parsed file as the formatter spells them, each with the space that goes before it."""

from bisect import bisect_left
from collections.abc import Iterator

import attrs

from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.text import half_width
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.tokens import plain_text
from waterfall_dsl.syntax.tree import Node, SourceFile

_PLAIN_SIGNS = {"==": "=", "≥": ">=", "≤": "<=", "≠": "!=", "、": ","}


@attrs.define
class Word:
    """`kind` is a terminal of the scanner. `start` and `line` are its place in the source."""

    kind: str
    text: str
    start: int
    line: int
    gap: str = " "


class Words:
    """Everything but white space and `;`, so comments, `assumed` and `cite` keep their places."""

    def __init__(self, file: SourceFile) -> None:
        nodes = [node for declaration in file.declarations for node in declaration.walk()]
        self.all = list(_scan(file, {node.span.start: node.span.end for node in nodes if node.kind == "label"}))
        self._starts = [word.start for word in self.all]
        self._space_punctuation({node.span.start for node in nodes if node.kind in ("sign", "operator", "minus")})
        for node in nodes:
            self._space_construct(node)
        for declaration in file.declarations:
            # A last `cite` lies just past the declaration's span.
            self._space_cites(self.all[self.index(declaration.span.start) : self.index(declaration.span.end) + 1])

    def index(self, position: int) -> int:
        """Of the first word that starts there or later."""
        return bisect_left(self._starts, position)

    def of(self, span: Span) -> list[Word]:
        return self.all[self.index(span.start) : self.index(span.end)]

    def _space_punctuation(self, operators: set[int]) -> None:
        for before, word in zip(self.all, self.all[1:], strict=False):
            # Any other `-` or `/` is part of a keyword, such as `half-up` or `act/365`.
            joined = any(one.text in (".", "-", "/") and one.start not in operators for one in (before, word))
            if word.kind in ("ASSUMED", "CITE") or before.kind in ("ASSUMED", "CITE"):
                joined = False
            if word.kind == "CITE":
                word.gap = "  "
            elif joined or word.text in (",", ":", ")") or before.text == "(" or before.text + word.text == "{}":
                word.gap = ""

    def _space_construct(self, node: Node) -> None:
        if node.kind in ("minus", "shift"):
            self._join(node.span.start + 1)
        elif node.kind in ("function", "qualified", "step_reference") or (
            node.kind == "limb_reference" and node.find("label")
        ):
            self._join(node[0].span.end)
        elif node.kind == "limb" and node[0].kind != "label":
            words = self.of(node.span)
            closer = next((place for place, word in enumerate(words) if word.text == ")"), 0)
            # Without its spaces, `( late )` would be read as a label.
            if grammar().label.fullmatch("".join(word.gap + word.text for word in words[: closer + 1]).lstrip()):
                words[1].gap = words[closer].gap = " "

    def _join(self, position: int) -> None:
        word = self.all[self.index(position)]
        if word.kind not in ("ASSUMED", "CITE"):
            word.gap = ""

    def _space_cites(self, declaration: list[Word]) -> None:
        """A `cite` stands apart from a value, but reads on from a name or a title."""
        for place, word in enumerate(declaration):
            if word.kind == "CITE":
                word.gap = " "
            if place > 1 and word.kind != "TEXT":
                return


def _scan(file: SourceFile, label_ends: dict[int, int]) -> Iterator[Word]:
    written, plain = file.source.text, plain_text(file.source.text)
    line, done = 1, 0
    for match in grammar().scanner.finditer(plain):
        kind, (start, end) = match.lastgroup or "", match.span()
        line += match[0] == "\n"
        if kind in ("SPACE", "_NL") or start < done:
            continue
        if start in label_ends:
            done = label_ends[start]
            kind, text = "LABEL", plain[start:done]
        elif kind == "COMMENT":
            text = "#" + written[start + 1 : end].rstrip()
        elif kind == "TEXT":
            text = _quoted(written[start:end])
        elif kind == "CITE":
            text = "cite " + _quoted(written[end - len(match[0].removeprefix("cite").lstrip()) : end])
        else:
            text = _PLAIN_SIGNS.get(match[0], match[0])
        yield Word(kind, text, start, line)


def _quoted(text: str) -> str:
    """In plain quotation marks, unless it holds one."""
    return text if '"' in half_width(text[1:-1]) else f'"{text[1:-1]}"'
