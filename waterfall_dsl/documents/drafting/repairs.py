"""Turns what the checker rejects in a draft into marked holes."""

import re
from collections.abc import Iterable

from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line
from waterfall_dsl.documents.reading.reading import Reading
from waterfall_dsl.documents.reading.waterfalls import Waterfall
from waterfall_dsl.model.waterfalls import Occasion

# These are about the deal as a whole, and may go away once a faulty step has.
_OF_THE_WHOLE = ("competing-waterfalls", "no-waterfall", "empty-account", "trapped-cash", "never-paid")
# What a declaration that is rejected gives way to, by how it starts. Steps may name it, so it must stay.
_STAND_INS = (
    (r"(fee \w+(?: \"[^\"]*\")?(?: is \w+)?) = .*", r"\1 = 0"),
    (r"(?:let|input) (\w+(?: \"[^\"]*\")?).*", r"input \1: money = 0"),
    (r"balance .*", "balance 1"),
    (r"(target|opening) .*", r"\1 0"),
    (r"coupon .*", "coupon 0%"),
)


def _unstated(reason: str) -> Hole:
    return Hole(Gap.UNSTATED, reason)


class Repairs:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.waterfalls = reading, reading.waterfalls
        self._added_payments: set[tuple[str, str]] = set()

    def apply(self, faults: Iterable[tuple[Diagnostic, Line]]) -> bool:
        """Whether anything could be done."""
        faults = list(faults)
        if any(self._never_runs(line) for fault, line in faults if fault.code == "unreachable-step"):
            return True
        local = {line: fault for fault, line in faults if fault.code not in _OF_THE_WHOLE and not line.body}
        for line, fault in local.items():
            stand_ins = (re.sub(start, code, line.code) for start, code in _STAND_INS if re.fullmatch(start, line.code))
            line.fallback = line.fallback or ("" if line.is_rejected else next(stand_ins, ""))
            line.reject(fault.message)
        for _, block in faults:
            if block.code.startswith("event") and block.body and not any(limb.code for limb in block.body):
                block.body.append(
                    Line(block.about, f"declared {block.about}_occurs", holes=[_unstated("no limb could be kept")])
                )
                return True
        ordered = [(fault, line) for code in _OF_THE_WHOLE for fault, line in faults if fault.code == code]
        return bool(local) or any(self._repair(fault, line) for fault, line in ordered)

    def give_up(self, reason: str) -> None:
        """The last resort: every clause keeps its place and its quote, and pays nothing."""
        self.waterfalls[:] = [waterfall for waterfall in self.waterfalls if waterfall.order]
        self._added_payments.clear()
        for waterfall in self.waterfalls:
            for line in waterfall.line.body:
                line.reject(reason)
        self.reading.pool.body = (
            self.reading.pool.body[:1]
            if self.reading.pool.body[0].code.startswith("balance")
            else [Line("pool's balance", "balance 1", holes=[_unstated(reason)])]
        )

    def _repair(self, fault: Diagnostic, line: Line) -> bool:
        match fault.code:
            case "competing-waterfalls":
                return any(self._set_apart(waterfall) for waterfall in self.waterfalls if waterfall.line is line)
            case "no-waterfall":
                return self._fill_gap()
            case "empty-account":
                if any(term.code.startswith("opening") for term in line.body):
                    return False
                line.body.insert(
                    0,
                    Line(
                        line.about,
                        "opening 0",
                        holes=[_unstated(f"no step pays into `{line.about}`; give its cash at closing")],
                    ),
                )
                return True
            case "trapped-cash":
                return self._release(line.about)
        return self._pay_at_end(line)

    def _never_runs(self, step: Line) -> bool:
        """A first step with no condition of its own is out of reach only if its whole waterfall is."""
        for waterfall in self.waterfalls:
            first = next((line for line in waterfall.line.body if line.code), None)
            switch = formulas.condition(f"declared {waterfall.name}_applies")
            if (
                first is step
                and not re.search(r"\b(?:if|unless)\b", step.code)
                and waterfall.conditions not in ([], [switch])
            ):
                reason = f"it was read as `{waterfall.line.code}`, which never runs; now a scenario must declare it"
                waterfall.line.add(Hole(Gap.UNREAD, reason, Aspect.CONDITION))
                waterfall.conditions = [switch]
                return True
        return False

    def _set_apart(self, waterfall: Waterfall) -> bool:
        switch = formulas.condition(f"declared {waterfall.name}_applies")
        if switch in waterfall.conditions:
            return False
        for other in self.waterfalls:
            if (
                other is not waterfall
                and other.occasion == waterfall.occasion
                and set(other.sources) & set(waterfall.sources)
            ):
                other.conditions.append(formulas.negated(switch))
        waterfall.conditions.append(switch)
        reason = (
            "when this order applies in place of the others was not found, so it runs only when a scenario declares it"
        )
        waterfall.line.add(Hole(Gap.UNREAD, reason, Aspect.CONDITION))
        return True

    def _add(
        self, name: str, sources: list[str], reason: str, occasion: Occasion = Occasion.PAYMENT_DATES
    ) -> Waterfall:
        name = f"{name}_2" if any(one.name == name for one in self.waterfalls) else name
        self.waterfalls.append(Waterfall(name, sources, Line(name, "", holes=[_unstated(reason)]), occasion=occasion))
        return self.waterfalls[-1]

    def _fill_gap(self) -> bool:
        if any(one.name == "otherwise" for one in self.waterfalls):
            return False
        regular = [one for one in self.waterfalls if not one.occasion and one.conditions and _pays_out(one)]
        gap = self._add(
            "otherwise", list(self.reading.pool_accounts), "no order was found for this state, so nothing is paid"
        )
        gap.conditions = [formulas.negated(formulas.joined(one.conditions, "and")) for one in regular]
        gap.line.body.append(Line(gap.name, f"(1) pay {self.reading.stand_in(gap.name)}"))
        return True

    def _wind_up(self) -> Waterfall:
        final = next((one for one in self.waterfalls if one.occasion is Occasion.TERMINATION and not one.order), None)
        reason = "this is not in the document: it pays out, when the deal ends, what no step that was read does"
        return final or self._add("wind_up", [], reason, Occasion.TERMINATION)

    def _release(self, account: str) -> bool:
        final = self._wind_up()
        if account in final.sources:
            return False
        final.sources.append(account)
        final.line.add(
            _unstated(f"no step that was read pays out of `{account}`; say when its cash is used or released")
        )
        for note in self.reading.note_blocks:
            for item in _owed(note):
                self._add_payment(final, note.about, item, "")
        return True

    def _pay_at_end(self, declaration: Line) -> bool:
        name, final = declaration.about, self._wind_up()
        missing = [item for item in _owed(declaration) if (name, item) not in self._added_payments]
        final.sources += [account for account in self.reading.pool_accounts if account not in final.sources]
        for item in missing:
            self._add_payment(
                final, name, item, f"no step that was read pays all the {item} of {name}; move this to its place"
            )
        return bool(missing)

    def _add_payment(self, final: Waterfall, name: str, item: str, reason: str) -> None:
        if (name, item) not in self._added_payments:
            self._added_payments.add((name, item))
            action = f"pay interest on {name}" if item == "interest" else f"repay {name}"
            final.line.body.append(Line(final.name, action, holes=[_unstated(reason)] if reason else []))


def _owed(note: Line) -> list[str]:
    terms = {term.code.split()[0] for term in note.body if term.code}
    return [item for item, term in (("interest", "coupon"), ("principal", "balance")) if term in terms]


def _pays_out(waterfall: Waterfall) -> bool:
    return bool({"pay", "repay", "buy"}.intersection(waterfall.line.names_used()))
