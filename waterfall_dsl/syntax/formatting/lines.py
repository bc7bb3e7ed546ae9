"""Sets a file's words on lines: a statement to a line, with the author's own breaks inside it.

The formatter goes through the words as they were written, and does not print the tree, so comments stay where they
are. The tree says only where each statement and block starts, and so most things are keyed by a place in the source.
"""

import attrs

from waterfall_dsl.core.text import pad
from waterfall_dsl.syntax.formatting.columns import (
    Columns,
    Line,
    align_headings,
    block_columns,
    heading_parts,
    with_comments,
)
from waterfall_dsl.syntax.formatting.words import Word, Words
from waterfall_dsl.syntax.tree import Node, SourceFile

_INDENT = 2


@attrs.define
class _Block:
    """The braces being written, or the file itself. `current` is the statement that was last begun."""

    start: int
    statements: dict[int, Node]
    indent: int = 0
    one_line: bool = False
    columns: Columns = attrs.Factory(Columns)
    current: Node | None = None

    def continues(self, word: Word) -> bool:
        return self.current is not None and word.start < self.current.span.end


def laid_out(file: SourceFile) -> str:
    lines = _Page(file).lines
    align_headings(lines)
    return "".join(f"{line}\n" for line in with_comments(lines))


class _Page:
    def __init__(self, file: SourceFile) -> None:
        self.words = Words(file)
        self.lines: list[Line] = []
        self.blocks = [_Block(-1, {node.span.start: node for node in file.declarations})]
        # For each `{`: the node whose block it opens, and that block.
        self.owners: dict[int, tuple[Node, Node]] = {}
        for node in file.walk():
            if braces := node.find("block", "lines"):
                self.owners[braces.span.start] = (node, braces)
        self.heading_parts: dict[int, str] = {}
        self.heading = Line()
        # For each open bracket: the indentation of its line if it ends that line, as a table's may.
        self.brackets: list[int | None] = []
        self.last = Word("", "", 0, 0)
        for word in self.words.all:
            # A comma between two statements gives way to a line break or a `;`.
            if word.text != "," or self.blocks[-1].continues(word):
                self._place(word)
                self.last = word

    def _place(self, word: Word) -> None:
        block = self.blocks[-1]
        if word.kind == "COMMENT":
            self._comment(word, block)
        elif word.start in block.statements:
            self._begin_statement(word, block)
        elif word.text == "{":
            self._open_block(word, block)
        elif word.text == "}":
            self._close_block(word, block)
        elif word.line > self.last.line and not word.is_annotation:
            self._new_line(word.text, self._runover(word, block))
        else:
            self._append(word, word.gap)
        if word.text == "(":
            self.brackets.append(None)
        elif word.text == ")":
            self.brackets.pop()

    def _comment(self, word: Word, block: _Block) -> None:
        if word.line == self.last.line:
            self.lines[-1].comment = word.text
            self._note_hanging_bracket()
        elif block.continues(word):
            self._new_line(word.text, self._runover(word, block))
        else:
            self._keep_blank_line(word, block)
            self._new_line(word.text, block.indent)

    def _begin_statement(self, word: Word, block: _Block) -> None:
        statement = block.statements[word.start]
        if block.one_line:
            self._append(word, "; " if block.current else " ")
        else:
            self._keep_blank_line(word, block)
            self.heading = Line()
            self._new_line(word.text, block.indent + block.columns.words.get(word.start, 0))
        if len(self.blocks) == 1:
            self.heading = self.lines[-1]
            self.heading_parts = heading_parts(statement, self.words)
            self.heading.family = "fee" if statement.kind == "party" else statement.kind
        block.current = statement

    def _open_block(self, word: Word, outer: _Block) -> None:
        if self.last.kind == "COMMENT":
            self._new_line(word.text, outer.indent)
        else:
            self._append(word, " ")
        owner, braces = self.owners[word.start]
        inside = self.words.of(braces.span)
        is_empty = not owner.body and all(inner.kind != "COMMENT" for inner in inside)
        one_line = is_empty or inside[-1].line == word.line
        statements = {node.span.start: node for node in owner.body}
        columns = Columns() if one_line else block_columns(owner, self.words)
        self.blocks.append(_Block(word.start, statements, outer.indent + _INDENT, one_line, columns))
        if not one_line:
            self.heading.family = ""

    def _close_block(self, word: Word, block: _Block) -> None:
        self.blocks.pop()
        if block.one_line:
            self._append(word, "" if self.last.text == "{" else " ")
        else:
            self._new_line(word.text, block.indent - _INDENT)

    def _runover(self, word: Word, block: _Block) -> int:
        """The indentation of a statement's further line."""
        assert block.current, "only a statement runs over"
        self.heading.family = ""
        self._note_hanging_bracket()
        hanging = [indent for indent in self.brackets if indent is not None]
        if hanging:
            closes = word.text == ")" and self.brackets[-1] is not None
            return hanging[-1] if closes else hanging[-1] + _INDENT
        # A heading's further lines must not look like the block under it.
        usual = 2 * _INDENT if block.current.body else _INDENT
        return block.indent + block.columns.runovers.get(block.current.span.start, usual)

    def _note_hanging_bracket(self) -> None:
        if self.last.text == "(":
            text = self.lines[-1].text
            self.brackets[-1] = len(text) - len(text.lstrip(" "))

    def _keep_blank_line(self, word: Word, block: _Block) -> None:
        """One is kept where the author left any, except at the top of a block or of the file."""
        if self.lines and word.line > self.last.line + 1 and self.lines[-1].block >= block.start:
            self.lines.append(Line())

    def _new_line(self, text: str, indent: int) -> None:
        self.lines.append(Line(" " * indent + text, block=self.blocks[-1].start))

    def _append(self, word: Word, gap: str) -> None:
        line, block = self.lines[-1], self.blocks[-1]
        line.text += gap
        if gap and word.start in block.columns.words:
            line.text = pad(line.text, block.indent + block.columns.words[word.start])
        if word.start in self.heading_parts:
            line.parts.append((self.heading_parts[word.start], len(line.text)))
        line.text += word.text
