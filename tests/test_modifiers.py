"""No field of a step or a limit can change without the plan, `wf diff` and `wf describe` showing it.

A new field fails the first test until it has an example here. Its example then fails the others until it is compiled
and has words.
"""

from typing import NamedTuple

import attrs
import pytest

from tests.support import deal, with_header
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import compile_plan, prepare
from waterfall_dsl.comparison.compare import compare
from waterfall_dsl.documents.describe import Description
from waterfall_dsl.engine.plan import PAYMENT
from waterfall_dsl.engine.printing import show_statements
from waterfall_dsl.model.waterfalls import Limit, Step, step_limits
from waterfall_dsl.phrasing.language import LANGUAGES

BODY = """
note A { balance 1,000 }
note B { balance 500; coupon 3% }
account cash receives pool.collections
account reserve { opening 50 }
ledger losses
cap ceiling = 100
waterfall main from cash {
  (a) STEP
  (b) pay interest on B from reserve
  (c) repay B
  (d) pay rest to B
}
"""
POOL = "pool { due 2025-01-31 principal 1,500 interest 10 }"
NAMES = ("reserve", "losses", "ceiling")


class Example(NamedTuple):
    """A step without the field and with it, and the words that the field adds in each language."""

    without: str
    with_it: str
    en: str
    zh: str


EXAMPLES = {
    (Step, "action"): Example("repay A", "pay pro rata principal of A, interest on B", "interest on", "的利息"),
    (Step, "sources"): Example("repay A", "repay A from reserve", "reserve", "资金依次来自"),
    (Step, "condition"): Example("repay A", "if A.balance > 0: repay A", "if the balance", "的余额超过"),
    (Step, "through"): Example("repay A", "repay A through reserve", "through", "经由"),
    (Step, "keeping"): Example("repay A", "repay A, keeping 5", "keeping", "留存"),
    (Step, "crediting"): Example("repay A", "repay A, crediting losses", "crediting", "并贷记"),
    (Step, "debiting"): Example("repay A", "repay A, debiting losses", "debiting", "并借记"),
    (Limit, "amount"): Example("repay A up to 5", "repay A up to 77", "77", "77"),
    (Limit, "period"): Example("repay A up to 5", "repay A up to 5 in total", "in total", "累计"),
    (Limit, "shared"): Example("repay A up to 5", "repay A up to ceiling", "ceiling", "ceiling"),
    (Limit, "down_to"): Example("repay A up to 5", "repay A down to 5", "down to", "直至余额降至"),
}
# These say where a step is, and not what it does.
WITHOUT_MEANING = {(Step, "label"), (Step, "span")}
WHERE_WORDS_GO = {
    Step: "`StepPhrases.modifiers` and `MODIFIERS` in phrasing/steps.py",
    Limit: "`StepPhrases.limit` in phrasing/steps.py",
}

each_field = pytest.mark.parametrize(
    ("owner", "field"), EXAMPLES, ids=[f"{owner.__name__}.{field}" for owner, field in EXAMPLES]
)
each_language = pytest.mark.parametrize("lang", LANGUAGES)


def source(step):
    return with_header(BODY.replace("STEP", step))


def value_of(owner, field, step):
    first = deal(source(step)).waterfalls["main"].steps[0]
    return getattr(first if owner is Step else step_limits(first)[0], field)


def clause(step, lang):
    paragraphs = Description(deal(source(step)), lang).paragraphs()
    return next(paragraph.text for paragraph in paragraphs if paragraph.number == "(a)")


@pytest.mark.parametrize("owner", [Step, Limit])
def test_every_field_has_an_example(owner):
    for field in attrs.fields_dict(owner):
        assert (owner, field) in EXAMPLES.keys() | WITHOUT_MEANING, (
            f"{owner.__name__}.{field} is new. Give it words in {WHERE_WORDS_GO[owner]}, and a line in EXAMPLES here."
        )


@each_field
def test_each_example_changes_its_field(owner, field):
    example = EXAMPLES[owner, field]
    assert value_of(owner, field, example.without) != value_of(owner, field, example.with_it)


def statements(step):
    plan, _ = compile_plan(*prepare(deal(source(step) + POOL), Request()))
    return list(show_statements(plan.programs[PAYMENT], plan.sites))


@each_field
def test_the_compiler_acts_on_it(owner, field):
    example = EXAMPLES[owner, field]
    assert statements(example.without) != statements(example.with_it), (
        f"`{field}` changes nothing in the plan. Compile it in engine/compile: payments.py, or claims.py for a limit."
    )


@each_field
@each_language
def test_describe_has_words_for_it(owner, field, lang):
    example = EXAMPLES[owner, field]
    words = getattr(example, lang)
    assert words not in clause(example.without, lang)
    assert words in clause(example.with_it, lang), f"`wf describe` is silent. Add words to {WHERE_WORDS_GO[owner]}."


@each_field
@each_language
def test_diff_has_words_for_it(owner, field, lang):
    example = EXAMPLES[owner, field]
    changes = compare(deal(source(example.without)), deal(source(example.with_it)), lang=lang).changes
    assert len(changes) == 1, "`wf diff` must see one change. See `Canon.fields` in comparison/canon.py."
    summary = changes[0].summary
    assert getattr(example, lang) in summary, f"`wf diff` does not say what changed. See {WHERE_WORDS_GO[owner]}."
    # Quoting the whole step is a last resort. Beside a change that has its own words, this one would go unsaid.
    assert "the step goes" not in summary, f"`wf diff` has no words for it alone. See {WHERE_WORDS_GO[owner]}."


@each_field
def test_a_name_in_it_may_be_renamed(owner, field):
    text = renamed = source(EXAMPLES[owner, field].with_it)
    for name in NAMES:
        renamed = renamed.replace(name, f"new_{name}")
    comparison = compare(deal(text), deal(renamed), forced=[(name, f"new_{name}") for name in NAMES])
    assert comparison.same, f"If `{field}` holds a name, add it to `_NAMED` in comparison/canon.py."
