"""A term or a modifier that is added to the grammar, and not to its reader, must not be passed over."""

import attrs
import pytest

from tests.support import ROOT
from waterfall_dsl.core.diagnostics import InternalError, Source
from waterfall_dsl.frontend.declarations.deal import read_declarations
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.syntax.tree import Node

BUNDLED = [path.read_text("utf-8") for path in sorted((ROOT / "deals").rglob("*.wf"))]
NOT_IN_BUNDLED = "facility line { limit 5万 }\naccount cash earns 1%\ncap costs = 5万\n"
FILES = [parse(Source("", text))[0] for text in (*BUNDLED, NOT_IN_BUNDLED)]
WITH_BLOCKS = "deal note facility swap pool scenario stress expect waterfall event"
WITH_MODIFIERS = (
    "collect pay_dates interest schedule coupon fee hurdle facility_limit pay_leg account receives earns ledger "
    "debited cap event limb call test waterfall step buy up_to nested split loans new_loans floating prepay "
    "default_timing recovery coupon_shift exercise expect_that expect_retires"
)


def novelty(beside):
    return Node("novelty", "novelty", (), beside.span)


def with_new_modifier(node):
    return attrs.evolve(node, children=(*node.children, novelty(node)))


def with_new_term(node):
    children = [with_new_modifier(child) if child.kind in ("block", "lines") else child for child in node.children]
    return attrs.evolve(node, children=tuple(children))


def changed(node, kind, change):
    if node.kind == kind:
        return change(node)
    return attrs.evolve(node, children=tuple(changed(child, kind, change) for child in node.children))


def read_tree(file, declarations):
    read_declarations(attrs.evolve(file, declarations=declarations), Scope(declarations), None)


def read_changed(kind, change):
    """Reads the first file that the change makes a difference to."""
    for file in FILES:
        declarations = tuple(changed(node, kind, change) for node in file.declarations)
        if declarations != file.declarations:
            read_tree(file, declarations)
            return


@pytest.mark.parametrize("kind", WITH_BLOCKS.split())
def test_an_unknown_term_is_an_internal_error(kind):
    with pytest.raises(InternalError):
        read_changed(kind, with_new_term)


@pytest.mark.parametrize("kind", WITH_MODIFIERS.split())
def test_an_unknown_modifier_is_an_internal_error(kind):
    with pytest.raises(InternalError):
        read_changed(kind, with_new_modifier)


def test_an_unknown_declaration_is_an_internal_error():
    file = FILES[0]
    with pytest.raises(InternalError, match="novelty"):
        read_tree(file, (*file.declarations, novelty(file.declarations[0])))
