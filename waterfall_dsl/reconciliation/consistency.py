"""Without collections: checks that a report is consistent with itself and with the deal's terms.

Nothing is known of the cash, so the waterfall cannot be run. But the report's own balances determine each coupon, a
schedule determines principal, and totals must add up. Any figure that they do not determine is left unchecked.
"""

from datetime import date
from fractions import Fraction

from waterfall_dsl.core.arithmetic import RATE_SCALE, scaled
from waterfall_dsl.core.money import show_rate
from waterfall_dsl.core.text import plural
from waterfall_dsl.model.parties import InterestRate
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.model.waterfalls import Occasion
from waterfall_dsl.reconciliation.accrual import Accrual, NotePeriod, accruals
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

_NEEDS_COLLECTIONS = "needs collections"
_GIVEN = "taken as given"


class Consistency:
    def __init__(self, report: Report, names: Names, periods: Periods) -> None:
        self.deal, self.names, self.periods = names.deal, names, periods
        self.setup = Setup(self.deal, plain_scenario(self.deal))
        self._figures = report.figures
        self._first_printed: dict[tuple[str, str, date, date], ReportedFigure] = {}
        for figure in report.figures:
            self._first_printed.setdefault((figure.party, figure.item, figure.start, figure.end), figure)

        self.balances: dict[str, Balances] = {}
        openings: dict[NotePeriod, Estimate | None] = {}
        for name in self.deal.notes:
            figures = [(figure, periods.covered(figure)) for figure in report.figures if figure.party == name]
            usable = [(figure, covered) for figure, covered in figures if not figure.obstacle]
            balances = Balances(Estimate.exact(self._face(name)), usable, moves_only_by_principal(self.deal, name))
            self.balances[name] = balances
            for _, covered in figures:
                for number in covered:
                    openings[name, number] = balances.after(number - 1)
        self._accruals = accruals(self.deal, periods, openings)

    def check(self, figure: ReportedFigure) -> Row:
        row = self._check(figure)
        first = self._first_printed[figure.party, figure.item, figure.start, figure.end]
        if row.status == "unchecked" and not figure.estimate.overlaps(first.estimate):
            return judge(figure, first.estimate, f"line {first.line} gives the same figure otherwise")
        return row

    def _check(self, figure: ReportedFigure) -> Row:
        kind, covered = self.names.kind(figure.party), self.periods.covered(figure)
        if kind == "pool":
            return self._pool(figure)
        if kind != "note":
            return unchecked(figure, _NEEDS_COLLECTIONS)
        if figure.party not in self.deal.notes:
            return self._total(figure)
        if figure.item in PER_FACE:
            return self._per_face(figure)
        if figure.item in PAYMENTS and not covered:
            return self._between_payment_dates(figure)
        return self._note_figure(figure, covered)

    def _note_figure(self, figure: ReportedFigure, covered: range) -> Row:
        match figure.item:
            case "interest" | "income":
                return self._interest(figure, covered)
            case "principal":
                return self._principal(figure, covered)
            case "paid":
                return self._paid(figure)
            case "rate":
                return self._rate(figure, covered)
            case "balance":
                return self._balance(figure, covered)
            case "opening_balance":
                return self._opening_balance(figure, covered)
            case _:
                return unchecked(figure, _NEEDS_COLLECTIONS)

    def _between_payment_dates(self, figure: ReportedFigure) -> Row:
        occasions = [waterfall.occasion for waterfall in self.deal.waterfalls.values()]
        if Occasion.CLOSING in occasions or Occasion.COLLECTION_DATES in occasions:
            return unchecked(figure, _NEEDS_COLLECTIONS)
        return self.periods.without_payment(figure)

    def _face(self, note: str) -> Fraction:
        return self.setup.value(self.deal.notes[note].balance)

    def _beside(self, figure: ReportedFigure, item: str, party: str = "") -> Estimate | None:
        """What the report prints for another item, or another party, on the same dates."""
        found = self._first_printed.get((party or figure.party, item, figure.start, figure.end))
        return found.estimate if found else None

    def _accrual(self, note: str, number: int) -> Accrual:
        return self._accruals.get((note, number), Accrual())

    def _interest(self, figure: ReportedFigure, covered: range) -> Row:
        name, note = figure.party, self.deal.notes[figure.party]
        # Reports often print whatever the junior note earns as its interest.
        may_be_residual = figure.item == "income" or (figure.value != 0 and not note.coupon)
        takes_rest = name in self.names.takers_of_rest and may_be_residual
        if takes_rest or any(hurdle.note == name for hurdle in self.deal.hurdles.values()):
            return unchecked(figure, _NEEDS_COLLECTIONS)
        if not note.coupon:
            return judge(figure, Estimate.exact(0), "the note has no coupon")
        openings = [self.balances[name].after(number - 1) for number in covered]
        if not (base := total(openings)):
            return unchecked(figure, "the report does not give the balance on which it accrued")
        if not (due := total([self._accrual(name, number).interest for number in covered])):
            return unchecked(figure, f"the coupon {_NEEDS_COLLECTIONS}")
        if len(covered) == 1 and self.periods.are_certain:
            basis = self._coupon_working(name, note.coupon, covered.start, base.value, due.value)
        else:
            basis = f"the coupon on {plural(len(covered), 'payment date')}"
        return judge(figure, due, basis, "if paid in full, with no arrears")

    def _coupon_working(self, note: str, coupon: InterestRate, number: int, balance: Fraction, due: Fraction) -> str:
        """As in `25,000,000.00 at 3.65% for 31/365`."""
        currency, day_count = self.deal.terms.currency, self.deal.terms.counting(coupon.day_count)
        days = day_count.days(*self.periods.interest_period(number, coupon))
        last_rate = self._accrual(note, number).rate or Fraction(0)
        rate = show_rate(scaled(last_rate, RATE_SCALE))
        # If the last rate misses the amount by more than a minor unit, the rate changed within the period.
        if abs(balance * last_rate * days / day_count.basis - due) * currency.scale > 1:
            rate = f"rates that end at {rate}"
        return f"{currency.show(scaled(balance, currency.scale))} at {rate} for {days}/{day_count.basis}"

    def _rate(self, figure: ReportedFigure, covered: range) -> Row:
        rates = {self._accrual(figure.party, number).rate for number in covered}
        rate = rates.pop() if len(rates) == 1 else None
        if rate is None:
            return unchecked(figure, "the deal gives no single rate for these dates")
        return judge(figure, Estimate.exact(rate), "the deal's coupon")

    def _principal(self, figure: ReportedFigure, covered: range) -> Row:
        opening = self.balances[figure.party].after(covered.start - 1)
        target = self._accrual(figure.party, covered[-1]).scheduled_balance
        if target is None:
            return unchecked(figure, _NEEDS_COLLECTIONS)
        if not opening:
            return unchecked(figure, "the schedule needs the balance before the payment")
        due = (opening - Estimate.exact(target)).at_least_zero()
        return judge(figure, due, "down to the scheduled balance", "if cash sufficed and no event had tripped")

    def _paid(self, figure: ReportedFigure) -> Row:
        income, residual = self._beside(figure, "income"), self._beside(figure, "residual")
        earned = income or total([self._beside(figure, "interest"), residual or Estimate.exact(0)])
        parts = total([earned, self._beside(figure, "principal")])
        # A total above its parts is no fault if it may include a residual that the report does not list.
        may_hold_rest = figure.party in self.names.takers_of_rest and not income and not residual
        if not parts or (may_hold_rest and figure.estimate.low > parts.high):
            return unchecked(figure, _NEEDS_COLLECTIONS)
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
            parties |= {other.party for other in self._figures if other.obstacle and other.party not in self.deal.kinds}
            parties.discard(ALL_NOTES)
        parts = total([self._beside(figure, figure.item, party) for party in parties])
        if parts and (figure.item in PAYMENTS or figure.item.endswith("balance")):
            return judge(figure, parts, "the sum of the reported notes")
        return unchecked(figure, _NEEDS_COLLECTIONS)

    def _pool(self, figure: ReportedFigure) -> Row:
        if figure.item == "cumulative_default_rate":
            part = self._beside(figure, "cumulative_defaults")
            whole = self._pool_at_cutoff(figure.party)
            basis = "reported defaults over the pool at cut-off"
        elif figure.item == "serious_delinquency_rate":
            part = self._beside(figure, "serious_delinquency")
            balance = self._beside(figure, "balance")
            whole = balance.value if balance else None
            basis = "reported delinquency over the pool's balance"
        else:
            return unchecked(figure, _GIVEN)
        if part is None or whole is None or whole <= 0:
            return unchecked(figure, _GIVEN)
        return judge(figure, part.times(1 / whole), basis)

    def _pool_at_cutoff(self, pool: str) -> Fraction | None:
        """The report's own figure comes before the deal's."""
        printed = (
            figure.value for figure in self._figures if figure.party == pool and figure.item == "original_balance"
        )
        return next(printed, None) or self.setup.original_balance(pool)
