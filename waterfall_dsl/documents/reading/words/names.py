"""What a name in a document is a name of, and what a deal would call it.

A document coins names freely, so most are in no vocabulary. The last word says what kind of thing one is: whatever
ends in "Account" or 账户 is an account, and whatever ends in "Amount" or 金额 has a value to look up.
"""

import re

from waterfall_dsl.documents.reading.words.kinds import Named
from waterfall_dsl.documents.reading.words.vocabulary import Entry

TERM = "TERM"
_HEADS = (
    (Entry("NEUTRAL"), r"Agreements?|Deed|Act|Documents?|Report|合同|协议|文件|报告|函"),
    (Entry("LEDGER", "deficiency"), r"Deficiency (?:Sub-)?[Ll]edger"),
    (Entry("ACCOUNT", "passing"), r"(?:Distribution|Payment) Account|(?:分配|付款)(?:\(.+\))?账户?"),
    (Entry("ACCOUNT", "reserve"), r"Reserve (?:Account|Fund)|(?:储备|准备|保证)金?(?:分?账户?|科目)"),
    (Entry("ACCOUNT"), r"Account|Fund|Ledger|账户?|科目"),
    (Entry("EVENT"), r"Events?|Notice|Trigger|事件"),
    (Entry("PARTY", "trustee"), r"Trustees?"),
    (Entry("PARTY", "servicer"), r"Servicers?|服务机构"),
    (Entry("PARTY", "swap"), r"Counterpart(?:y|ies)"),
    (Entry("PARTY", "holder"), r"[Hh]olders?"),
    (
        Entry("PARTY", "other"),
        r"Agents?|Bank|Providers?|Manager|Reviewer|Administrator|Custodian|机构|银行|顾问|[^款证]人",
    ),
    (Entry("FEE", "swap"), r"(?:Swap|Hedge)(?: \w+)? (?:Payments?|Amounts?)"),
    (Entry("FEE", "servicer"), r"Servicing (?:Fees?|Compensation)"),
    (Entry("FEE", "advances"), r"Advances?(?: Reimbursements?)?(?: Amounts?)?"),
    (Entry("FEE", "other"), r"Fees?|Expenses|Costs|Indemnit(?:y|ies)(?: Amounts?)?|报酬|费用?|费用支出"),
    (Entry("KEY_DATE"), r"Date|日"),
    (Entry("PHASE"), r"Period|期间?"),
    (
        Entry(TERM),
        r"Amounts?|Balance|Percentage|Rate|Ratio|Cap|Limit|Target|Level|Shortfall|Payments?|Value|Requirement|Floor"
        r"|Principal|Interest|Allocation|Distribution|Overcollateralization|Deposit|Reserve|Conditions?|Tests?"
        r"|金额|余额|上限|限额|比例|率|额",
    ),
)
_ENDINGS = [(entry, re.compile(rf"(?:{ending})$", re.I)) for entry, ending in _HEADS]
_USUAL_NAMES = {
    ("PARTY", "servicer"): "servicing",
    ("FEE", "servicer"): "servicing",
    ("PARTY", "rating_agency"): "rating",
    ("FEE", "rating_agency"): "rating",
    ("PARTY", "auditor"): "audit",
    ("FEE", "auditor"): "audit",
    ("PARTY", "holder"): "certificateholders",
    ("FEE", "liquidity"): "commitment",
    ("FEE", "servicing_transfer"): "transition",
    ("FEE", "administrator"): "administrator",
    ("ACCOUNT", "tax"): "tax_account",
    ("ACCOUNT", "expense"): "expense_account",
    ("ACCOUNT", "servicing_transfer"): "transfer_reserve",
    ("ACCOUNT", "commingling"): "commingling_reserve",
    ("ACCOUNT", "set_off"): "set_off_reserve",
    ("FACILITY", "guarantor"): "support",
}
# Several parties of one deal may have each of these roles.
_SHARED_ROLES = ("", "other", "passing")
_SHARED_IN_ENGLISH = ("trustee", "registrar", "administrator", "seller")
_RESERVED = (
    "all and any assumed coupon date dated deal declared due else false from if not opening or pool previous rest"
)
_RESERVED += " split then tiered to trial true notes seniors interest"
_LONGEST_NAME = 60


def kind_of_name(name: str) -> Entry | None:
    return next((entry for entry, ending in _ENDINGS if ending.search(name)), None)


def identifier(title: str) -> str:
    words = re.sub(r"'s?\b|-(?=\d)", "", title.lower())
    name = re.sub(r"\W+", "_", words).strip("_")[:_LONGEST_NAME]
    return name if name[:1].isalpha() and name not in _RESERVED.split() else f"the_{name}"


def named(entry: Entry, title: str, is_coined: bool) -> Named:
    """One that the vocabulary has is called by its role, so that its several spellings are one thing."""
    kind, role = entry
    is_shared = role in _SHARED_ROLES or (title.isascii() and kind == "PARTY" and role in _SHARED_IN_ENGLISH)
    if (is_coined and role != "holder") or is_shared:
        return Named(kind, identifier(re.sub(r"(?<=[^s'])s'?$", "", title)), role, title)
    return Named(kind, _USUAL_NAMES.get((kind, role), role), role, title)
