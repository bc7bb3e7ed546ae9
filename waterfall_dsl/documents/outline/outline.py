"""Makes the outline of a document."""

from bisect import bisect_right

import attrs

from waterfall_dsl.core.limits import MAX_DOCUMENT_SIGNS
from waterfall_dsl.documents.blocks.model import Document
from waterfall_dsl.documents.blocks.sizes import check_count
from waterfall_dsl.documents.outline import slips
from waterfall_dsl.documents.outline.body import Body
from waterfall_dsl.documents.outline.lists import Listing, labelled_lists, nested
from waterfall_dsl.documents.outline.markers import find_markers
from waterfall_dsl.documents.outline.mentions import find_mentions
from waterfall_dsl.documents.outline.orders import Order, find_orders
from waterfall_dsl.documents.outline.references import Reference, Resolver
from waterfall_dsl.documents.outline.sections import Section, find_sections
from waterfall_dsl.documents.outline.sequences import thread
from waterfall_dsl.documents.outline.slips import Slip
from waterfall_dsl.documents.outline.tables import Table, find_tables
from waterfall_dsl.documents.outline.terms import Definition, find_definitions
from waterfall_dsl.documents.outline.unlabelled import titled_tables, unlabelled_lists


@attrs.frozen
class Outline:
    """Each kind of part is in the document's order. `lists` has the inner ones too."""

    body: Body
    sections: list[Section]
    lists: list[Listing]
    orders: list[Order]
    tables: list[Table]
    definitions: list[Definition]
    references: list[Reference]
    slips: list[Slip]

    def section_at(self, offset: int) -> Section | None:
        place = bisect_right(self.sections, offset, key=lambda section: section.heading.start)
        return self.sections[place - 1] if place else None


def outline_of(document: Document) -> Outline:
    body = Body(document)
    signs = sum(map(body.text.count, '(（“":：'))
    check_count(signs, MAX_DOCUMENT_SIGNS, "brackets, quotations and colons", document.name)
    sections, mentions = find_sections(body), find_mentions(body.text)
    heading_starts = [section.heading.start for section in sections]
    headings = set(heading_starts)

    markers = find_markers(body, [*(one.heading for one in sections), *(one.passage for one in mentions)])
    labelled = labelled_lists(body, thread(body, markers, heading_starts), headings)
    lists = nested(body, [*labelled, *unlabelled_lists(body, labelled, headings), *titled_tables(body)])
    orders = find_orders(body, lists, headings)
    tables, definitions = find_tables(body), find_definitions(body, sections, lists)
    resolver = Resolver(body, sections, lists, orders)
    references = [*resolver.in_text(mentions), *resolver.in_footnotes()]

    are_orders = {order.steps for order in orders}
    found = [
        *slips.missing_targets(body, references),
        *slips.broken_fields(body),
        *slips.skipped_labels(body, lists),
        *filter(None, (slips.cut_short(body, listing, listing in are_orders) for listing in lists)),
        *slips.defined_twice(definitions),
        *slips.wrong_sums(body, tables),
        *slips.blanks(body),
    ]
    found.sort(key=lambda slip: slip.place)
    return Outline(body, sections, lists, orders, tables, definitions, references, found)
