"""The outline of real documents against the model-labelled keys, in every format, and the shared cases."""

import re
from collections import Counter

import pytest

import waterfall_dsl as wf
from tests.documents.converting import typeset, with_chromium, with_libreoffice
from tests.documents.scoring import KEYS, document_of, letters, score
from tests.support import ROOT, shared
from waterfall_dsl.documents.blocks.load import open_document

NAMES = sorted(path.stem for path in KEYS.glob("*.toml"))


def real(name):
    shared("prospectuses")
    return document_of(name)


@pytest.mark.documents
def test_every_real_document_has_a_key():
    assert sorted(path.stem for folder in ("prospectuses", "documents") for path in shared(folder).glob("*.*")) == NAMES


@pytest.mark.documents
@pytest.mark.parametrize("name", NAMES)
def test_each_order_is_found_whole_and_no_other(name):
    assert score(name, real(name))[1:] == ([], [], [])


@pytest.mark.documents
def test_false_alarms_are_rare():
    """Blanks are left out, since the prospectuses are preliminary and do have them."""
    alarms = [one for name in NAMES for one in wf.outline(real(name)).warnings if one.code != "blank"]
    assert len(alarms) <= 3, alarms


def steps_in(path):
    """Spaces and punctuation are the printing's."""
    outline = wf.outline(path)
    orders = [[(step["label"].strip("·•●"), letters(step["text"])) for step in one["steps"]] for one in outline.orders]
    return orders, {one["term"] for one in outline.definitions}, [letters(note["text"]) for note in outline.footnotes]


@pytest.mark.documents
@pytest.mark.parametrize("name", ["amex-cards-2025-07", "verizon-2025-07"])
def test_a_prospectus_gives_the_same_outline_in_each_format(name, tmp_path):
    """LibreOffice overprints Verizon's summary in a PDF, and leaves it out of a text."""
    orders, terms, _ = steps_in(real(name))
    word = with_libreoffice(real(name), "docx", tmp_path)
    others = [with_libreoffice(word, suffix, tmp_path) for suffix in ("pdf", "txt") if name.startswith("amex")]
    for path in (word, with_chromium(real(name), tmp_path), *others):
        its_orders, its_terms, _ = steps_in(path)
        assert its_orders == orders, path.name
        assert len(terms ^ its_terms) <= len(terms) // 50, path.name


@pytest.mark.documents
@pytest.mark.parametrize("name", ["huiyi-2021-2-rating-report", "jianxin-2021-7-rating-report"])
def test_a_chinese_report_gives_the_same_outline_in_each_format(name, tmp_path):
    orders, terms, footnotes = steps_in(real(name))
    document = open_document(real(name))
    one, two = typeset(document, tmp_path / "one.fodt"), typeset(document, tmp_path / "two.fodt", columns=2)
    paths = [
        *(with_libreoffice(one, suffix, tmp_path) for suffix in ("docx", "html", "pdf")),
        with_libreoffice(two, "pdf", tmp_path),
    ]
    for path in paths:
        its_orders, its_terms, its_footnotes = steps_in(path)
        assert (its_orders, its_footnotes) == (orders, footnotes), path.name
        assert terms <= its_terms, path.name


def findings(deal, document):
    return Counter((one.status, one.summary, one.deal_line) for one in wf.verify(deal, document).findings)


@pytest.mark.parametrize("name", ["circled-numbers", "no-break-hyphens", "text-box", "tracked-move"])
def test_a_right_file_gives_the_findings_of_the_plain_text(name):
    deal = shared("faults/formats/mortgage.wf")
    assert findings(deal, shared(f"faults/formats/right-{name}.docx")) == findings(
        deal, ROOT / "samples/mortgage-circular.txt"
    )


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("circled-numbers.docx", "contradicted", "another place"),
        ("content-control.docx", "contradicted", "legal maturity"),
        ("kangxi-radicals.pdf", "contradicted", "legal maturity"),
        ("list-in-cell.docx", "contradicted", "another place"),
        ("tracked-in-table.docx", "contradicted", "maturity of A2"),
        pytest.param("scanned-page.pdf", "unread", "Page 2 is a picture", marks=pytest.mark.documents),
    ],
)
def test_a_wrong_file_is_caught(name, status, words):
    found = findings(shared("faults/formats/mortgage.wf"), shared(f"faults/formats/wrong-{name}"))
    assert any(its_status == status and words in summary for its_status, summary, _ in found)


def test_words_labels_are_those_that_libreoffice_shows():
    shown = shared("faults/formats/labels.txt").read_text("utf-8-sig").split("\n")
    blocks = open_document(shared("faults/formats/labels.docx")).blocks
    assert [block.text.string for block in blocks] == [line.strip() for line in shown if line.strip()]


def test_words_broken_at_line_ends_change_no_finding():
    plain = ROOT / "tests/data/prose/en-us-auto.txt"
    deal = plain.with_suffix(".wf")
    assert findings(deal, shared("faults/formats/hyphenated.pdf")) == findings(deal, plain)


@pytest.mark.parametrize(("folder", "usual"), [("wording-en", 6), ("wording-zh", 7)])
def test_each_case_of_wording_has_one_order_with_all_its_steps(folder, usual):
    others = {"05a-nested-same-labels": 5, "05b-decimal-labels": 4, "03-junior-hurdle": 9, "17-table": 4}
    for path in shared(f"faults/{folder}").iterdir():
        if re.match(r"\d", path.name) and path.suffix != ".wf":
            assert [len(order["steps"]) for order in wf.outline(path).orders] == [others.get(path.stem, usual)], (
                path.name
            )


def test_a_footnote_at_a_page_break_goes_with_the_step_that_calls_it():
    outline = wf.outline(shared("faults/wording-zh/10-footnote.txt"))
    steps = outline.orders[0]["steps"]
    assert [len(step["footnotes"]) for step in steps] == [0, 1, 0, 0, 0, 0, 0]
    assert (steps[1]["text"].endswith("费用；"), steps[3]["text"].endswith("的利息；")) == (True, True)
    assert [one["outcome"] for one in outline.references] == ["found"]
