"""Rewordings of a generated deal that keep its meaning, and that no comparison of forms can see through."""

import re

from tests.strategies import read_generated
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.syntax.parser import parse

_RUNS = ("note", "account", "fee", "facility", "swap", "ledger", "cap", "test", "event", "call", "let", "waterfall")


def _text(node):
    return f"({node.span.text})"


def _extreme(node):
    if node.kind == "function" and node[0].text in ("min", "max") and len(node.children) == 3:
        first, second = map(_text, node.children[1:])
        sign, other = ("<", "max") if node[0].text == "min" else (">", "min")
        yield f"(if {first} {sign} {second} then {first} else {second})"
        yield f"({first} + {second} - {other}({first}, {second}))"


def _choice(node):
    if node.span.text.startswith("if ") and " else " in node.span.text and len(node.children) == 3:
        condition, then, otherwise = map(_text, node.children)
        yield f"if not {condition} then {otherwise} else {then}"


def _comparison(node):
    if len(node.children) == 3 and node[1].kind == "comparator" and node.kind != "criterion":
        left, sign, right = _text(node[0]), node[1].text, _text(node[2])
        yield f"({left} - {right}) {sign} 0"
        if sign in (">=", "<="):
            yield f"({left} {sign[0]} {right} or {left} = {right})"
        elif sign in (">", "<"):
            yield f"({left} {sign}= {right} and {left} != {right})"
            yield f"{'max' if sign == '>' else 'min'}({left}, {right}) != {right}"


def _amount(node):
    if node.kind in ("up_to", "target", "debited") and "budget" not in node.span.text:
        amount = node[0].span.text
        yield node.span.text.replace(amount, f"max({amount}, 0元)", 1)
        yield node.span.text.replace(amount, f"(({amount}) + A.balance + 5元 - (A.balance + 5元))", 1)


def _rate(node):
    if node.kind == "number" and (basis_points := re.fullmatch(r"(\d+)bp", node.text)):
        yield f"({int(basis_points[1]) + 7}bp - 7bp)"


def _table(node):
    if by_year := re.fullmatch(r"by year \((\d+), (\d+)\)", node.span.text):
        yield f"(if date < 2026-01-26 then {by_year[1]} else {by_year[2]})"
        yield f"by month ({by_year[1]}, 13: {by_year[2]})"
    if by_period := re.fullmatch(r"by period \((\d+), 4: (\d+)\)", node.span.text):
        yield f"(if deal.period >= 4 then {by_period[2]} else {by_period[1]})"
    if node.span.text == "by date (50, 2025-06-01: 1k)":
        yield "(50元 + (if date >= 2025-06-01 then 950元 else 0元))"


def _step(node):
    text = node.span.text
    if node.kind == "step" and text.endswith(") fill reserve"):
        yield text.replace("fill reserve", "move reserve.shortfall to reserve")
    if node.kind == "step" and (down_to := re.search("down to (80% of pool.balance)$", text)):
        yield text.replace(down_to[0], f"up to seniors.balance - max({down_to[1]}, 0)")
    if node.kind == "step" and text.endswith(") repay Sub"):
        yield f"{text} up to Sub.balance"
        yield text.replace("repay Sub", "if Sub.balance > 0: repay Sub")


def _waterfall(node):
    if node.kind == "waterfall" and node[0].text == "enforcement":
        yield re.sub(r"(?m)^(  \(\d+\)) ", r"\1 if default: ", node.span.text)


def _limbs(node):
    if node.kind == "call":
        yield node.span.text.replace("pool.factor < 30%", "all {\n(a) pool.factor < 30%\n(b) pool.factor < 50%\n}")


KINDS = [_extreme, _choice, _comparison, _amount, _rate, _table, _step, _waterfall, _limbs]


def _with_named_cap(text):
    if found := re.search(r"up to (\d+ (per year|per calendar year|in total))", text):
        yield text.replace(found[0], "up to named", 1) + f"cap named = {found[1]}\n"


def reworded(generated, random):
    """The name of a kind of rewording and the text with one such, or None if the kind that is drawn does not apply."""
    text = generated.text
    kind = random.choice([*KINDS, _with_named_cap])
    if kind is _with_named_cap:
        options = list(_with_named_cap(text))
    else:
        nodes = [node for top in parse(Source("", text))[0].declarations if top.kind in _RUNS for node in top.walk()]
        options = [text[: node.span.start] + new + text[node.span.end :] for node in nodes for new in kind(node)]
    for option in random.sample(options, min(len(options), 3)):
        if read_generated(option).deal:
            return kind.__name__.strip("_"), option
    return None
