"""The layout, rule by rule, and the promise that nothing else changes."""

import re
from random import Random
from textwrap import dedent

import pytest

from tests.strategies import Maker
from tests.support import ROOT, codes
from waterfall_dsl.core.diagnostics import InputError, Source
from waterfall_dsl.syntax.formatting import formatter
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.parser import parse

SHIPPED = sorted([*ROOT.glob("deals/**/*.wf"), *ROOT.glob("samples/*.wf")])


def tidy(text):
    return formatter.formatted(Source("deal.wf", text))


def tree(text):
    file, errors = parse(Source("deal.wf", text))
    assert not errors, f"{text}\n{errors[0]}"
    return file


LINES = [
    ("let  x=-1+2*( a.b-3 )/max( 1 ,2 )", "let x = -1 + 2 * (a.b - 3) / max(1, 2)"),
    ("let x : rate = A.expected ( 0% ) - - 1", "let x: rate = A.expected(0%) - -1"),
    ("let x = a==b or c≥d or e≤f or g≠h", "let x = a = b or c >= d or e <= f or g != h"),
    ("fee f = 1 act / 365 half - yearly", "fee f = 1 act/365 half-yearly"),
    ("scenario s{coupon A + 5bp;index i - 1%}", "scenario s { coupon A +5bp; index i -1% }"),
    ("trial t { skip w (a)(i) to w (1.2) }", "trial t { skip w(a)(i) to w(1.2) }"),
    ("note A {balance 1, coupon 2% expected 2025/1/1;}", "note A { balance 1; coupon 2%; expected 2025/1/1 }"),
    ("scenario s {\n\n}", "scenario s {}"),
    ("event e when ( late )", "event e when ( late )"),
    ("event e when ( a or b )", "event e when (a or b)"),
    ('note A "a"   cite"1"{balance 1 assumed cite "2"}', 'note A "a" cite "1" { balance 1 assumed  cite "2" }'),
    ("note A { balance 1, assumed coupon 2% }", "note A { balance 1 assumed; coupon 2% }"),
    ("let　x　“甲（一），　乙”＝max（１，　2％）＃ 注：（一）　", 'let x "甲（一），　乙" = max(1, 2%)  # 注：（一）'),
    ('party p “a "b"” "“c”" cite ＂表１；#＂', 'party p “a "b"” "“c”" cite "表１；#"'),
]

PASSAGES = {
    "blank lines and semicolons": """
        ¶
        wf 1; let a = 1
        ¶
        ¶
        note A
        {
        ¶
        balance 1; coupon 2%
        ¶
        ¶
        # last
        ¶
        }
        =>
        wf 1
        let a = 1
        ¶
        note A {
          balance  1
          coupon   2%
        ¶
          # last
        }
        """,
    "headings, by display width": """
        fee tax "税收" is tax = 1
        fee servicing "Servicer" is servicer = 2
        fee x "a title that is far longer than the others" is other = 3
        =>
        fee tax       "税收"     is tax      = 1
        fee servicing "Servicer" is servicer = 2
        fee x         "a title that is far longer than the others" is other = 3
        """,
    "labels and comments": """
        waterfall w from a,
        b {
        (9) pay 甲 # one
        pay b then
        c
        (10) pay rest to c # two
        (afterwards) pay d
        }
        =>
        waterfall w from a,
            b {
          (9)  pay 甲         # one
               pay b then
                 c
          (10) pay rest to c  # two
          (afterwards) pay d
        }
        """,
    "tables and broken lines": """
        note A { assumed
        coupon 1%,
        floored at 0%
        schedule ( # targets
        2025-01-01: 5,
        # paid off
        2026-01-01: 0
        )
        }
        =>
        note A { assumed
          coupon    1%,
                    floored at 0%
          schedule  (  # targets
            2025-01-01: 5,
            # paid off
            2026-01-01: 0
          )
        }
        """,
    "figures, and a block in a block": """
        position p on 2025-01-01 {
        A.balance=1
        Sub.balance=2
        pool {
        loans 5万 for 1 year
        loans 1,000万 for 2 years
        }}
        =>
        position p on 2025-01-01 {
          A.balance   = 1
          Sub.balance = 2
          pool {
            loans      5万 for 1 year
            loans  1,000万 for 2 years
          }
        }
        """,
}


@pytest.mark.parametrize(("written", "expected"), LINES)
def test_spacing_and_punctuation(written, expected):
    assert tidy(written) == tidy(expected) == f"{expected}\n"


@pytest.mark.parametrize("name", PASSAGES)
def test_layout(name):
    written, expected = dedent(PASSAGES[name]).replace("¶", "").split("=>\n")
    assert tidy(written) == tidy(expected) == expected


def test_a_file_with_no_declarations():
    assert (tidy(" \n\n"), tidy("  # only this")) == ("", "# only this\n")


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_deals_are_formatted(path):
    text = path.read_text(encoding="utf-8")
    assert tidy(text) == text, f"run `wf fmt {path}`"


def respaced(text, random):
    """The same words on the same lines, typed carelessly with a Chinese input method."""

    def retype(match):
        word = match[0]
        if match.lastgroup == "SPACE":
            return random.choice([" ", "   ", "\t", "\u3000"])
        if match.lastgroup == "TEXT" and not re.search("[“”]", word):
            return random.choice([word, f"“{word[1:-1]}”"])
        if word in "(),:;{}=+" and random.random() < 0.5:
            word = chr(ord(word) + 0xFEE0)
        if match[0] in "\n,:;{}=+":
            word += random.choice(["", "  "])
        return word

    return grammar().scanner.sub(retype, text)


def annotated(text, random):
    """With comments, marks, blank lines and breaks wherever the language allows them."""

    def add(match):
        note = f"# 注（{match.start()}）：“assumed”; {{"
        if match[0] == "\n":
            return random.choice(["\n", "\n", "\n\n\n", ";", f" {note}\n", f"\n{note}\n"])
        if match[0] in (",", "then", "and", "or", "+", "=", ":", "{"):
            return match[0] + random.choice(["", "", "", "\n ", f"{note}\n ", f"\n\n{note}\n "])
        if match.lastgroup in ("DATE", "TEXT") or match[0] == "}":
            return match[0] + random.choice(["", "", " assumed", f' cite "表（{match.start()}）"'])
        return match[0]

    return grammar().scanner.sub(add, text)


def assert_only_the_layout_changes(text, random):
    assert tidy(respaced(text, random)) == tidy(text)
    mangled = respaced(annotated(text, random), random)
    result = tidy(mangled)
    before, after = tree(mangled), tree(result)
    assert after == before
    assert [span.text for span in after.comments] == [span.text.rstrip() for span in before.comments]
    assert tidy(result) == result
    assert not re.search(r"[ \t]\n|\n\n\n", result)


@pytest.mark.parametrize("seed", range(8))
def test_generated_deals(seed):
    random = Random(seed)
    assert_only_the_layout_changes(Maker(random).make().text, random)


def one_of_each_rule():
    """For each rule of the grammar, the shortest declaration that uses it."""
    rules = grammar().parser.rules
    samples = {"NAME": "x", "NUMBER": "1", "DATE": "2025-01-01", "TEXT": '"t"', "LABEL": "(a)", "_NL": "\n"}
    shortest = {name: [word] for name, word in (samples | grammar().keywords).items()}

    def spelt(symbols):
        return [word for symbol in symbols for word in shortest[symbol.name]]

    # A rule can be spelt only after those that it uses, so it takes several rounds to reach them all.
    shortest_first = sorted(rules, key=lambda rule: len(rule.expansion))
    for _ in range(30):
        for rule in shortest_first:
            if rule.origin.name not in shortest and all(symbol.name in shortest for symbol in rule.expansion):
                shortest[rule.origin.name] = spelt(rule.expansion)
    # For each rule: the words before and after it in a declaration. `reached` grows as the loop goes through it.
    around = {"_declaration": ([], [])}
    reached = list(around)
    for name in reached:
        before, after = around[name]
        for rule in (rule for rule in rules if rule.origin.name == name):
            yield " ".join([*before, *spelt(rule.expansion), *after])
            for place, symbol in enumerate(rule.expansion):
                if not symbol.is_term and symbol.name not in around:
                    left, right = spelt(rule.expansion[:place]), spelt(rule.expansion[place + 1 :])
                    around[symbol.name] = (before + left, right + after)
                    reached.append(symbol.name)


def test_every_construct():
    by_kind = {}
    for text in one_of_each_rule():
        file, errors = parse(Source("", text))
        if errors:
            continue
        for node in file.declarations[0].walk():
            by_kind.setdefault((node.kind, node.text), text)
    keywords = {word for word in grammar().keywords.values() if any(word in text for text in by_kind.values())}
    assert keywords == set(grammar().keywords.values())
    assert_only_the_layout_changes("\n".join(dict.fromkeys(by_kind.values())), Random(0))


SOUND = 'note A {\nbalance 1 assumed # why\ncoupon 2% cite "p. 3"\n}\n'


@pytest.mark.parametrize(
    "fault",
    [
        lambda text: text.replace("2%", "3%"),
        lambda text: text.replace(" assumed", ""),
        lambda text: text.replace(" assumed", "").replace("2%", "2% assumed"),
        lambda text: text.replace("p. 3", "p. 4"),
        lambda text: text.replace("# why", ""),
        lambda text: text.replace("# why", "").replace("\n}", " # why\n}"),
        lambda text: text.replace("}", ""),
        lambda text: text + "party p\n",
        lambda text: text + "# more\n",
    ],
)
def test_a_fault_in_the_layout_is_refused_and_nothing_is_written(fault, monkeypatch, cli, write):
    sound_layout = formatter.laid_out
    monkeypatch.setattr(formatter, "laid_out", lambda file: fault(sound_layout(file)))
    path = write("deal.wf", SOUND)
    status, _, messages = cli("fmt", path)
    assert status == 2
    assert "error[output]: formatting would change" in messages
    assert path.read_text(encoding="utf-8") == SOUND


def test_every_syntax_error_is_raised():
    with pytest.raises(InputError) as raised:
        tidy("fee a =* 1\nnote A { colour 1 }\n")
    assert codes(raised.value.diagnostics) == ["syntax", "syntax"]
