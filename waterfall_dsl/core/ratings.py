"""Long-term credit ratings as ranks: a better rating is a larger number."""

SCALE = (
    *("D", "C", "CC", "CCC-", "CCC", "CCC+", "B-", "B", "B+", "BB-", "BB", "BB+"),
    *("BBB-", "BBB", "BBB+", "A-", "A", "A+", "AA-", "AA", "AA+", "AAA"),
)
_MOODYS = (
    *("Ca", "Caa3", "Caa2", "Caa1", "B3", "B2", "B1", "Ba3", "Ba2", "Ba1"),
    *("Baa3", "Baa2", "Baa1", "A3", "A2", "A1", "Aa3", "Aa2", "Aa1", "Aaa"),
)
# Moody's scale has no D and shares C, so its Ca stands level with CC.
_RANKS = {name: rank for rank, name in enumerate(SCALE)}
_RANKS |= {name: rank for rank, name in enumerate(_MOODYS, start=SCALE.index("CC"))}


def rating_rank(text: str) -> int | None:
    return _RANKS.get(text.removesuffix("(sf)").removesuffix("sf").strip())
