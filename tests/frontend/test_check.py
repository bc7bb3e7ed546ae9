"""Each fault is one edit to a sound deal. It must give exactly one error, at the edit, with a way to fix it."""

import re
import subprocess
import sys

import pytest

from tests.support import ROOT, codes, read
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.core.text import width
from waterfall_dsl.syntax.parser import parse

SOUND = (ROOT / "deals/examples/starter.wf").read_text(encoding="utf-8").split("\nexpect")[0]
END = "\nscenario base"


def added(declaration):
    return END, f"\n{declaration}{END}"


FAULTS = [
    # Syntax
    ("wf 1", "", "version", "`wf 1`"),
    ("wf 1", "wf 2", "version", "later release"),
    ("coupon   2.40%", "cupon 2.40%", "syntax", "Did you mean `coupon`?"),
    ("legal maturity", "legal maturty", "syntax", "Did you mean `legal maturity`?"),
    ("(a) pay tax then servicing", "(a) pay pro rta tax, servicing", "syntax", "Did you mean `pro rata`?"),
    ("(a) pay tax then servicing", "(a) pay tax, servicing", "syntax", "`pro rata A, B` or `A then B`"),
    ("(a) pay tax then servicing", "(a) pay tax up to 5 then servicing", "syntax", "use brackets"),
    ("(b) pay servicing", "(b) payservicing", "syntax", "`pay`"),
    ("prepay 10% a year", "prepya 10% a year", "syntax", "Did you mean `prepay`?"),
    ("waterfall enforcement", "waterfal enforcement", "syntax", "Did you mean `waterfall`?"),
    ("0.365% assumed", "0.365% asumed", "syntax", "assumed"),
    ("1.5亿\n}", "1.5亿", "syntax", "Add `}`"),
    ('"次级"', '"次级', "syntax", "Close it"),
    ("3.26% of pool.interest", "(3.26% of pool.interest", "syntax", "`)`"),
    ("8.5亿", "8.5w", "bad-number", "万"),
    ("8.5亿", "85,00万", "ambiguous-number", "threes"),
    ("3.26% of pool.interest", "max(100,200)", "ambiguous-number", "`100, 200`"),
    ("3.26% of pool.interest", "by year (100,200)", "ambiguous-number", "`100, 200`"),
    ("8.5亿", "100.001", "bad-number", "2 decimals"),
    ("8.5亿", "99999999999亿", "limit", "unit"),
    ("3.26% of pool.interest", "(" * 60 + "1" + ")" * 60, "limit", "`let`"),
    ("(b) pay servicing", "(b) pay servicing if acceleration", "syntax", "comes first"),
    ("(b) pay servicing", "(b) pay 5万 to Sub", "syntax", "`pay rest to X up to 5万`"),
    ("tax then servicing", "tax and servicing", "syntax", "`A then B`"),
    ("3.26% of pool.interest", "12万 per year", "syntax", "`a year`"),
    (*added("note B-1 { balance 1 }"), "syntax", "no hyphen"),
    ("level payment", "等额本息", "syntax", "`level payment`"),
    ("for 5 business days", "for 3 periods", "syntax", "`each of last"),
    ("of pool.interest", "of pool.interest + pool.recoveries", "ambiguous-order", "(pool.interest + pool.recoveries)"),
    ("(e) move to principal", "move to principal", "ambiguous-order", "`if acceleration:`"),
    ("3.26% of pool.interest", "12万 a year once", "conflict", "Leave out"),
    ("3.26% of pool.interest", "-1万", "bad-number", "`takes in`"),
    ("2.40%", "2.40% a year", "wrong-type", "leave out `a year`"),
    ("cumulative_default_rate", "cumulative_defaults", "wrong-type", "`pool.cumulative_default_rate`"),
    # Names
    ("(b) pay servicing", "(b) pay servcing", "unknown-name", "Did you mean `servicing`?"),
    ("of pool.interest", "of pool.intrest", "unknown-name", "Did you mean `interest`?"),
    ("is servicer", "is service", "unknown-name", "Did you mean `servicer`?"),
    ("china_interbank", "china", "unknown-name", "china_interbank"),
    ("CNY", "RMB", "unknown-name", "Did you mean `CNY`?"),
    ("if acceleration:", "if date > closing:", "unknown-name", "`deal.closing`"),
    ("prepay 10% a year", "declare originator_insolvncy on 2026-01-01", "unknown-name", "originator_insolvency"),
    ("revenue(c), deb", "revenue(z), deb", "unknown-step", "(a), (b)"),
    ("(f) pay rest to Sub", "(f) pay Sub", "wrong-kind", "`repay Sub`"),
    ("(b) pay servicing", "(a) pay servicing", "duplicate", "no label"),
    ("coupon   2.40%", "coupon 2.40%; coupon 3%", "duplicate", "Keep one"),
    (*added("party tax"), "duplicate", "Rename"),
    (*added("party rest"), "reserved-name", "another name"),
    # Types
    ("2.40%", "4.5", "wrong-type", "`4.5%`"),
    ("3.26% of pool.interest", "pool.interest * A.balance", "wrong-type", "a rate or a number"),
    ("3.26% of pool.interest", "3.26%", "wrong-type", "share of"),
    ("(2%, 3%, 4%)", "(2, 3, 4)", "wrong-type", "%"),
    ("if acceleration:", "if A.balance:", "wrong-type", "Compare"),
    ("8.5亿", "pool.balance", "not-fixed", "original balances"),
    ("3.26% of pool.interest", "10% of due", "unknown-name", "only in a limit"),
    # Dates
    ("2042-02-26", "2042-02-30", "impossible-date", "year, month, day"),
    ("2042-02-26", "2024-02-26", "impossible-date", "dates"),
    ("cutoff          2025-01-01", "cutoff 2025-02-27", "impossible-date", "dates"),
    ("from 2025-03-26", "from 2025-01-26", "impossible-date", "dates"),
    ("from 2025-03-26", "from 2025-03-25", "impossible-date", "`pay on DATE`"),
    ("monthly on last day from", "monthly from", "impossible-date", "`on last day`"),
    ("2.40%", "2.40%; expected 2050-01-26", "impossible-date", "dates"),
    (", following", "", "missing-term", "`no roll`"),
    (", unadjusted", "", "missing-term", "`adjusted`"),
    # The flow of cash
    ("(f) pay rest to Sub", "(f) pay rest to Sub\n(g) repay Sub", "unreachable-step", "Move it higher"),
    ("(b) pay servicing", "(b) pay servicing\npay tax", "unreachable-step", "Move it higher"),
    ("(e) move", "(x) if acceleration: repay Sub\n(e) move", "unreachable-step", "Move it higher"),
    ("if acceleration:", "if default:", "unreachable-step", "conditions"),
    ("if acceleration:", "if date < 2026-01-01 and date > 2027-01-01:", "unreachable-step", "conditions"),
    (*added("fee audit = 5万"), "never-paid", "`pay audit`"),
    (*added("note B { balance 0.01 }"), "never-paid", "`repay B`"),
    ("1.5亿", "1.5亿; coupon 4%", "never-paid", "`pay interest on Sub`"),
    ("from income unless default", "from income", "competing-waterfalls", "opposite conditions"),
    ("pool.principal, pool.recoveries", "pool.collections", "duplicate", "one account"),
    ("revenue(c), deb", "revenue(f), deb", "conflict", "End the range"),
    ("(d) if acceleration: move rest to principal", "(d) if acceleration: move rest to income", "conflict", "`from`"),
    ("(b) pay servicing", "(b) pay servicing\nfill principal", "undefined-figure", "Give it one"),
    ("(a) pay tax then servicing", "(a) pay split (50%: tax, 40%: servicing) until all are paid", "bad-shares", "100%"),
    ("(a) pay tax then servicing", "(a) pay split (50%: tax, 50%: servicing)", "ambiguous-order", "until one"),
    ("(a) pay tax then servicing", "(a) pay pro rata tax, servicing, tax", "duplicate", "two steps"),
    # Circles and timing
    (*added("let x = y + 1\nlet y = x"), "circular", "Break"),
    ("3.26% of pool.interest", "tax.due", "circular", "`previous`"),
    ("declared originator_insolvency", "not acceleration", "circular", "`previous`"),
    ("0.365% assumed", "servicing_rate", "circular", "Break"),
    (*added("scenario x extends x {}"), "circular", "Break"),
    ("if acceleration:", "if A.balance after trial > 0:", "circular", "named trial"),
    ("declared originator_insolvency", "A.paid = 0", "too-early", "`previous A.paid`"),
    # The pool and scenarios
    ("(40%, 30%, 20%, 10%)", "(40%, 30%)", "bad-shares", "100%"),
    ("default timing (40%, 30%, 20%, 10%)", "", "missing-term", "default timing"),
    ("prepay 10% a year", "prepay 110% a year", "bad-number", "100%"),
    ("prepay 10% a year", "prepay 10% CDR", "wrong-type", "`CPR`"),
    ("term       15 years", "loans 9亿 for 15 years", "bad-total", "units"),
]


@pytest.mark.parametrize(
    ("old", "new", "code", "hint"), FAULTS, ids=[f"{fault[2]}: {fault[1][:30]!a}" for fault in FAULTS]
)
def test_fault(old, new, code, hint):
    assert old in SOUND
    errors = [one for one in read(SOUND.replace(old, new, 1)).diagnostics if one.severity == "error"]
    assert codes(errors) == [code], "\n".join(map(str, errors))
    assert hint in errors[0].hint
    assert errors[0].line > 0


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("8.5亿", "85亿", "notes-exceed-pool"),
        (*added("input forgotten = 1%"), "unused"),
        ("8.5亿", "85,000", "doubtful"),
        ("declared originator_insolvency", "date = 2026-04-27", "doubtful"),
        ("3.26% of pool.interest", "20% of (pool.cumulative_collections - 1亿)", "doubtful"),
        ("2.40%", "2.40%; schedule repaying 100万 monthly", "unused"),
        ("from income, principal if default", "from income if default", "no-waterfall"),
        ("principal if default", "principal if default and acceleration", "no-waterfall"),
        (*added("account held opening 5万\nlet left = held.balance\nexpect { left > 0 }"), "trapped-cash"),
    ],
)
def test_warning(old, new, code):
    reading = read(SOUND.replace(old, new, 1))
    assert [(one.severity, one.code) for one in reading.diagnostics] == [("warning", code)]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("2025-04-27: 1亿, 2026-04-26: 0", "only from the next one"),
        ("2025-04-26: 1亿, 2025-05-26: 1亿", "never reach 0"),
    ],
)
def test_a_schedule_that_was_probably_miscopied(table, words):
    text = SOUND.replace("2.40%", f"2.40%; schedule ({table})").replace("repay A then", "repay A to schedule then", 1)
    assert [words in one.message for one in read(text).diagnostics] == [True]


def test_one_pass_finds_errors_of_every_stage():
    text = (
        SOUND.replace("coupon   2.40%", "coupon 2.4")
        .replace("is tax ", "iz tax ")
        .replace("by year (2%", "by year (2%%")
    )
    text = text.replace("(f) pay rest to Sub", "(f) pay rest to Sub\n(g) repay Sub").replace(*added("fee audit = 5万"))
    text = text.replace("prepay 10%", "prepay fast")
    assert codes(read(text).diagnostics) == [
        "wrong-type",
        "syntax",
        "syntax",
        "unreachable-step",
        "never-paid",
        "unknown-name",
    ]


def test_the_caret_lines_up_under_chinese_text():
    (found,) = read(SOUND.replace("= 3.26% of pool.interest", "= 3.26% of 资产池.interest")).diagnostics
    _, source, carets, _ = str(found).split("\n")
    assert carets.index("^") == width(source[: source.index("资产池")])
    assert carets.count("^") == 6


def test_conditions_that_cover_every_state_between_them_raise_no_alarm():
    text = SOUND.replace("unless default", "if A.balance > 0 and date < 2030-01-01")
    assert (
        read(text.replace("principal if default", "principal if A.balance = 0 or 2030-01-01 <= date")).diagnostics == ()
    )


def full_width(match):
    return f"“{match[1]}”" if match[1] else "\u3000" if match[0].isspace() else chr(ord(match[0]) + 0xFEE0)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: re.sub(r'"(.*?)"|[(),:%{}=]|  ', full_width, text),
        lambda text: re.sub(r"#.*", "", text).replace(", ", ",\n    "),
        lambda text: text.replace(", following", " following").replace(", crediting", " crediting"),
    ],
)
def test_layout_and_width_of_punctuation_do_not_change_the_tree(rewrite):
    (before, _), (after, errors) = parse(Source("", SOUND)), parse(Source("", rewrite(SOUND)))
    assert (after, errors) == (before, [])


def test_names_may_be_chinese():
    text = re.sub(r"\bSub\b", "次级档", SOUND).replace("deficiency", "违约补足")
    assert list(read(text).require().notes) == ["A", "次级档"]


def test_formulas_that_multiply_one_another_are_refused():
    lets = "\n".join(f"let x{n + 1} = x{n} + x{n}" for n in range(30))
    assert "limit" in codes(read(SOUND.replace(*added(f"let x0 = 1\n{lets}"))).diagnostics)


def test_check_loads_neither_numpy_nor_holidays():
    code = "import sys, waterfall_dsl as wf; wf.check('huiyi-2021-2'); print({'numpy', 'holidays'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"


def test_a_citation_may_be_in_curly_quotes():
    source = (ROOT / "deals/examples/minimal.wf").read_text("utf-8")
    assert read(source + "let x cite “第3.2条” = 1\n").deal.lets["x"].heading.cite == "第3.2条"
