"""Says why the parser is stuck, in a user's words.

The hint is the best of three: the remedy for a slip that people often make, the keyword that was probably
misspelt, or else a list of what the parser could have taken.
"""

import re
from typing import Any, NamedTuple

from waterfall_dsl.core.diagnostics import Diagnostic, error
from waterfall_dsl.core.text import closest, did_you_mean, listing
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.tokens import OPENING_QUOTES, Token, Tokens

_TERMINALS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "DATE": "a date such as 2024-01-26",
    "TEXT": "text in quotation marks",
    "LABEL": "a label such as (a)",
    "_NL": "the end of the line",
}
_FORMULA_STARTS = frozenset(
    {"-", "(", "if", "not", "previous", "average of last", "sum of last", "each of last", "declared", "tiered", "dated"}
    | {"by year", "by month", "by date", "by period", "paid by step", "due at step"}
)
_VALUE_TERMINALS = frozenset({"NAME", "NUMBER", "DATE", "TEXT"})
_OPERATORS = frozenset(
    {"+", "-", "*", "/", "<", "<=", ">", ">=", "=", "!=", "and", "or", "of", "a year", "a year on", "after"}
    | {"at", ".", "("}
)

# What people often write, as words with » before the one that does not fit, and what to write in its place.
_SLIPS = (
    (
        r"\b(up|down) to .*» (then|,)",
        "A limit applies to the whole step. For one payee, use brackets: (fee up to 5万).",
    ),
    (
        r"\b(re)?pay (?!monthly|quarterly|yearly|half|every|on )[^»]+» (,|and)",
        "Say how they share: `pro rata A, B` or `A then B`.",
    ),
    (
        r"\b(pay|repay|fill|move|cover) (?!monthly|quarterly|yearly|half|every|on ).*» (if|unless) ",
        "The condition comes first: `if trigger: pay x`.",
    ),
    (r"\bpay » \S+% of", "Write `pay split (20%: rest to X, 80%: rest to Y)`, or `pay x up to 20% of due`."),
    (r"\b(re)?pay » \d", "The payee comes first: `pay rest to X up to 5万`, or `repay A up to 5万`."),
    (r"^(note|fee|account|party|event) \S+ » -", 'A name has no hyphen. Write A1, and put "A-1" after it as a title.'),
    (r"^fee .*» per (year|annum)", "Write `a year`."),
    (r"for \d+ » (periods|consecutive)", "Write `each of last 3 (CONDITION)`."),
    (r"^» (\+|-|\*|/|up to|down to) ", "To go on from the line above, end that line with the operator or a comma."),
    (r"^prepay \S+ » \n", "Say how it is measured: `a year`, `a month`, `CPR`, `SMM`, `PSA` or `ABS`."),
    (r"\bdate » in ", "Write `date = 2029-01-20 or date = 2032-01-20`, and name that with `let`."),
    (r"^exercise \S+ on »", "Write `exercise CALL from DATE`, with the date as scheduled."),
    (r"» (, )?step", "For a step-up, write `coupon by date (3.2%, 2029-01-20: 3.7%)`."),
    (r"(^hurdle .* =|\bloans .*at) \S+ » [-+*/] ", "Put brackets round a rate that is a formula: `(lpr_5y + 4%)`."),
    (
        r"\bsplit \([^:]*» [-+*/] ",
        "Put brackets round a share that is a formula: `split ((A.balance / total): X, ...)`.",
    ),
    (r"^(prepay|defaults) \S+ » (of|[-+*/]) ", "Put brackets round a speed that is a formula: `(50% of curve) ABS`."),
    (r"\b(loans|leases|receivables) if » ", "Put brackets round an amount that is a formula."),
    (r"[-+*/] if » ", "Put brackets round a choice inside a formula: `a + (if c then x else y)`."),
    (r"\bcredit \S+ » [\n}]", "To cure a ledger with cash, write `move to ACCOUNT, crediting LEDGER`."),
    (r"\bloans .*» ,? *from \d", "For a line that joins the pool later, write `cutoff DATE`, or `first due DATE`."),
    (r"\bfixed for .*» then", "Write `floating on sofr + 2% after 24 months, reset yearly`."),
    (
        r"present (» )?value (» )?of",
        "Declare `valuation NAME = present value of pool at 7%`, and read `NAME.value`.",
    ),
    (r"floating on \S+ » ", "Say when the rate is reset: `floating on lpr_5y, reset yearly`."),
    (r"» [£€$¥￥]", "Leave out the sign. The currency is given once, in the `deal` block."),
    (r"» [①-⑳]", "Put a label in brackets: (①)."),
    (r"» (re)?pay[^\W_a-zA-Z]", "Put a space between the verb and the name."),
    (r"» (, )?等额本息", "Write `level payment`."),
    (r"» (, )?等额本金", "Write `equal principal`."),
)


class Decision(NamedTuple):
    """A token's place in its declaration, and the parser's states when it met that token."""

    place: int
    stack: tuple[Any, ...]


def syntax_error(run: list[Token], decisions: list[Decision], tokens: Tokens) -> Diagnostic:
    """The last of the `decisions` is the one that the parser could not make."""
    stuck = decisions[-1]
    token = run[stuck.place]
    if token.text in OPENING_QUOTES:
        return error("syntax", "this quotation is never closed", tokens.span(token), "Close it on this line.")
    hint = _known_slip(run, stuck.place)
    if not hint:
        if misspelling := _misspelling(run, decisions, tokens):
            return misspelling
        hint = _expected(stuck)
    before = run[stuck.place - 1]
    # The line break before a closing brace is not a token.
    closes_below = token.text == "}" and "\n" in tokens.plain[before.end : token.start]
    is_unwritten = token.start == token.end
    if token.kind == "_NL" or is_unwritten or closes_below:
        return error("syntax", "the line ends too soon", tokens.span(before), hint)
    shown = token.text if token.text.isprintable() else f"the character U+{ord(token.text[0]):04X}"
    return error("syntax", f"`{shown}` does not fit here", tokens.span(token), hint)


def _known_slip(run: list[Token], stuck_at: int) -> str:
    start = stuck_at
    while start > 0 and run[start - 1].text not in ("\n", "{"):
        start -= 1
    before = [token.text for token in run[start:stuck_at]]
    after = [token.text for token in run[stuck_at : stuck_at + 3]]
    statement = " ".join([*before, "»", *after])
    for pattern, hint in _SLIPS:
        if re.search(pattern, statement):
            return hint
    return ""


def _accepted_keywords(decision: Decision) -> set[str]:
    language = grammar()
    return {language.keywords[name] for name in language.accepted(decision.stack) if name in language.keywords}


def _misspelling(run: list[Token], decisions: list[Decision], tokens: Tokens) -> Diagnostic | None:
    """A misspelt keyword may pass as a name and fail a word or two later, so look back as well."""
    stuck_at = decisions[-1].place
    for decision in reversed(decisions):
        start = decision.place
        if run[start].kind != "NAME" or any(token.kind == "_NL" for token in run[start:stuck_at]):
            continue
        keywords = _accepted_keywords(decision) | {"assumed", "cite"}
        # The guess must explain the token on which the parser stuck, or the one just before it.
        for end in range(min(start + 4, len(run) - 1), max(start, stuck_at - 1), -1):
            written = " ".join(tokens.plain[run[start].start : run[end - 1].end].split())
            if near := _keyword_meant(written, keywords):
                span = tokens.span(run[start]).to(tokens.span(run[end - 1]))
                return error("syntax", f"`{written}` is not a word of the language", span, did_you_mean(near))
    return None


def _keyword_meant(written: str, keywords: set[str]) -> str | None:
    alike = [word for word in keywords if abs(len(word) - len(written)) <= 2]
    near = closest(written, alike, cutoff=0.65)
    if near is None:
        return None
    # `repay A` is close to `repay`, but only because a rightly spelt keyword has something after it.
    is_spelt_rightly = near == written or re.match(rf"{re.escape(near)}\W", written)
    return None if is_spelt_rightly else near


def _expected(decision: Decision) -> str:
    keywords = _accepted_keywords(decision)
    terminals = _TERMINALS.keys() & grammar().accepted(decision.stack)
    choices = []
    # The many ways to start a formula, or to go on with one, would bury the choices that matter.
    if {"by year", "("} <= keywords:
        keywords -= _FORMULA_STARTS
        terminals -= _VALUE_TERMINALS
        choices.append("a value")
    if {"*", "and"} <= keywords:
        keywords -= _OPERATORS
    choices += [f"`{keyword}`" for keyword in sorted(keywords)]
    choices += sorted(_TERMINALS[name] for name in terminals)
    return f"Expected {listing(choices, 'or', most=28)}."
