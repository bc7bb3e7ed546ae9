"""The chart of a priority of payments as a Mermaid flowchart."""

import re
from collections.abc import Sequence

from waterfall_dsl.core.text import printable
from waterfall_dsl.report.pages.flow import Box, Column


def _escaped(line: str) -> str:
    """Any sign that Mermaid might read as syntax, Markdown or HTML is written as its number."""
    return re.sub(r"[^A-Za-z0-9 (),.\x80-\U0010ffff]", lambda sign: f"#{ord(sign[0])};", printable(line))


def _label(*lines: str) -> str:
    return '"' + "<br>".join(_escaped(line) for line in lines if line) + '"'


def _shape(box: Box) -> str:
    """A hexagon for a step with a condition, and a rectangle for any other."""
    if box.condition:
        return "{{" + _label(f"({box.label}) {box.condition}", box.text, *box.abreast) + "}}"
    return "[" + _label(f"({box.label}) {box.text}", *box.abreast) + "]"


def as_mermaid(columns: Sequence[Column]) -> str:
    heads = {column.name: f"w{number}" for number, column in enumerate(columns, start=1)}
    lines, links = ["flowchart TB"], []
    for column in columns:
        head = above = heads[column.name]
        lines += [
            f"  subgraph {head}_all[{_label(column.title)}]",
            f"    {head}([{_label(column.when, column.sources)}])",
        ]
        for number, box in enumerate(column.boxes, start=1):
            node = f"{head}_{number}"
            lines.append(f"    {above} --> {node}{_shape(box)}")
            links += [f"  {node} -.-> {heads[name]}" for name in box.feeds]
            above = node
        lines.append("  end")
    return "\n".join([*lines, *links])
