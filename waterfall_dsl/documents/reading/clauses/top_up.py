"""Knows a step that makes good the principal account: defaults, plus what it lent to income, less past top-ups.

Circulars write it as a sum such as (a)+(b)-(c) over paragraphs of their own. Each paragraph is one of three things, and
the signs must be those that make the sum a deficiency ledger.
"""

import enum
import re
from collections.abc import Sequence

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses.asides import FIGURES, tokens_of
from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.clauses.claims import Payment
from waterfall_dsl.documents.reading.clauses.fees import named_at
from waterfall_dsl.documents.reading.clauses.parts import When
from waterfall_dsl.documents.reading.clauses.reader import words_of
from waterfall_dsl.documents.reading.clauses.structure import Limb
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.declarations import Declarations
from waterfall_dsl.documents.reading.lines import Aspect, unread
from waterfall_dsl.documents.reading.paper import Quote
from waterfall_dsl.documents.reading.words.kinds import Named, Token

LEDGER = "deficiency"
_UNEXPECTED = (
    *FIGURES,
    "CLASS",
    "EVENT",
    "CAP",
    "AS_CAP",
    "LESSER",
    "GREATER",
    "IF",
    "UNLESS",
    "EXCEPT",
    "PROVIDED",
    "MULTIPLE",
)


class _Term(enum.Enum):
    DEFAULTS = enum.auto()
    LENT = enum.auto()
    MADE_GOOD = enum.auto()


def _term(tokens: Sequence[Token]) -> _Term | None:
    accounts = [account for token in tokens if isinstance(account := token.meanings.get("ACCOUNT"), Named)]
    if any(token.is_a("THIS_STEP") for token in tokens):
        return _Term.MADE_GOOD
    if accounts:
        return _Term.LENT if accounts[0].role == "principal" else _Term.MADE_GOOD
    if any(token.is_a("DEFAULTED") for token in tokens):
        return _Term.DEFAULTS
    return _Term.LENT if any(token.is_a("REF") for token in tokens) else None


def _terms_of_sum(step: Limb) -> set[_Term] | None:
    """None unless past top-ups, and nothing else, are taken off."""
    sums = [piece.tokens[0].meanings["SUM_OF_LABELS"] for piece in step.pieces if piece.is_a("SUM_OF_LABELS")]
    signs = ["+", *re.findall("[-+×]", str(sums[0]))] if sums else []
    terms = [_term(tokens_of(limb.pieces)) for limb in step.limbs]
    if len(terms) != len(signs) or None in terms:
        return None
    is_sound = all(sign == ("-" if term is _Term.MADE_GOOD else "+") for sign, term in zip(signs, terms, strict=True))
    return set(filter(None, terms)) if is_sound and _Term.MADE_GOOD in terms else None


def top_up(step: Limb, pieces: Sequence[Piece], declarations: Declarations, quote: Quote) -> Payment | None:
    tokens = tokens_of(pieces)
    is_named = any(named_at(piece, "LEDGER") for piece in pieces) and declarations.is_chinese
    to_principal = any(account.role == "principal" for piece in pieces if (account := named_at(piece, "ACCOUNT")))
    if not (is_named or (to_principal and any(token.is_a("DEFAULTED") for token in tokens))):
        return None
    if step.limbs and any(piece.is_a("SUM_OF_LABELS") for piece in pieces):
        terms = _terms_of_sum(step)
    elif is_named or any(token.is_a("ELIMINATE") for token in tokens):
        is_lent = is_named or any(token.is_a("ADVANCED", "REF") for token in tokens)
        terms = {_Term.DEFAULTS, _Term.LENT} if is_lent else {_Term.DEFAULTS}
    else:
        terms = None
    payment = Payment(action="move to principal", modifier=f"crediting {LEDGER}")
    payment.conditions = [
        part.condition for piece in step.pieces if isinstance(part := piece.meaning, When) and part.condition
    ]
    others = tokens_of([piece for piece in pieces if not isinstance(piece.meaning, When)])
    unexpected = [token for token in others if token.is_a(*_UNEXPECTED) or set(token.meanings) == {"UNHANDLED"}]
    unexpected = [token for token in unexpected if token.text != "部分"]
    if terms is None or unexpected:
        payment.holes.append(unread(words_of(unexpected or tokens), Aspect.LIMIT))
    declarations.implied("ACCOUNT", "principal")
    declarations.implied("LEDGER", LEDGER)
    if not terms or _Term.DEFAULTS in terms:
        declarations.say(LEDGER, "debited with", Value(Type.MONEY, "pool.defaults"), quote)
    if not terms or _Term.LENT in terms:
        declarations.say(LEDGER, "lent", Value(Type.CONDITION, "true"), quote)
    return payment
