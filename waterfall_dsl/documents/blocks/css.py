"""As much of a page's styling as bears on its structure: indents, emphasis, size, page breaks and what is hidden."""

import re
from functools import lru_cache
from typing import NamedTuple

# A percentage is taken as that of a usual page's text.
PAGE_WIDTH = 540.0
_POINTS = {"pt": 1.0, "px": 0.75, "": 0.75, "in": 72.0, "cm": 28.35, "mm": 2.835, "em": 10.0, "pc": 12.0}
_POINTS["%"] = PAGE_WIDTH / 100
_LENGTH = re.compile(r"(-?\d{0,5}\.?\d{1,6}) ?(pt|px|in|cm|mm|em|pc|%|)")
_CLASS_RULE = re.compile(r"\.([\w-]{1,80})\s*\{([^{}]*)\}")
_SYMBOL_FONTS = ("wingdings", "webdings")


class Style(NamedTuple):
    """None leaves it as the element around has it."""

    margin: float = 0
    first_line: float | None = None
    size: float | None = None
    is_bold: bool | None = None
    is_marked: bool | None = None
    is_centred: bool | None = None
    width: float = 0
    is_raised: bool = False
    is_hidden: bool = False
    is_struck: bool = False
    is_symbol: bool = False
    is_block: bool = False
    is_column: bool = False
    keeps_room: bool = False
    breaks_before: bool = False
    breaks_after: bool = False
    list_type: str = ""


UNSTYLED = Style()


@lru_cache(maxsize=1024)
def points(length: str) -> float:
    found = _LENGTH.match(length.strip().lower())
    return float(found[1]) * _POINTS[found[2]] if found else 0.0


def class_rules(sheet: str) -> dict[str, str]:
    return dict(_CLASS_RULE.findall(sheet))


@lru_cache(maxsize=4096)
def style_of(declarations: str) -> Style:
    """A filing has the same few hundred styles on tens of thousands of elements, so each is read once."""
    values = {}
    for declaration in declarations.lower().split(";"):
        name, _, value = declaration.partition(":")
        values[name.strip()] = value.strip()
    font, weight = values.get("font", ""), values.get("font-weight", "")
    slant = values.get("font-style", "") + values.get("text-decoration", "")
    is_marked = any(word in slant + font for word in ("italic", "underline"))
    is_bold = "bold" in weight + font or weight in ("600", "700", "800", "900")
    alignment, display = values.get("text-align"), values.get("display", "")
    is_lifted = values.get("position") == "relative" and points(values.get("top", "")) < 0
    return Style(
        margin=_left(values, "margin") + _left(values, "padding"),
        first_line=points(values["text-indent"]) if "text-indent" in values else None,
        size=_size(values.get("font-size", font)),
        is_bold=is_bold if is_bold or weight else None,
        is_marked=is_marked if is_marked or "font-style" in values else None,
        is_centred=alignment == "center" if alignment else None,
        width=points(values.get("width", "")),
        is_raised=values.get("vertical-align") == "super" or is_lifted,
        is_hidden=display == "none" or values.get("visibility") == "hidden",
        is_struck="line-through" in slant,
        is_symbol=is_symbol_font(values.get("font-family", "")),
        is_block=display == "block",
        is_column=values.get("float") in ("left", "right"),
        keeps_room=display == "inline-block",
        breaks_before=values.get("page-break-before") == "always" or values.get("break-before") == "page",
        breaks_after=values.get("page-break-after") == "always" or values.get("break-after") == "page",
        list_type=values.get("list-style-type", ""),
    )


def is_symbol_font(name: str) -> bool:
    return name.strip("'\" ").lower().startswith(_SYMBOL_FONTS)


def _left(values: dict[str, str], box: str) -> float:
    if f"{box}-left" in values:
        return points(values[f"{box}-left"])
    # The short form goes round from the top, and a side that is left out is like the one opposite.
    sides = values.get(box, "").split()
    return points(sides[{1: 0, 2: 1, 3: 1}.get(len(sides), 3)]) if sides else 0


def _size(value: str) -> float | None:
    found = re.search(r"\d{0,4}\.?\d{1,4}p[tx]", value)
    return points(found[0]) if found else None
