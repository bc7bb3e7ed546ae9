"""Reads a whole document into the lines of a deal.

The classes are found first, since a class is one token of every clause. Then come the orders of payment. All else is
looked up only when a line that has been read names it: an account, a fee, an event, or a defined amount.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

from waterfall_dsl.documents.outline.outline import Outline
from waterfall_dsl.documents.reading.accounts import Accounts, role_of
from waterfall_dsl.documents.reading.clauses.group_pieces import PRINCIPAL_ORDER
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader
from waterfall_dsl.documents.reading.declarations import Declarations
from waterfall_dsl.documents.reading.events import Events
from waterfall_dsl.documents.reading.facts import calls, pool
from waterfall_dsl.documents.reading.facts.assumptions import Assumptions
from waterfall_dsl.documents.reading.facts.class_terms import COUPON, FINAL, ClassTerms
from waterfall_dsl.documents.reading.facts.dates import Dates
from waterfall_dsl.documents.reading.facts.interest import Interest
from waterfall_dsl.documents.reading.facts.notes import Notes, roster_of
from waterfall_dsl.documents.reading.facts.printed import assumptions_of, tables_with_cases
from waterfall_dsl.documents.reading.facts.statements import Finder, stated
from waterfall_dsl.documents.reading.facts.variants import variants
from waterfall_dsl.documents.reading.lines import Gap, Hole, Line, heading, placeholder, string
from waterfall_dsl.documents.reading.orders import OrderReader, stated_orders
from waterfall_dsl.documents.reading.paper import Paper, Quote
from waterfall_dsl.documents.reading.restatements import merged
from waterfall_dsl.documents.reading.waterfalls import Waterfall, Waterfalls
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import classes_in, group_name
from waterfall_dsl.documents.reading.words.vocabulary import Vocabulary

_NAME = re.compile(
    r"(?<![^\W\d_])[^\W\d_]{2,8} ?20\d\d ?年第 ?[\w]{1,3} ?期[^\W\d_]{0,20}?资产支持(?:证券|专项计划)"
    r"|[^\W\d_]{2,12}第 ?\w{1,3} ?期资产支持专项计划"
    r"|(?:[A-Z][\w&.-]* ){1,6}(?:(?:Trust|TRUST),? (?:Series )?20\d\d-\w+|20\d\d-\w+ "
    r"(?:Owner Trust|PLC|B\.V\.|S\.A\.|DAC))"
)
_FIRST_PAGES = 6000


class Reading:
    """`waterfalls` is empty for a document with no order of payments. Its other terms are read all the same."""

    def __init__(self, outline: Outline, vocabulary: Vocabulary) -> None:
        paper = self.paper = Paper(outline)
        self.finder = Finder(paper, vocabulary)
        self.tables = tables_with_cases(paper)
        self._supposed = assumptions_of(paper, self.tables)
        self._variants = variants(paper, self._supposed)
        self._terms = ClassTerms(paper, self._supposed)
        stated_ones = stated_orders(paper, vocabulary)
        in_orders = [
            name for order in stated_ones for _, step in order.steps for name in classes_in(paper.sentence(step).text)
        ]
        self.roster = roster_of(self._terms, in_orders)
        self.declarations = Declarations(self.roster, paper.is_chinese)
        reader = ClauseReader(paper, self.declarations, vocabulary)

        self._orders = Waterfalls(reader, merged(OrderReader(reader).read(stated_ones), self.roster))
        self.waterfalls: list[Waterfall] = self._orders.all
        self.pool_accounts = self._orders.pool_accounts
        self.unread = [*self._orders.set_aside, *self._orders.prose.unread]
        self._events = Events(reader, [order.passage for order in stated_ones])
        self._accounts = Accounts(reader, self.finder, self.pool_accounts)
        assumptions = Assumptions(reader, self._supposed, self.tables)
        self._supposed_fees = assumptions.fees()

        finals = [one for (term, _), found in self._terms.said.items() if term == FINAL for one in found]
        self.dates = Dates(self.finder, self._supposed, finals)
        self._interest = Interest(self.finder, self.roster)
        self.notes = Notes(self._terms, self.declarations, self._variants)
        self.name = self._name()
        self.deal = self._deal_block()
        self.note_blocks = [
            self.notes.block(note, self._earns_interest(note), self._interest, self.dates) for note in self.roster.notes
        ]
        self.call = calls.call(self.finder, self.pool_accounts[-1])
        self._pools = pool.representative_lines(paper, self._supposed, self.dates.cutoff)
        self.pool = self._pool_block()
        self._assumptions = assumptions
        self._declared: dict[str, Line | None] = {}

    def _name(self) -> Quote | None:
        found = _NAME.search(self.paper.text, 0, _FIRST_PAGES)
        sentence = next(self.paper.sentences(re.escape(found[0].lower())), None) if found else None
        return (
            self.paper.quote(sentence.passage)._replace(text=self.paper.compact(found[0]))
            if found and sentence
            else None
        )

    def _deal_block(self) -> Line:
        terms = self.dates.lines()
        terms.append(self._interest.line(rolls=any(line.about == "calendar" for line in terms)))
        return Line("deal", f"deal {string(self.name.text if self.name else 'Draft')}", body=terms)

    def _earns_interest(self, note: str) -> bool:
        return self._orders.pays(note, "interest") or (not self.waterfalls and (COUPON, note) in self._terms.said)

    def _pool_block(self) -> Line:
        def code(amount: Decimal) -> str:
            return f"balance {figures.written_money(amount, self.paper.is_chinese)}"

        if self._pools:
            return Line(
                "the pool", "pool", body=[Line("way of repaying", "repayment level payment"), *self._pools[0].lines]
            )
        sizes = self.notes.sizes
        balance = stated(
            "pool's balance", [one for one in pool.balances(self.finder) if one.size in (None, *sizes[:1])], code
        )
        described = pool.table_of_flows(self.paper) or pool.summary(self.finder)
        if balance is None and not (described and described.balance):
            total = sum(filter(None, map(self.notes.balance, self.roster.notes)), Decimal(0))
            balance = placeholder(
                "pool's balance",
                code(total or Decimal(1)),
                "the pool's balance was not found, and is taken to be that of the notes",
            )
        block = Line("the pool", "pool", body=[*filter(None, [balance]), *(described.lines if described else [])])
        if not described:
            block.add(Hole(Gap.UNSTATED, "no description of the loans was read, so a run needs a file of collections"))
        return block

    def scenarios(self) -> Iterator[Line]:
        return self._assumptions.scenarios(
            self.notes, self._pools, self.call is not None, list(self._interest.floating)
        )

    def stand_in(self, about: str) -> str:
        return self._orders.stand_in(about)

    def declaration(self, name: str) -> Line | None:
        """None for a word that is no name of the reading's, and for a note, which is always declared."""
        if self._declared.get(name) is None:
            line = self._declared[name] = self._declare(name)
            for inner in line.walk() if line else ():
                self._orders.resolve(inner)
        return self._declared[name]

    def _declare(self, name: str) -> Line | None:
        declarations, groups = self.declarations, self.roster.groups()
        if name in declarations.fees:
            return self._accounts.fee(name, self._supposed_fees.get(name))
        if name in declarations.lines:
            return declarations.lines[name]
        if name in declarations.parties:
            party = declarations.parties[name]
            return Line(name, heading("party", name, party.title, role_of(party)))
        if name in declarations.hurdles:
            return self._accounts.hurdle(name)
        if name in groups:
            title = next((title for class_, title in self.roster.titles.items() if group_name(class_) == name), "")
            return Line(name, f"{heading('group', name, title)} = {', '.join(groups[name])}")
        if name == PRINCIPAL_ORDER:
            return self._orders.principal_order
        if name == "revolving":
            return self._events.revolving()
        return self._events.block(name) if name in declarations.limbs else self._declare_named(name)

    def _declare_named(self, name: str) -> Line | None:
        named = self.declarations.named.get(name)
        match named and named.kind:
            case "ACCOUNT" if named:
                lines = [line for waterfall in self.waterfalls for line in waterfall.line.body]
                return self._accounts.account(
                    named,
                    any(re.search(rf"(?:fill|excess to) {name}\b", line.code) for line in lines)
                    or name in self._orders.prose.released,
                )
            case "EVENT":
                return self._events.block(name)
            case "LEDGER" if named:
                return self._accounts.ledger(named)
            case "FACILITY" if named:
                return self._accounts.facility(named)
        return None

    def events_defined(self) -> list[str]:
        """Those whose limbs the document lists, whether or not a step that was read turns on them."""
        return self._events.defined
