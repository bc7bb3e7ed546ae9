"""The syntax tree. Equality ignores positions, so two layouts of one text give equal trees."""

from collections.abc import Iterator

import attrs

from waterfall_dsl.core.diagnostics import Source, Span


@attrs.frozen
class Node:
    """`kind` is a rule or alias of the grammar, or for a leaf: name, number, date, text or label.

    A leaf's `text` is what was written. Any other node's is its first keyword.
    """

    kind: str
    text: str
    children: tuple["Node", ...]
    span: Span = attrs.field(eq=False, repr=False)
    assumed: bool = False
    cite: str = ""

    def __getitem__(self, index: int) -> "Node":
        return self.children[index]

    def all(self, *kinds: str) -> list["Node"]:
        return [child for child in self.children if child.kind in kinds]

    def find(self, *kinds: str) -> "Node | None":
        return next((child for child in self.children if child.kind in kinds), None)

    def one(self, *kinds: str) -> "Node":
        """A child that the grammar guarantees."""
        return self.all(*kinds)[0]

    def word(self, kind: str, otherwise: str = "") -> str:
        child = self.find(kind)
        return child.text if child else otherwise

    @property
    def body(self) -> tuple["Node", ...]:
        """The statements between this node's braces."""
        braces = self.find("block", "lines")
        return braces.children if braces else ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


@attrs.frozen
class SourceFile:
    """A declaration that could not be parsed has the kind `broken`, and keeps only its name."""

    declarations: tuple[Node, ...]
    comments: tuple[Span, ...] = attrs.field(eq=False)
    source: Source = attrs.field(eq=False)

    def walk(self) -> Iterator[Node]:
        for declaration in self.declarations:
            yield from declaration.walk()
