"""Takes the furniture from pages whose reader gives whole paragraphs: those of HTML and of Word."""

from collections.abc import Sequence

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


def _edge_line(block: Block) -> EdgeLine:
    if isinstance(block, Paragraph):
        return EdgeLine(block.text.string)
    if isinstance(block, Grid) and len(block.rows) == 1:
        return EdgeLine(" ".join(cell.text.string for cell in block.rows[0]))
    return EdgeLine("")
