"""Says why the parser is stuck, in a user's words."""

import re
from typing import Any, NamedTuple

from waterfall_dsl.core.diagnostics import Diagnostic, error
from waterfall_dsl.core.text import closest, listing
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.tokens import Token, Tokens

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
    | {"by year", "by month", "by date", "by period", *(_TERMINALS[name] for name in ("NUMBER", "DATE", "TEXT"))}
)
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
    (r"[-+*/] if » ", "Put brackets round a choice inside a formula: `a + (if c then x else y)`."),
    (r"\bcredit \S+ » [\n}]", "To cure a ledger with cash, write `move to ACCOUNT, crediting LEDGER`."),
    (r"floating on \S+ » ", "Say when the rate is reset: `floating on lpr_5y, reset yearly`."),
    (r"» [£€$¥￥]", "Leave out the sign. The currency is given once, in the `deal` block."),
    (r"» [①-⑳]", "Put a label in brackets: (①)."),
    (r"» (re)?pay[^\W_a-zA-Z]", "Put a space between the verb and the name."),
    (r"» (, )?等额本息", "Write `level payment`."),
    (r"» (, )?等额本金", "Write `equal principal`."),
)


class Decision(NamedTuple):
    """A token, and the parser's states when it met that token."""

    index: int  # type: ignore[assignment]
    stack: tuple[Any, ...]


def syntax_error(run: list[Token], decisions: list[Decision], tokens: Tokens) -> Diagnostic:
    stuck = decisions[-1]
    token = run[stuck.index]
    if token.text in ('"', "“", "「"):
        return error("syntax", "this quotation is never closed", tokens.span(token), "Close it on this line.")
    hint = _known_slip(run, stuck.index)
    if not hint and (misspelling := _misspelling(run, decisions, tokens)):
        return misspelling
    hint, before = hint or _expected(stuck), run[stuck.index - 1]
    # The line break before a closing brace is not a token.
    closes_below = token.text == "}" and "\n" in tokens.plain[before.end : token.start]
    if token.kind == "_NL" or token.start == token.end or closes_below:
        return error("syntax", "the line ends too soon", tokens.span(before), hint)
    shown = token.text if token.text.isprintable() else f"the character U+{ord(token.text[0]):04X}"
    return error("syntax", f"`{shown}` does not fit here", tokens.span(token), hint)


def _known_slip(run: list[Token], stuck_at: int) -> str:
    start = max((place for place in range(stuck_at) if run[place].text in ("\n", "{")), default=-1) + 1
    words = [token.text for token in run[start:stuck_at]] + ["»"] + [token.text for token in run[stuck_at:][:3]]
    return next((hint for pattern, hint in _SLIPS if re.search(pattern, " ".join(words))), "")


def _choices(decision: Decision) -> list[str]:
    language = grammar()
    return [language.keywords.get(name) or _TERMINALS[name] for name in language.accepted(decision.stack)]


def _misspelling(run: list[Token], decisions: list[Decision], tokens: Tokens) -> Diagnostic | None:
    """A misspelt keyword may pass as a name and fail a word or two later, so look back as well."""
    stuck_at = decisions[-1].index
    for decision in reversed(decisions):
        start = decision.index
        if run[start].kind != "NAME" or any(token.kind == "_NL" for token in run[start:stuck_at]):
            continue
        keywords = [choice for choice in _choices(decision) if choice not in _TERMINALS.values()]
        keywords += ["assumed", "cite"]
        # The guess must explain the token on which the parser stuck, or the one just before it.
        for end in range(min(start + 4, len(run) - 1), max(start, stuck_at - 1), -1):
            written = " ".join(tokens.plain[run[start].start : run[end - 1].end].split())
            alike = [word for word in keywords if abs(len(word) - len(written)) <= 2]
            near = closest(written, alike, cutoff=0.65)
            if near and near != written and not re.match(rf"{re.escape(near)}\W", written):
                span = tokens.span(run[start]).to(tokens.span(run[end - 1]))
                return error("syntax", f"`{written}` is not a word of the language", span, f"Did you mean `{near}`?")
    return None


def _expected(decision: Decision) -> str:
    choices = set(_choices(decision))
    general = []
    if {"by year", "("} <= choices:
        choices -= _FORMULA_STARTS | {_TERMINALS["NAME"]}
        general.append("a value")
    if {"*", "and"} <= choices:
        choices -= _OPERATORS
    named = sorted(choices.intersection(_TERMINALS.values()))
    words = [f"`{word}`" for word in sorted(choices.difference(named))]
    return f"Expected {listing(general + words + named, 'or', most=28)}."
