"""Positions in each unit that an editor may count in."""

import pytest
from lsprotocol.types import Position

from waterfall_dsl.lsp.document import Document


@pytest.mark.parametrize(("encoding", "mark", "before_x"), [("utf-8", 3, 7), ("utf-16", 1, 3), ("utf-32", 1, 2)])
def test_positions_count_in_the_agreed_units(encoding, mark, before_x):
    positions = Document("deal.wf", "\ufeff优𠮷x\r\n优𠮷x\r优𠮷x", 1, encoding).positions
    each_x = {2: Position(0, mark + before_x), 6: Position(1, before_x), 10: Position(2, before_x)}
    for offset, position in each_x.items():
        assert positions.position(offset) == position
        assert positions.offset(position) == offset
    assert (positions.offset(Position(0, 99)), positions.offset(Position(99, 0))) == (3, 11)
