"""Writes a syntax tree out for a developer to read."""

from collections.abc import Iterator

from waterfall_dsl.syntax.tree import Node


def show_tree(node: Node) -> str:
    """A line for each node, with its kind and its text, and its children under it."""
    return "\n".join(_lines(node, indent=""))


def _lines(node: Node, indent: str) -> Iterator[str]:
    yield f"{indent}{node.kind} {node.text!r}" if node.text else f"{indent}{node.kind}"
    for child in node.children:
        yield from _lines(child, indent + "  ")
