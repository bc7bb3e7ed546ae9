"""Without collections: checks what the report's own balances determine, and leaves the rest unchecked."""

from collections.abc import Callable
from fractions import Fraction

from waterfall_dsl.core.arithmetic import RATE_SCALE, scaled
from waterfall_dsl.core.money import show_rate
from waterfall_dsl.core.text import plural
from waterfall_dsl.model.parties import ON_COLLECTION_DATES
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.reconciliation.accrual import Accrual, accruals
from waterfall_dsl.reconciliation.balances import Balances, moves_only_by_principal
from waterfall_dsl.reconciliation.figures import (
    ALL_NOTES,
    PAYMENTS,
    PER_FACE,
    Estimate,
    Report,
    ReportedFigure,
    Row,
    judge,
    total,
    unchecked,
)
from waterfall_dsl.reconciliation.names import Names, members
from waterfall_dsl.reconciliation.periods import Periods, plain_scenario

NEEDS_COLLECTIONS = "needs collections"
_GIVEN = "taken as given"


class Unaided:
    def __init__(self, report: Report, names: Names, periods: Periods) -> None:
        self.deal, self.names, self.periods = names.deal, names, periods
        self.setup = Setup(self.deal, plain_scenario(self.deal))
        self._figures = report.figures
        self._first: dict[object, ReportedFigure] = {}
        for one in report.figures:
            self._first.setdefault((one.party, one.item, one.start, one.end), one)
        of_notes = [(one, periods.covered(one)) for one in report.figures if one.party in self.deal.notes]
        self.balances = {
            name: Balances(
                Estimate.exact(self._face(name)),
                [pair for pair in of_notes if pair[0].party == name and not pair[0].obstacle],
                moves_only_by_principal(self.deal, name),
            )
            for name in self.deal.notes
        }
        asked = {(one.party, number) for one, covered in of_notes for number in covered}
        openings = {(name, number): self.balances[name].after(number - 1) for name, number in asked}
        self._accruals = accruals(self.deal, periods, openings)

    def check(self, figure: ReportedFigure) -> Row:
        row = self._check(figure)
        first = self._first[figure.party, figure.item, figure.start, figure.end]
        if row.status == "unchecked" and not figure.estimate.overlaps(first.estimate):
            return judge(figure, first.estimate, f"line {first.line} gives the same figure otherwise")
        return row

    def _check(self, figure: ReportedFigure) -> Row:
        kind, covered = self.names.kind(figure.party), self.periods.covered(figure)
        if kind == "pool":
            return self._pool(figure)
        if kind != "note":
            return unchecked(figure, NEEDS_COLLECTIONS)
        if figure.party not in self.deal.notes:
            return self._total(figure)
        if figure.item in PER_FACE:
            return self._per_face(figure)
        if figure.item in PAYMENTS and not covered:
            pays_between = any(
                one.occasion in ("at closing", ON_COLLECTION_DATES) for one in self.deal.waterfalls.values()
            )
            return unchecked(figure, NEEDS_COLLECTIONS) if pays_between else self.periods.without_payment(figure)
        checks: dict[str, Callable[[ReportedFigure, range], Row]] = {
            "interest": self._interest,
            "income": self._interest,
            "principal": self._principal,
            "paid": self._paid,
            "rate": self._rate,
            "balance": self._balance,
            "opening_balance": self._opening_balance,
        }
        return checks[figure.item](figure, covered) if figure.item in checks else unchecked(figure, NEEDS_COLLECTIONS)

    def _face(self, note: str) -> Fraction:
        return self.setup.value(self.deal.notes[note].balance)

    def _beside(self, figure: ReportedFigure, item: str, party: str = "") -> Estimate | None:
        found = self._first.get((party or figure.party, item, figure.start, figure.end))
        return found.estimate if found else None

    def _accrual(self, note: str, number: int) -> Accrual:
        return self._accruals.get((note, number), Accrual())

    def _interest(self, figure: ReportedFigure, covered: range) -> Row:
        name, note = figure.party, self.deal.notes[figure.party]
        # Reports often print whatever the junior note earns as its interest.
        may_be_residual = figure.item == "income" or (figure.value != 0 and not note.coupon)
        takes_rest = name in self.names.takers_of_rest and may_be_residual
        if takes_rest or any(hurdle.note == name for hurdle in self.deal.hurdles.values()):
            return unchecked(figure, NEEDS_COLLECTIONS)
        if not note.coupon:
            return judge(figure, Estimate.exact(0), "the note has no coupon")
        openings = [self.balances[name].after(number - 1) for number in covered]
        if not (base := total(openings)):
            return unchecked(figure, "the report does not give the balance on which it accrued")
        if not (due := total([self._accrual(name, number).interest for number in covered])):
            return unchecked(figure, f"the coupon {NEEDS_COLLECTIONS}")
        basis = f"the coupon on {plural(len(covered), 'payment date')}"
        if len(covered) == 1 and self.periods.are_certain:
            currency, count = self.deal.terms.currency, self.deal.terms.counting(note.coupon.day_count)
            days = count.days(*self.periods.accrual_dates[covered.start - 1 : covered.stop])
            last = self._accrual(name, covered.start).rate or Fraction(0)
            rate = show_rate(scaled(last, RATE_SCALE))
            if abs(base.value * last * days / count.basis - due.value) * currency.scale > 1:
                rate = f"rates that end at {rate}"
            basis = f"{currency.show(scaled(base.value, currency.scale))} at {rate} for {days}/{count.basis}"
        return judge(figure, due, basis, "if paid in full, with no arrears")

    def _rate(self, figure: ReportedFigure, covered: range) -> Row:
        rates = {self._accrual(figure.party, number).rate for number in covered}
        if len(rates) != 1 or (rate := rates.pop()) is None:
            return unchecked(figure, "the deal gives no single rate for these dates")
        return judge(figure, Estimate.exact(rate), "the deal's coupon")

    def _principal(self, figure: ReportedFigure, covered: range) -> Row:
        opening = self.balances[figure.party].after(covered.start - 1)
        target = self._accrual(figure.party, covered[-1]).scheduled_balance
        if target is None:
            return unchecked(figure, NEEDS_COLLECTIONS)
        if not opening:
            return unchecked(figure, "the schedule needs the balance before the payment")
        due = (opening - Estimate.exact(target)).or_zero()
        return judge(figure, due, "down to the scheduled balance", "if cash sufficed and no event had tripped")

    def _paid(self, figure: ReportedFigure, covered: range) -> Row:
        earned = self._beside(figure, "income") or total(
            [self._beside(figure, "interest"), self._beside(figure, "residual") or Estimate.exact(0)]
        )
        parts = total([earned, self._beside(figure, "principal")])
        rest_unstated = not (self._beside(figure, "income") or self._beside(figure, "residual"))
        may_hold_rest = figure.party in self.names.takers_of_rest and rest_unstated
        if not parts or (may_hold_rest and figure.estimate.low > parts.high):
            return unchecked(figure, NEEDS_COLLECTIONS)
        return judge(figure, parts, "the sum of its reported parts")

    def _balance(self, figure: ReportedFigure, covered: range) -> Row:
        if covered.stop == 1:
            return judge(figure, Estimate.exact(self._face(figure.party)), "the balance at closing")
        rolled = self.balances[figure.party].rolled.get(covered.stop - 1)
        return judge(figure, rolled, "opening balance less reported principal") if rolled else unchecked(figure, _GIVEN)

    def _opening_balance(self, figure: ReportedFigure, covered: range) -> Row:
        carried = self.balances[figure.party].carried_to(covered.start - 1)
        return judge(figure, carried, "the balance carried forward") if carried else unchecked(figure, _GIVEN)

    def _per_face(self, figure: ReportedFigure) -> Row:
        item, factor = PER_FACE[figure.item]
        amount, face = self._beside(figure, item), self._face(figure.party)
        if not (amount and face):
            return unchecked(figure, f"the report does not give the {item}")
        return judge(figure, amount.times(factor / face), f"reported {item} over original balance")

    def _total(self, figure: ReportedFigure) -> Row:
        parties = set(members(self.deal, figure.party))
        if figure.party == ALL_NOTES:
            # The report's total includes notes that the deal leaves out.
            parties |= {one.party for one in self._figures if one.obstacle and one.party not in self.deal.kinds}
            parties.discard(ALL_NOTES)
        parts = total([self._beside(figure, figure.item, party) for party in parties])
        if parts and (figure.item in PAYMENTS or figure.item.endswith("balance")):
            return judge(figure, parts, "the sum of the reported notes")
        return unchecked(figure, NEEDS_COLLECTIONS)

    def _pool(self, figure: ReportedFigure) -> Row:
        if figure.item == "cumulative_default_rate":
            part, what = self._beside(figure, "cumulative_defaults"), "reported defaults over the pool at cut-off"
            printed = (
                one.value for one in self._figures if (one.party, one.item) == (figure.party, "original_balance")
            )
            whole = next(printed, None) or self.setup.original_balance(figure.party)
        elif figure.item == "serious_delinquency_rate":
            part, what = self._beside(figure, "serious_delinquency"), "reported delinquency over the pool's balance"
            whole = balance.value if (balance := self._beside(figure, "balance")) else None
        else:
            return unchecked(figure, _GIVEN)
        return judge(figure, part.times(1 / whole), what) if part and whole and whole > 0 else unchecked(figure, _GIVEN)
