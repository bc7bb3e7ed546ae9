"""Finds the orders of payment that a document tells in one sentence, with no labels."""

import re
from collections.abc import Iterator

from waterfall_dsl.documents.clauses import ClauseReader
from waterfall_dsl.documents.flat import END, Flat, Passage
from waterfall_dsl.documents.mentions import Mention
from waterfall_dsl.documents.orders import LEAST_SHARE_OF_PAYMENTS, Clause, Order, order_under, share_of_payments

_STARTS_STEP = "同顺[序位]|按比例|支付|偿[还付]|缴纳|[在若如待]|否则|剩余(?:资金|部分|款项)"


class SentenceFinder:
    def __init__(self, flat: Flat, reader: ClauseReader) -> None:
        self.flat = flat
        self.reader = reader
        self.vocabulary = reader.vocabulary
        self._next = self.vocabulary.pattern("order", "next").pattern

    def find(self) -> Iterator[Order]:
        text = self.flat.text
        for found in self.vocabulary.pattern("order", "narrative").finditer(text):
            start, end = text.rfind(END, 0, found.start()) + 1, text.find(END, found.end(), found.end() + 1200)
            sentence = self.flat.passage(found.end(), max(end, found.end()))
            if len(re.findall(f"[,;](?:{self._next})", sentence.text)) > 1:
                clauses = self._clauses(sentence, narrative=True)
                if len(clauses) > 2 and share_of_payments(clauses) >= LEAST_SHARE_OF_PAYMENTS:
                    yield order_under(
                        self.reader, self.flat.passage(max(start, found.start() - 120), found.end()), clauses
                    )
        for found in self.vocabulary.pattern("order", "sentence").finditer(text):
            start, end = text.rfind(END, 0, found.start()) + 1, text.find(END, found.end(), found.end() + 1200)
            clauses = self._clauses(self.flat.passage(found.end(), end)) if end > 0 else []
            if len(clauses) > 2 and share_of_payments(clauses) >= LEAST_SHARE_OF_PAYMENTS:
                yield order_under(self.reader, self.flat.passage(max(start, found.start() - 120), found.end()), clauses)
        for found in self.vocabulary.pattern("order", "diversion").finditer(text):
            skipped, target = (self.flat.passage(*found.span(group)) for group in (1, 2))
            clauses = [*self._clauses(skipped), Clause("", target, self.reader.read(target.text))]
            if share_of_payments(clauses) >= LEAST_SHARE_OF_PAYMENTS:
                yield order_under(
                    self.reader,
                    self.flat.passage(text.rfind(END, 0, found.start()) + 1, found.start()),
                    clauses,
                    is_diversion=True,
                )

    def _clauses(self, sentence: Passage, narrative: bool = False) -> list[Clause]:
        """Parted at its semicolons if it has several, or else at its commas. A part that pays nobody joins the next.

        One that is told with "then" and "after that" is parted only where such a word, or a verb, starts a step.
        """
        text = sentence.text
        mark = ";" if text.count(";") > 1 and not narrative else ",;"
        cuts, depth = [], 0
        for word in self.reader.words(text):
            depth += (word.text == "(") - (word.text == ")")
            starts_step = not narrative or re.match(f"{self._next}|{_STARTS_STEP}", text[word.end :])
            if word.means("mark", "break") and word.text in mark and depth <= 0 and starts_step:
                cuts.append(word.start)
        clauses: list[Clause] = []
        start = 0
        for cut in [*cuts, len(text)]:
            # After a step that takes everything on a condition, "otherwise" adds nothing.
            last = clauses[-1].reading.payments if clauses else []
            otherwise = "否则" * any(
                one.conditions and [paid.item for paid in one.mentions] == ["rest"] for one in last
            )
            # "After that" joins the steps of the sentence, and says nothing about any one of them.
            reading = self.reader.read(
                re.sub(rf"之?后$|^余下资金再?用于|^(?:{otherwise})?(?:{self._next})?", "", text[start:cut])
            )
            # "The trustee, the custodian and the servicer's fees" is one step.
            mentions = [one for payment in reading.payments for one in payment.mentions]
            if mentions and cut < len(text) and all(_is_only_a_party(one, text[start:cut]) for one in mentions):
                continue
            if (
                reading.payments
                or (cut == len(text) and not re.search(r"[详参]见", text[start:cut]))
                or not _only_leads(text[start:cut], self.reader)
            ):
                clauses.append(Clause("", sentence.part(start, cut), reading))
                start = cut + 1
        return clauses


def _is_only_a_party(mention: Mention, text: str) -> bool:
    return mention.kind in ("fee", "party") and bool(re.search("(?:机构|人|银行|师)$", text)) and "报酬" not in text


def _only_leads(text: str, reader: ClauseReader) -> bool:
    """Whether this is the start of a step, such as a condition or a first note, or an aside."""
    if text.endswith(("偿还", "偿付", "支付")):
        return False
    sections = {word.section for word in reader.words(text)}
    return (
        bool(sections & {"event", "note", "number", "grammar"})
        or "unknown" not in sections
        or bool(re.search(r"[详参]见", text))
    )
