"""An outline as JSON, and as text for a terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.core.text import plural, suggestion, width, wrap
from waterfall_dsl.documents.blocks.text import Place
from waterfall_dsl.documents.outline.lists import Item
from waterfall_dsl.documents.outline.orders import Order
from waterfall_dsl.documents.outline.outline import Outline
from waterfall_dsl.documents.outline.references import Reference
from waterfall_dsl.documents.outline.slips import Slip
from waterfall_dsl.documents.outline.tables import Table
from waterfall_dsl.documents.outline.terms import Definition, Glossary

_MOST_SHOWN = 40
_DEEPEST_LOOK_UP = 200


class OutlineReport:
    def __init__(self, outline: Outline) -> None:
        self.outline, self.body, self.document = outline, outline.body, outline.body.document
        self.glossary = Glossary(outline.definitions)

    def as_json(self, term: str | None = None) -> dict[str, Any]:
        outline, body = self.outline, self.body
        return {
            "pages": len(self.document.printed_numbers),
            "orders": [self._order(order) for order in outline.orders],
            "definitions": self._definitions(term),
            "sections": [
                {"title": one.title, "level": one.level, **self._where(body.place(one.heading.start))}
                for one in outline.sections
            ],
            "tables": [self._table(table) for table in outline.tables],
            "footnotes": [
                {"label": one.label, "text": one.text.string, **self._where(one.text.place)}
                for one in self.document.footnotes
            ],
            "references": [self._reference(reference) for reference in outline.references],
            "warnings": (*self.document.warnings, *map(self._warning, outline.slips)),
        }

    def _where(self, place: Place) -> dict[str, Any]:
        return {"page": place.page, "printed_page": self._printed(place.page), "line": place.line}

    def _printed(self, page: int) -> str:
        numbers = self.document.printed_numbers
        return numbers[page - 1] if page <= len(numbers) else ""

    def _order(self, order: Order) -> dict[str, Any]:
        start = order.steps.passage.start
        section = self.outline.section_at(start)
        return {
            "title": self.body.words(order.title),
            "section": section.title if section else "",
            **self._where(self.body.place(start)),
            "steps": [self._step(item) for item in order.steps.items],
        }

    def _step(self, item: Item) -> dict[str, Any]:
        return {
            "label": item.label,
            "text": self.body.words(item.passage),
            **self._where(self.body.place(item.start)),
            "footnotes": [note.text.string for note in self.body.footnotes(item.passage)],
        }

    def _definitions(self, term: str | None) -> list[dict[str, Any]]:
        definitions = self.outline.definitions if term is None else [one for _, one in self._looked_up(term)]
        return [
            {"term": one.term, "text": one.text, **self._where(one.place), "how": one.how.value} for one in definitions
        ]

    def _looked_up(self, term: str) -> list[tuple[int, Definition]]:
        """Every definition of it, each with the terms that it uses, and theirs. The number is how deep each is."""
        own = self.glossary.look_up(term)
        if not own:
            hint = suggestion(term, self.glossary.by_term, "Leave out --term to list those that it defines.")
            raise refuse("unknown-name", f"the document does not define “{term}”", self.document.name, hint)
        found: list[tuple[int, Definition]] = []
        seen = {definition.term for definition in own}

        def add(definition: Definition, depth: int) -> None:
            found.append((depth, definition))
            # All of a definition's own terms go under it, and not under the first of them that also uses one.
            unseen = [used for used in self.glossary.used_by(definition) if used not in seen]
            seen.update(unseen)
            for used in unseen if depth < _DEEPEST_LOOK_UP else ():
                add(self.glossary.look_up(used)[0], depth + 1)

        for definition in own:
            add(definition, 0)
        return found

    def _table(self, table: Table) -> dict[str, Any]:
        where = self._where(table.grid.place)
        return {"title": table.title, "unit": table.unit, **where, "headings": table.headings, "rows": table.rows}

    def _reference(self, reference: Reference) -> dict[str, Any]:
        pages = [self.body.place(target.start).page for target in reference.targets]
        where = self._where(self.body.place(reference.at))
        return {
            "text": reference.words,
            **where,
            "outcome": reference.outcome.value,
            "target_page": min(pages, default=None),
        }

    def _warning(self, slip: Slip) -> Diagnostic:
        line = slip.place.line if self.document.has_lines else 0
        return Diagnostic(
            "warning",
            slip.code,
            f"{self._page(slip.place)}: {self._message(slip)}",
            slip.hint,
            self.document.name,
            line,
        )

    def _message(self, slip: Slip) -> str:
        return f"{slip.message} on {self._page(slip.other)}" if slip.other else slip.message

    def _page(self, place: Place) -> str:
        """A text with no pages has its lines."""
        if len(self.document.printed_numbers) == 1 and self.document.has_lines:
            return f"line {place.line}"
        printed = self._printed(place.page)
        own_number = f" [{printed}]" if printed not in ("", str(place.page)) else ""
        if self.document.kind == "word":
            # Its pages are only as Word last saved them, if it did.
            return f"page {place.page}{own_number}, ¶{place.line}"
        return f"page {place.page}{own_number}{' (OCR)' if place.page in self.document.recognised else ''}"

    def term_as_text(self, term: str, columns: int, everything: bool) -> list[str]:
        found, lines = self._looked_up(term), []
        deepest = len(found) if everything else 1
        for depth, definition in (pair for pair in found if pair[0] <= deepest):
            indent = "    " * min(depth, 6)
            lines.append(f"{indent}{definition.term}, {self._page(definition.place)}")
            lines += [*_wrapped(definition.text, f"{indent}  ", columns), ""]
        if further := [definition.term for depth, definition in found if depth > deepest]:
            lines += _wrapped(
                f"Those use {plural(len(further), 'more term')}, which --all shows: {', '.join(further)}.", "", columns
            )
        return lines[:-1] if not lines[-1] else lines

    def as_text(self, columns: int, everything: bool) -> list[str]:
        most = len(self.body.text) if everything else _MOST_SHOWN
        parts = {
            "Orders of payment": list(self._orders_as_text(columns, everything)) or ["  None was found."],
            "Slips in the document": list(self._slips_as_text(columns, most)) or ["  None was found."],
            "Sections": self._sections_as_text(columns, most),
            "Tables": self._tables_as_text(columns, most),
            "Defined terms": self._terms_as_text(columns, most),
        }
        lines = list(self._summary(columns))
        for heading, part in parts.items():
            lines += ["", heading, *part] if part else []
        return lines

    def _summary(self, columns: int) -> Iterator[str]:
        outline, printed = self.outline, self.document.printed_numbers
        counts = {"page": len(printed), "section": len(outline.sections), "list": len(outline.lists)}
        counts |= {"table": len(outline.tables), "defined term": len(self.glossary.by_term)}
        counts["footnote"] = len(self.document.footnotes)
        yield from _wrapped(", ".join(plural(count, noun) for noun, count in counts.items()) + ".", "", columns)
        if any(number not in ("", str(page)) for page, number in enumerate(printed, start=1)):
            yield "Pages count from the start of the file. The number that is printed on one follows in brackets."

    def _orders_as_text(self, columns: int, everything: bool) -> Iterator[str]:
        for number, order in enumerate(self.outline.orders, start=1):
            start, items = order.steps.passage.start, order.steps.items
            section = self.outline.section_at(start)
            under = f", under {section.title}" if section else ""
            yield _cut(
                f"  {number}. {plural(len(items), 'step')}, {self._page(self.body.place(start))}{under}", columns
            )
            yield from _wrapped(self.body.words(order.title), "     ", columns)
            for item in items:
                label = f"{item.label}," if item.label.isalpha() and item.label.isascii() else item.label or "-"
                words = f"{label} {self.body.words(item.passage)}"
                yield from _fitted(words, " " * 7, columns, everything)
                for note in self.body.footnotes(item.passage):
                    words = f"footnote {note.label}: {note.text.string}"
                    yield from _fitted(words, " " * 11, columns, everything)

    def _slips_as_text(self, columns: int, most: int) -> Iterator[str]:
        """Blanks come last, so that a preliminary document's do not bury the others."""
        slips = sorted(self.outline.slips, key=lambda slip: slip.code == "blank")
        for slip in slips[:most]:
            first, *others = wrap(f"{self._page(slip.place)}: {self._message(slip)}", columns - 4)
            yield from (f"  {first}", *(f"    {line}" for line in others))
        yield from _more(len(slips) - most)

    def _sections_as_text(self, columns: int, most: int) -> list[str]:
        """As many levels as fit, and a few more if the top ones are only a cover's."""
        sections = self.outline.sections
        shown = sections
        for level in sorted({section.level for section in sections}):
            shown = [section for section in sections if section.level <= level]
            if len(shown) > most // 2:
                break
        rows = [("  " * (one.level - 1) + one.title, self.body.place(one.heading.start)) for one in shown[: 2 * most]]
        return self._placed(rows, columns) + _more(len(sections) - len(rows))

    def _tables_as_text(self, columns: int, most: int) -> list[str]:
        rows = []
        for table in self.outline.tables[: most // 2]:
            name = table.title or " | ".join(filter(None, table.headings)) or table.rows[0][0]
            unit = f", in {table.unit.removeprefix('in ')}" if table.unit not in name else ""
            rows.append((f"{plural(len(table.rows), 'row')}{unit}: {name}", table.grid.place))
        return self._placed(rows, columns) + _more(len(self.outline.tables) - len(rows))

    def _terms_as_text(self, columns: int, most: int) -> list[str]:
        terms = list(self.glossary.by_term.items())
        if len(terms) <= most:
            return self._placed([(term, definitions[0].place) for term, definitions in terms], columns)
        some = ", ".join(term for term, _ in terms[:most])
        return [*_wrapped(some, "  ", columns), *_more(len(terms) - most)]

    def _placed(self, rows: Sequence[tuple[str, Place]], columns: int) -> list[str]:
        pages = [self._page(place) for _, place in rows]
        widest = max(map(len, pages), default=0)
        return [_cut(f"  {page:<{widest}}  {text}", columns) for page, (text, _) in zip(pages, rows, strict=True)]


def _wrapped(text: str, indent: str, columns: int) -> list[str]:
    return [indent + line for line in wrap(text, columns - len(indent))]


def _fitted(text: str, indent: str, columns: int, is_whole: bool) -> list[str]:
    return _wrapped(text, indent, columns) if is_whole else [_cut(indent + text, columns)]


def _cut(text: str, columns: int) -> str:
    text = text[: columns + 1]
    if width(text) <= columns:
        return text
    while width(text) >= columns:
        text = text[:-1]
    return f"{text}…"


def _more(count: int) -> list[str]:
    return [f"  and {count} more, which --all lists."] if count > 0 else []
