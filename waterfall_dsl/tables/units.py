"""The unit of a table's amounts, from the words around it.

If 万元 is missed, every amount is 10,000 times too small and the table still adds up. So a unit is taken only from a
plain statement such as `单位：万元`, and a file that merely seems to speak of one is refused.
"""

import re
from collections.abc import Iterable, Sequence

from waterfall_dsl.core.diagnostics import InputError, Span, refuse
from waterfall_dsl.core.text import half_width
from waterfall_dsl.tables.inputs import UNITS

UNIT = "|".join(sorted(map(re.escape, UNITS), key=len, reverse=True))
_SIMPLIFIED = str.maketrans("單萬億幣額圓", "单万亿币额元")
# 单位 also means an organisation, as in 编制单位.
_LABEL = r"(?:(?:(?<![\u4e00-\u9fff])|金额|货币|计量)单位|币种|\bunits?)(?: ?:|为|是)"
_STATED = re.compile(
    rf"(?:{_LABEL}|\bin\b|\(|金额以) ?(?:人民币|rmb|cny)?[ /]?({UNIT})(?:人民币|列示)?(?![a-z\u4e00-\u9fff])", re.I
)
# A large unit that is not part of an amount: the 万元 of `按万元取整`, but not of `40万元`.
_MENTIONED = re.compile(
    r"(?<![\d.])(?<![\d.] )(?:(?<![\d百千万])[百千]?[万亿]|千)[美欧港]?元|(?<!\d)['’]000|\b(?:thousand|million)s\b",
    re.I,
)
_UNKNOWN = re.compile(rf"{_LABEL} ?(?!%|人民币|rmb|cny|usd|eur|gbp|[美欧港]元)\S", re.I)


def stated_unit(texts: Iterable[str], given: str, file: str) -> str:
    """`texts` are the titles and the notes. `given` is the user's unit, which must agree with them."""
    units = [unit.lower() for unit in _STATED.findall(_searchable(texts))]
    if given:
        units.insert(0, given)
    if len({UNITS[unit] for unit in units}) > 1:
        raise refuse("conflict", "the unit of amounts is given in two ways", file, "Leave only the right one.")
    return units[0] if units else ""


def refuse_unclear_unit(texts: Iterable[str], formats: Sequence[str], file: str) -> None:
    """For a table whose unit nothing states. `formats` are a sheet's number formats."""
    text = _searchable(texts)
    if _MENTIONED.search(text) or _UNKNOWN.search(text) or re.search("[万亿萬]", "".join(formats)):
        hint = "Give it with --in-units, such as --in-units 万元 or --in-units 元."
        raise refuse("unknown-name", "the file speaks of a unit, and the table's unit is not known", file, hint)


def _searchable(texts: Iterable[str]) -> str:
    """As one text, in which `單 位：萬 元` has become `单位:万元`."""
    simplified = [half_width(text).translate(_SIMPLIFIED) for text in texts]
    return "\t".join(re.sub(r"(?<=[^ -~]) (?=[^ -~])", "", text) for text in simplified)


def unit_left_out(column: str, header: Span) -> InputError:
    hint = "End its header with its unit too, such as (元), or give --in-units."
    return refuse("unknown-column", f"other headers give a unit, and `{column}` does not", header, hint)
