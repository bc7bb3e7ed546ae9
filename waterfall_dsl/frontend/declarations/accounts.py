"""Reads an account: what it receives, what it earns, and the cash that passes through it outside any waterfall."""

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.core.value_types import Type
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.formulas.references import dotted_path
from waterfall_dsl.frontend.known_rules import require_known
from waterfall_dsl.model.deal import Terms
from waterfall_dsl.model.figures import POOL_CASH, POOL_SUMS
from waterfall_dsl.model.parties import Account, Earnings, Inflow, OwnShare, Receipt
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node


class AccountReader:
    def __init__(self, formulas: Elaborator, terms: Terms) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self.terms = terms

    def account(self, node: Node) -> Account:
        terms = self.scope.terms(node, ["opening", "target", "earns", "pays_directly"], ["receives", "takes_in"])
        receipts: list[Receipt] = []
        net_of: tuple[str, ...] = ()
        for term in terms.all("receives"):
            receipts += self._receipts(term)
            if fees := term.find("net_of"):
                with self.scope.reporting():
                    net_of += self.scope.resolve_all(fees[0], "fee")
        earns = None
        if interest := terms.get("earns"):
            with self.scope.reporting():
                earns = self._earnings(interest)
        inflows = []
        for term in terms.all("takes_in"):
            with self.scope.reporting():
                inflows.append(self._inflow(term))
        pays_directly: tuple[str, ...] = ()
        if paid := terms.get("pays_directly"):
            with self.scope.reporting():
                pays_directly = self.scope.resolve_all(paid[0], "fee")
        opening, target = terms.get("opening"), terms.get("target")
        return Account(
            self.scope.heading(node),
            tuple(receipts),
            net_of,
            opening=self.formulas.fixed(opening[0], Type.MONEY) if opening else None,
            target=self.formulas.formula(target[0], Type.MONEY) if target else None,
            earns=earns,
            inflows=tuple(inflows),
            pays_directly=pays_directly,
        )

    def _earnings(self, term: Node) -> Earnings:
        require_known(term.children[1:], "day_count", "accruing", "credited")
        credited, accruing = term.find("credited"), term.find("accruing")
        first_day = literals.day(accruing[0]) if accruing else self.terms.closing
        if accruing and first_day < self.terms.closing:
            hint = "For interest that was earned before then, give the account `opening` cash or `takes in`."
            raise refuse("impossible-date", "the account holds no cash before closing", accruing.span, hint)
        return Earnings(
            self.formulas.formula(term[0], Type.RATE),
            read_time.day_count(term, self.terms.day_count),
            read_time.schedule(credited[0], self.terms.closing, skip_closing=True) if credited else None,
            accrues_from=first_day if first_day > self.terms.closing else None,
        )

    def _inflow(self, term: Node) -> Inflow:
        require_known(term.children[1:], "payer", "as_interest", "on_collections")
        payer = term.find("payer")
        party = self.scope.resolve(payer[0], "party") if payer else ""
        return Inflow(self.formulas.formula(term[0], Type.MONEY), party, bool(term.find("on_collections")), term.span)

    def _receipts(self, term: Node) -> list[Receipt]:
        require_known(term.children, "reference", "net_of", "own_share", "on_collections")
        on_collection_dates = term.find("on_collections") is not None
        own_share = None
        if written := term.find("own_share"):
            with self.scope.reporting():
                own_share = OwnShare(
                    self.formulas.formula(written[0], Type.RATE), self.scope.resolve(written[1], "party")
                )
        receipts = []
        for reference in term.all("reference"):
            with self.scope.reporting():
                for pool, flow in self._flows(reference):
                    receipts.append(Receipt(pool, flow, on_collection_dates, reference.span, own_share))
        return receipts

    def _flows(self, reference: Node) -> list[tuple[str, str]]:
        owner = self.scope.resolve(reference[0], "pool")
        flow = dotted_path(reference)
        if flow not in (*POOL_CASH, *POOL_SUMS):
            hint = suggestion(flow, (*POOL_CASH, *POOL_SUMS))
            raise refuse("unknown-name", f"`{flow}` is not cash that the pool yields", reference.span, hint)
        pools = sorted(self.scope.pool_names()) if owner == WHOLE_POOL else [owner]
        return [(pool, part) for pool in pools for part in POOL_SUMS.get(flow, (flow,))]
