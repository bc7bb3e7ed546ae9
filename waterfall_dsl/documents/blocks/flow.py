"""What is common to the formats that give whole paragraphs, HTML and Word."""

from collections.abc import Sequence

from waterfall_dsl.core.diagnostics import Diagnostic, warning
from waterfall_dsl.core.text import plural
from waterfall_dsl.documents.blocks.furniture import EDGE, EdgeLine, find_furniture
from waterfall_dsl.documents.blocks.model import Block, Grid, Pages, Paragraph


def without_furniture(pages: Sequence[list[Block]]) -> Pages:
    edges = [blocks if len(blocks) <= 2 * EDGE else [*blocks[:EDGE], *blocks[-EDGE:]] for blocks in pages]
    furniture = find_furniture([[_edge_line(block) for block in blocks] for blocks in edges])
    kept = []
    for blocks, (top, foot, _) in zip(pages, furniture, strict=True):
        rest = blocks[top : len(blocks) - foot]
        if rest and isinstance(rest[0], Paragraph):
            rest[0] = rest[0]._replace(follows_break=True)
        kept.append(rest)
    return Pages(kept, [one.printed_number for one in furniture])


def struck_out(count: int, name: str) -> Diagnostic:
    """A comparison of two drafts shows a deletion so."""
    message = f"text that is struck through was left out, in {plural(count, 'place')}"
    return warning("tracked-changes", message, name, "Check that it is agreed to go.")


def _edge_line(block: Block) -> EdgeLine:
    if isinstance(block, Paragraph):
        return EdgeLine(block.text.string)
    if isinstance(block, Grid) and len(block.rows) == 1:
        return EdgeLine(" ".join(cell.text.string for cell in block.rows[0]))
    return EdgeLine("")
