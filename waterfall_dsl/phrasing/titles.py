"""What a reader calls the parts of a deal."""

from collections import Counter
from collections.abc import Callable, Iterable

from waterfall_dsl.core.text import printable
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.phrasing.language import Language


def readable_titles(deal: Deal, say: Language) -> dict[DeclarationKey, str]:
    """The documents' word for each thing, if the reader can read it and nothing else of its kind has it."""
    titles = {key: thing.heading.titles for key, thing in deal.declarations(with_groups=True).items()}
    titles |= {("declared", name): words for name, words in deal.declared.items()}
    chosen = {key: _first_readable(words, say) for key, words in titles.items()}
    uses = Counter((kind, title) for (kind, _), title in chosen.items())
    return {key: printable(title) for key, title in chosen.items() if title and uses[key[0], title] == 1}


def reader_names(deal: Deal, say: Language) -> Callable[[DeclarationKey], str]:
    """In English a deal's own names read well enough. In Chinese they are code, so its titles stand for them."""
    titles = readable_titles(deal, say) if say.code == "zh" else {}
    return lambda key: titles.get(key, key[1])


def _first_readable(titles: Iterable[str], say: Language) -> str:
    in_chinese = [title for title in titles if _has_chinese(title)]
    others = [title for title in titles if title not in in_chinese]
    return next(iter([*in_chinese, *others] if say.code == "zh" else others), "")


def _has_chinese(text: str) -> bool:
    return any("\u2e80" <= character <= "\u9fff" for character in text)
