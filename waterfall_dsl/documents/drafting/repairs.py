"""Turns what the checker rejects in a draft into marked holes."""

from collections.abc import Iterable

from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.documents.drafting.cast import Cast
from waterfall_dsl.documents.drafting.outline import Outline, opposite
from waterfall_dsl.documents.drafting.sheet import Entry
from waterfall_dsl.documents.drafting.spelling import unused

# These are about the deal as a whole, and may go away once a faulty step has.
_OF_THE_WHOLE = ("competing-waterfalls", "no-waterfall", "empty-account", "trapped-cash", "never-paid")


class Repairs:
    def __init__(self, outlines: list[Outline], cast: Cast, pool_accounts: list[str]) -> None:
        self.outlines = outlines
        self.cast = cast
        self.pool_accounts = pool_accounts
        self._added_payments: set[tuple[str, str]] = set()

    def apply(self, errors: Iterable[tuple[Diagnostic, Entry]]) -> bool:
        """Whether anything could be done."""
        errors = list(errors)
        local = {entry: error for error, entry in errors if error.code not in _OF_THE_WHOLE and not entry.body}
        for entry, error in local.items():
            entry.reject(error.message)
        return bool(local) or any(
            self._repair(error, entry) for code in _OF_THE_WHOLE for error, entry in errors if error.code == code
        )

    def give_up_steps(self, reason: str) -> None:
        """The last resort: every clause keeps its place and its quote, and pays nothing."""
        for step in (step for outline in self.outlines for step in outline.steps if step.entry.fallback):
            step.entry.reject(reason)

    def pays(self, note: str, item: str) -> bool:
        steps = (step for outline in self.outlines for step in outline.steps if not step.entry.rejected)
        return (note, item) in self._added_payments or any((note, item) in step.pays for step in steps)

    def _repair(self, error: Diagnostic, entry: Entry) -> bool:
        name = entry.about
        match error.code:
            case "competing-waterfalls":
                return self._set_apart(next(one for one in self.outlines if one.entry is entry))
            case "no-waterfall":
                return self._fill_gap()
            case "empty-account":
                return self.cast.add_term(name, "opening 0", f"no step pays into `{name}`; give its cash at closing")
            case "trapped-cash":
                return self._release(name)
        return self._pay_at_end(entry)

    def _set_apart(self, outline: Outline) -> bool:
        switch = f"declared {outline.name}_applies"
        if switch in outline.guards:
            return False
        for other in [one for one in self.outlines if outline.competes_with(one)]:
            other.guards.append(opposite(switch))
        outline.guards.append(switch)
        outline.entry.doubt(
            "when this order applies in place of the others was not found, so it runs only when a scenario declares it"
        )
        return True

    def _add(self, name: str, sources: list[str], hole: str, occasion: str = "") -> Outline:
        name = unused(name, {one.name for one in self.outlines})
        self.outlines.append(Outline(name, sources, Entry(name, "", holes=[hole]), occasion=occasion))
        return self.outlines[-1]

    def _fill_gap(self) -> bool:
        if any(one.name == "otherwise" for one in self.outlines):
            return False
        regular = [one for one in self.outlines if not one.occasion and one.guards]
        gap = self._add("otherwise", list(self.pool_accounts), "no order was found for this state, so nothing is paid")
        gap.guards = list(
            dict.fromkeys(
                opposite(one.guards[0]) if len(one.guards) == 1 else f"not ({' and '.join(one.guards)})"
                for one in regular
                if any(self._pays_out(step.entry) for step in one.steps)
            )
        )
        gap.entry.body.append(Entry(gap.name, f"(1) pay {self.cast.stand_in(gap.name, 'a missing order')}"))
        return True

    @staticmethod
    def _pays_out(step: Entry) -> bool:
        return bool(step.words() & {"pay", "repay", "buy"})

    def _wind_up(self) -> Outline:
        final = next((one for one in self.outlines if one.occasion == "termination" and not one.guards), None)
        hole = "this is not in the document: it pays out, when the deal ends, what no step that was read does"
        return final or self._add("wind_up", [], hole, "termination")

    def _release(self, account: str) -> bool:
        final = self._wind_up()
        if account in final.sources:
            return False
        final.sources.append(account)
        final.entry.doubt(f"no step that was read pays out of `{account}`; say when its cash is used or released")
        if not final.telling:
            for note in self.cast.notes.names:
                if self.pays(note, "interest"):
                    self._add_payment(final, note, "interest", "")
                self._add_payment(final, note, "principal", "")
        return True

    def _pay_at_end(self, declaration: Entry) -> bool:
        name, final = declaration.about, self._wind_up()
        terms = {term.code.split()[0] for term in declaration.body if term.code}
        items = ["interest"] * bool(terms & {"coupon", "interest"}) + ["principal"] * ("balance" in terms)
        missing = [item for item in items if not self.pays(name, item)]
        if not final.telling:
            final.sources += [account for account in self.pool_accounts if account not in final.sources]
        for item in missing:
            self._add_payment(
                final, name, item, f"no step that was read pays the {item} of {name}; move this to its place"
            )
        return bool(missing)

    def _add_payment(self, final: Outline, name: str, item: str, hole: str) -> None:
        if (name, item) not in self._added_payments:
            self._added_payments.add((name, item))
            action = f"pay interest on {name}" if item == "interest" else f"repay {name}"
            # Ahead of the document's own steps, the last of which may leave nothing.
            place = sum(not entry.passage for entry in final.entry.body)
            label = f"({name}_{item}) " if final.telling else ""
            entry = Entry(final.name, label + action, holes=[hole] if hole else [])
            final.entry.body.insert(place, entry)
