"""Stops a reader that is given a rule of the grammar which it does not know.

A reader picks out the children that it wants by their kind. On its own, that would pass over a term or a modifier that
was added to the grammar and not to the reader: the file would check, and would run as if the words were not there.
So each reader first says which kinds it knows. Any other is a fault in this package, and not in the user's file.
"""

from collections.abc import Iterable

from waterfall_dsl.core.diagnostics import InternalError
from waterfall_dsl.syntax.tree import Node

# The children that make up a declaration's heading.
HEADING = ("name", "text", "role")
GUARDS = ("when", "unless")


def unknown_rule(node: Node) -> InternalError:
    return InternalError(f"nothing reads the grammar's `{node.kind}` on line {node.span.line}")


def require_known(nodes: Iterable[Node], *kinds: str) -> None:
    for node in nodes:
        if node.kind not in kinds:
            raise unknown_rule(node)
