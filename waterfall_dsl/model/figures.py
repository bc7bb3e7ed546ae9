"""The figures that a formula may read from each kind of thing, such as `A1.balance`."""

from waterfall_dsl.model.formula import Type


def _all(type_: Type, names: str) -> dict[str, Type]:
    return dict.fromkeys(names.split(), type_)


# What the pool yields in a period. `principal` and `collections` are sums of these.
POOL_CASH = ("interest", "scheduled_principal", "prepayments", "recoveries")
POOL_FLOWS = (*POOL_CASH, "defaults", "losses", "costs")
POOL_SUMS = {"principal": ("scheduled_principal", "prepayments"), "collections": POOL_CASH}

_PAID = _all(Type.MONEY, "paid cumulative_paid")
_INTEREST = (
    _all(Type.MONEY, "balance interest_due interest_accrued current_interest arrears next_interest")
    | _all(Type.MONEY, "interest_paid principal_paid")
    | {"rate": Type.RATE}
)
_FLOWS = (*POOL_FLOWS, *POOL_SUMS, "purchases")

FIGURES: dict[str, dict[str, Type]] = {
    "note": _INTEREST
    | _PAID
    | _all(Type.MONEY, "original_balance opening_balance scheduled_balance arrears_interest deferred accreted")
    | _all(Type.MONEY, "written_down residual_paid cumulative_interest cumulative_principal cumulative_residual")
    | _all(Type.MONEY, "matured_balance carry")
    | {"factor": Type.RATE, "expected": Type.DATE, "final_maturity": Type.DATE},
    "facility": _INTEREST | _PAID | _all(Type.MONEY, "available drawn cumulative_drawn"),
    "fee": _PAID | _all(Type.MONEY, "due next_due"),
    "swap": _PAID | _all(Type.MONEY, "due received"),
    "hurdle": _PAID | {"due": Type.MONEY},
    "party": _PAID,
    "account": _all(Type.MONEY, "balance opening_balance target shortfall excess interest"),
    "ledger": {"balance": Type.MONEY},
    "cap": _all(Type.MONEY, "used remaining"),
    "test": _all(Type.MONEY, "cure cure_from_collateral")
    | _all(Type.CONDITION, "passed failed")
    | {"ratio": Type.RATE},
    "pool": dict.fromkeys(_FLOWS, Type.MONEY)
    | {f"cumulative_{flow}": Type.MONEY for flow in _FLOWS}
    | _all(Type.MONEY, "balance opening_balance original_balance cumulative_net_losses serious_delinquency")
    | _all(Type.RATE, "factor cumulative_default_rate serious_delinquency_rate")
    | {"date": Type.DATE},
    "valuation": _all(Type.MONEY, "value opening_value original_value"),
    "deal": _all(Type.DATE, "cutoff closing legal_maturity payment_date previous_date next_date")
    | _all(Type.NUMBER, "period year month day days next_days"),
}

# An account's figures that are worked out from its target.
OF_TARGET = ("target", "shortfall", "excess")

# These start each payment date at zero and grow as its steps run.
PAID_TODAY = frozenset({"paid", "interest_paid", "principal_paid", "residual_paid", "drawn", "purchases"})

# The kind of party, whatever a deal calls it.
ROLES = (
    *("account_bank", "administrator", "auditor", "commingling", "custodian", "disposal", "expenses"),
    *("guarantor", "incentive", "issuance", "liquidity", "manager", "originator", "other", "rating_agency"),
    *("registrar", "reserve", "seller", "servicer", "servicing_transfer", "set_off", "swap", "tax", "trustee"),
)
