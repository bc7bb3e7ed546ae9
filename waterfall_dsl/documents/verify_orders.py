"""Lines up each order of a document with a waterfall, and says what agrees."""

from collections.abc import Iterator

import attrs

from waterfall_dsl.comparison.canon import Unit, units_of
from waterfall_dsl.documents.clauses import Payment
from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, UNREAD, UNSTATED, Finding, finding
from waterfall_dsl.documents.flat import bare
from waterfall_dsl.documents.orders import Clause, Order
from waterfall_dsl.documents.verify_steps import Atom, StepChecker, Verdict
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.waterfalls import BookEntry, Cover, Item, StepRange, Waterfall, step_payees

AREA = "priority"
_LEAST_FIT = 0.35


@attrs.frozen
class Match:
    """`pairs` maps the place of each of the order's payments to that of the waterfall's, where they are in step."""

    order: Order
    waterfall: Waterfall
    payments: list[tuple[Clause, Payment]]
    units: list[Unit]
    pairs: dict[int, int]
    known: list[Atom]
    fit: float


def _in_step(scores: list[list[float]], width: int) -> dict[int, int]:
    """The pairs, rising on both sides, with the highest total score."""
    best = [[0.0] * (width + 1) for _ in range(len(scores) + 1)]
    for row in reversed(range(len(scores))):
        for column in reversed(range(width)):
            best[row][column] = max(
                best[row + 1][column], best[row][column + 1], best[row + 1][column + 1] + scores[row][column]
            )
    pairs, row, column = {}, 0, 0
    while row < len(scores) and column < width:
        if scores[row][column] and best[row][column] == best[row + 1][column + 1] + scores[row][column]:
            pairs[row] = column
            row, column = row + 1, column + 1
        elif best[row][column] == best[row + 1][column]:
            row += 1
        else:
            column += 1
    return pairs


class OrderVerifier:
    def __init__(self, orders: list[Order], checker: StepChecker) -> None:
        self.checker = checker
        self.deal = checker.deal
        self.phrases = checker.phrases
        self.dependencies = Dependencies(self.deal)
        self.matches = [
            max((self._match(order, one) for one in self.deal.waterfalls.values()), key=lambda match: match.fit)
            for order in orders
        ]

    def _own_state(self, waterfall: Waterfall) -> list[Atom]:
        return [atom for atom in self.checker.atoms(waterfall.condition, set()) if atom] if waterfall.condition else []

    def _match(self, order: Order, waterfall: Waterfall) -> Match:
        checker, own = self.checker, self._own_state(waterfall)
        known = [atom for atom in checker.stated_atoms(order.state) if atom[0]]
        # An order told for one state of an event leaves out the steps of the other.
        ruled_out = {(names, not holds) for names, holds in known} - {
            (names, holds) for names, _ in own for holds in (True, False)
        }
        units = [
            unit
            for unit in units_of(waterfall, self.dependencies)
            if not isinstance(unit.step.action, BookEntry)
            if not (unit.step.condition and set(checker.atoms(unit.step.condition, set())) <= ruled_out)
        ]
        if order.is_diversion:
            start = next(
                (
                    place
                    for place, unit in enumerate(units)
                    if unit.step.condition and set(checker.atoms(unit.step.condition, set())) <= set(known)
                ),
                len(units),
            )
            after = [unit for unit in units[start + 1 :] if checker.keys(unit.step) != checker.keys(units[start].step)]
            units = after + units[start : start + 1]
        payments = [(clause, payment) for clause in order.clauses for payment in clause.reading.payments]
        scores = [[self._score(payment, unit) for unit in units] for _, payment in payments]
        pairs = _in_step(scores, len(units))
        fit = 2 * sum(min(scores[row][column], 1) for row, column in pairs.items()) / (len(payments) + len(units))
        fit += 0.2 * any(bare(title) in bare(order.lead.text) for title in waterfall.heading.titles)
        fit += 0.1 * bool(set(known) & set(own)) + 0.1 * (waterfall.occasion.removeprefix("at ") == order.occasion)
        return Match(order, waterfall, payments, units, pairs, known, fit)

    def _score(self, payment: Payment, unit: Unit) -> float:
        """Among steps with the same payees, the one with the same kind of limit and condition is the likelier."""
        likeness = self.checker.likeness(payment, unit.step)
        exact = likeness == 1 and not self.checker.compare(payment, unit.step, [], []).differences
        return likeness + 0.05 * exact

    def findings(self) -> Iterator[Finding]:
        for match in self.matches:
            yield from self._order(match) if match.fit >= _LEAST_FIT else self._strange_order(match.order)
        stated = {match.waterfall.heading.name for match in self.matches if match.fit >= _LEAST_FIT}
        for waterfall, _, step in self.deal.steps():
            if waterfall.heading.name not in stated or isinstance(step.action, BookEntry):
                summary = f"No order in the document has {waterfall.heading.name} ({step.label})"
                yield finding(UNSTATED, AREA, summary, step.span)

    def _strange_order(self, order: Order) -> Iterator[Finding]:
        for clause in order.clauses:
            yield finding(
                CONTRADICTED, AREA, "No waterfall of the deal is like this step's order", passage=clause.passage
            )

    def _order(self, match: Match) -> Iterator[Finding]:
        name = match.waterfall.heading.name
        if {(names, not holds) for names, holds in match.known} & set(self._own_state(match.waterfall)):
            assert match.waterfall.condition
            summary = (
                f"{name} runs {self.phrases.condition(match.waterfall.condition)}, and the document says the opposite"
            )
            yield finding(CONTRADICTED, AREA, summary, match.waterfall.heading.span, match.order.lead)
        spare = [place for place in range(len(match.units)) if place not in match.pairs.values()]
        displaced = self._displaced(match, spare)
        for clause in match.order.clauses:
            yield self._clause(match, clause, spare, displaced)
        for place in spare:
            step = match.units[place].step
            near = next(
                (match.payments[row][0] for row, column in match.pairs.items() if column > place),
                match.order.clauses[-1],
            )
            summary = (
                f"The document's order lacks {name} ({step.label}): {self.phrases.step(step, match.waterfall.sources)}"
            )
            yield finding(CONTRADICTED, AREA, summary, step.span, near.passage, lacking=True)

    def _displaced(self, match: Match, spare: list[int]) -> dict[int, int]:
        """Payments that the waterfall has in another place. Two that have only changed places both count."""
        found = {}
        for row, (_, payment) in enumerate(match.payments):
            twins = [place for place in spare if self.checker.likeness(payment, match.units[place].step) == 1]
            if row not in match.pairs and twins:
                found[row] = twins[0]
                spare.remove(twins[0])
                crossed = [other for other, column in match.pairs.items() if (other < row) != (column < twins[0])]
                found |= {other: match.pairs[other] for other in crossed if len(crossed) == 1}
        return found

    def _clause(self, match: Match, clause: Clause, spare: list[int], displaced: dict[int, int]) -> Finding:
        verdict, units = Verdict(list(clause.reading.conflicts), list(clause.reading.doubts)), []
        rows = [row for row, (owner, _) in enumerate(match.payments) if owner is clause]
        for row in rows:
            payment, column = match.payments[row][1], displaced.get(row, match.pairs.get(row))
            if column is None and clause.reading.doubts:
                continue
            if column is None:
                sharing = any(
                    self.checker.likeness(payment, match.units[place].step)
                    for other, place in match.pairs.items()
                    if abs(other - row) == 1
                )
                verdict.differences.append(
                    "the deal pays it pro rata with its neighbour, and the document in order"
                    if sharing
                    else "the deal has no such step here"
                )
                continue
            units.append(match.units[column])
            verdict.differences += ["it has another place in the deal's order"] * (row in displaced)
            self._compare(match, payment, column, spare, verdict)
        if not units and clause.reading.doubts:
            units = self._in_gap(match, clause, spare)
            verdict.differences += ["the deal has no step at this place"] * (not units)
        if verdict.doubts:
            # What was not understood may be the rest of the same step.
            own = {unit.step.label for unit in units}
            spare[:] = [place for place in spare if match.units[place].step.label not in own]
        name, labels = match.waterfall.heading.name, "".join(dict.fromkeys(f" ({unit.step.label})" for unit in units))
        span = units[0].step.span if units else match.waterfall.heading.span
        if verdict.differences and not (verdict.doubts and units):
            return finding(
                CONTRADICTED,
                AREA,
                f"{name}{labels}: {'; '.join(dict.fromkeys(verdict.differences))}",
                span,
                clause.passage,
            )
        if verdict.doubts:
            summary = f"{name}{labels}: not understood: {'; '.join(dict.fromkeys(verdict.doubts))}"
            return finding(UNREAD, AREA, summary, span, clause.passage)
        words = (
            "; ".join(self.phrases.step(unit.step, match.waterfall.sources) for unit in units)
            or "the cash stays where it is"
        )
        return finding(CONFIRMED, AREA, "; ".join([f"{name}{labels}: {words}", *verdict.remarks]), span, clause.passage)

    def _in_gap(self, match: Match, clause: Clause, spare: list[int]) -> list[Unit]:
        """The steps that an unread clause stands in place of."""
        before = [
            column for row, column in match.pairs.items() if match.payments[row][0].passage.start < clause.passage.start
        ]
        after = [column for column in match.pairs.values() if column not in before]
        gap = [place for place in spare if max(before, default=-1) < place < min(after, default=len(match.units))]
        taken = [place for place in gap if match.units[place].step.label == match.units[gap[0]].step.label]
        spare[:] = [place for place in spare if place not in taken]
        return [match.units[place] for place in taken]

    def _compare(self, match: Match, payment: Payment, column: int, spare: list[int], verdict: Verdict) -> None:
        step = match.units[column].step
        beside = [
            place
            for place in spare
            if abs(place - column) <= len(payment.mentions) + 1
            and self.checker.likeness(payment, match.units[place].step)
        ]
        if beside and not verdict.doubts and self.checker.likeness(payment, step) < 1:
            spare[:] = [place for place in spare if place not in beside]
            how = "pro rata" if payment.sharing else "in one step, which is read as pro rata"
            verdict.differences.append(f"the deal pays them in order, and the document {how}")
            return
        found = self.checker.compare(
            payment, step, list(match.waterfall.steps[: match.units[column].index]), match.known
        )
        verdict.differences += found.differences
        verdict.doubts += found.doubts
        verdict.remarks += found.remarks
        if isinstance(step.action, Cover) and not self._covers_alike(match, payment, step.action.steps):
            verdict.differences.append(
                f"the deal covers {self.phrases.steps(step.action.steps)}, and the document other steps"
            )

    def _covers_alike(self, match: Match, payment: Payment, steps: StepRange) -> bool:
        target = self.deal.waterfalls[steps.waterfall]
        if payment.covers is None:
            wanted = [self.checker.linker.payees(mention) for mention in payment.covers_through]
            beyond = any(mention.cap and mention.cap.beyond for mention in payment.covers_through)
            last = target.steps[steps.last]
            paid_above = {
                payee for step in target.steps[: steps.last] for payee in step_payees(step) if payee.item is Item.FEE
            }
            return (
                steps.first == 0
                and all(some & self.checker.keys(last) for some in wanted)
                and beyond == bool(paid_above & set(step_payees(last)))
            )
        # A label means a step of the nearest statement of that order which uses it.
        for other in sorted(self.matches, key=lambda one: abs(one.order.span.start - match.order.span.start)):
            labels = [clause.label for clause in other.order.clauses]
            if other.waterfall is target and set(payment.covers) <= set(labels):
                inside = other.order.clauses[labels.index(payment.covers[0]) : labels.index(payment.covers[1]) + 1]
                places = [
                    other.units[column].index
                    for row, column in other.pairs.items()
                    if any(other.payments[row][0] is one for one in inside)
                ]
                own = (target.steps[steps.first].label, target.steps[steps.last].label)
                ends_lined_up = len({other.payments[row][0].label for row in other.pairs} & set(payment.covers)) == len(
                    set(payment.covers)
                )
                return (
                    (min(places), max(places)) == (steps.first, steps.last) if ends_lined_up else own == payment.covers
                )
        return (target.steps[steps.first].label, target.steps[steps.last].label) == payment.covers
