"""Writes any part of a checked deal out for a developer to read."""

from collections.abc import Iterator, Mapping

import attrs

from waterfall_dsl.core.diagnostics import Span


def show_model(part: object) -> str:
    """Places in the source, and fields that have their defaults, are left out."""
    return "\n".join(_lines("", part, indent=""))


def _lines(label: str, part: object, indent: str) -> Iterator[str]:
    inner: Mapping[object, object]
    if attrs.has(type(part)):
        heading, inner = type(part).__name__, _fields_with_news(part)
    elif isinstance(part, Mapping):
        heading, inner = "", part
    elif isinstance(part, tuple) and any(attrs.has(type(item)) for item in part):
        heading, inner = "", dict(enumerate(part))
    else:
        heading, inner = str(part), {}
    yield f"{indent}{label}{heading}".rstrip()
    for name, value in inner.items():
        yield from _lines(f"{name}: ", value, indent + "  ")


def _fields_with_news(part: object) -> dict[object, object]:
    fields: dict[object, object] = {}
    kind: type = type(part)
    for field in attrs.fields(kind):
        value = getattr(part, field.name)
        if field.eq and value != field.default and not isinstance(value, Span):
            fields[field.name] = value
    return fields
