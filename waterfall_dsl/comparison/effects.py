"""Who gains and who loses in a run of two deals, in a sentence."""

from waterfall_dsl.comparison.side_by_side import FOUND, CashRun
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.titles import reader_names


def party_name(run: CashRun, name: str, say: Language) -> str:
    for history in reversed(run.histories):
        if name in history.deal.kinds:
            return reader_names(history.deal, say)((history.deal.kinds[name], name))
    return name


def effect_of(run: CashRun, say: Language, together: int) -> tuple[str, int]:
    """Also gives the most that any party gains or loses, or failing that the amount that is paid on another date."""
    assert run.first_difference
    first, show = run.first_difference, run.histories[1].deal.terms.currency.show
    gains = {name: right.total - left.total for name, (left, right) in run.parties.items()}
    loser, gainer = min(gains, key=gains.__getitem__), max(gains, key=gains.__getitem__)
    parts = []
    if gains[loser] < 0:
        who, amount = party_name(run, loser, say), show(-gains[loser])
        parts.append(say(f"{who} gets {amount} less", f"{who}少得{amount}"))
    if gains[gainer] > 0:
        who, amount = party_name(run, gainer, say), show(gains[gainer])
        parts.append(say(f"{who} gets {amount} more", f"{who}多得{amount}"))
    shifted = abs(first.right.paid - first.left.paid)
    if not parts:
        who, amount = party_name(run, first.party, say), show(shifted)
        parts.append(say(f"{who} gets {amount} on another date", f"{who}的{amount}改在其他日期支付"))
    where = say(f"in {run.scenario}", f"情景{run.scenario}下")
    if run.scenario == FOUND:
        where = say("in a case shown below", "在下文所示情形下")
    lead = say("Moves cash", "影响支付") if together == 1 else say("Together these move cash", "这些差异共同影响支付")
    english = f"{lead} from {first.date} {where}: {say.list(parts)}."
    chinese = f"{lead}：{where}，自{first.date}起，{say.clauses(parts)}。"
    return say(english, chinese), max(-gains[loser], gains[gainer]) or shifted
