"""The names of a deal, and the errors found while reading it."""

from collections.abc import Iterator
from contextlib import contextmanager

from waterfall_dsl.core.diagnostics import Diagnostic, InputError, error, refuse
from waterfall_dsl.core.indexes import BUILT_IN_INDEXES
from waterfall_dsl.core.text import listing, suggestion
from waterfall_dsl.model.figures import ROLES
from waterfall_dsl.model.parties import Heading
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.syntax.tree import Node

# These kinds are only ever named after their own keyword, so a waterfall may share an account's name.
_APART = ("waterfall", "scenario", "position", "trial")
_UNNAMED = ("version", "deal", "eligibility", "stress", "expect", "accept")

RESERVED = frozenset(
    (
        "all and any coupon date dated deal declared due else false from if not opening or pool previous rest "
        "split then tiered to trial true"
    ).split()
)


def with_article(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeio' else 'a'} {kind}"


class Scope:
    def __init__(self, declarations: tuple[Node, ...]) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.kinds: dict[str, str] = {}
        self.declarations: dict[str, dict[str, Node]] = {}
        self.broken = {node[0].text for node in declarations if node.kind == "broken" and node.children}
        self.declared: dict[str, tuple[str, ...]] = {}
        for inner in (inner for node in declarations for inner in node.walk() if inner.kind == "declared"):
            titles = (*self.declared.get(inner[0].text, ()), *(title.text for title in inner.all("text")))
            self.declared[inner[0].text] = titles
        for node in declarations:
            if node.kind not in (*_UNNAMED, "broken"):
                with self.reporting():
                    self._declare(node)
        for name in BUILT_IN_INDEXES:
            self.kinds.setdefault(name, "index")
        self.kinds |= {WHOLE_POOL: "pool", "deal": "deal"}

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Notes an error and carries on with the next statement."""
        try:
            yield
        except InputError as fault:
            self.diagnostics.extend(found for found in fault.diagnostics if found not in self.diagnostics)

    def all(self, *kinds: str) -> dict[str, Node]:
        if len(kinds) == 1:
            return self.declarations.get(kinds[0], {})
        return {name: node for kind in kinds for name, node in self.declarations.get(kind, {}).items()}

    def _declare(self, node: Node) -> None:
        written = node.find("name")
        name = written.text if written else WHOLE_POOL
        span = (written or node).span
        taken_by_move = name == "excess" and node.kind in ("let", "input")
        if written and (name in RESERVED or taken_by_move) and (node.kind not in _APART or name == "trial"):
            self.broken.add(name)
            hint = f"Choose another name, such as `{name}_{node.kind}`."
            raise refuse("reserved-name", f"`{name}` is a word of the language", span, hint)
        kind = node.kind if node.kind in _APART else self.kinds.get(name, "")
        if earlier := self.all(kind).get(name):
            first = [((earlier.find("name") or earlier).span, "first declared here")]
            raise refuse("duplicate", f"`{name}` is declared twice", span, "Rename one of them.", first)
        self.declarations.setdefault(node.kind, {})[name] = node
        if node.kind not in _APART:
            self.kinds[name] = node.kind

    def resolve(self, written: Node, *kinds: str) -> str:
        """The name, once it is known to be of one of these kinds."""
        name = written.text
        if name in self.all(*kinds) if kinds[0] in _APART else self.kinds.get(name) in kinds:
            return name
        known = list(self.all(*kinds)) if kinds[0] in _APART else [n for n, k in self.kinds.items() if k in kinds]
        if name in self.broken:
            raise InputError()  # its own error has been reported
        wanted = listing([with_article(kind) for kind in kinds], "or")
        if name in self.kinds and kinds[0] not in _APART:
            message = f"`{name}` is {with_article(self.kinds[name])}, but {wanted} is needed here"
            raise refuse("wrong-kind", message, written.span, suggestion("", known) or f"Declare {wanted}.")
        hint = suggestion(name, known) or f"Declare it as {wanted}."
        raise refuse(
            "unknown-name", f"there is no {kinds[0] if len(kinds) == 1 else 'name'} `{name}`", written.span, hint
        )

    def require_declared(self, written: Node) -> None:
        name = written.text
        if name not in self.declared:
            hint = suggestion(name, self.declared) or f"Give an event the limb `declared {name}`."
            raise refuse("unknown-name", f"no event has `declared {name}`", written.span, hint)

    def resolve_all(self, names: Node, *kinds: str) -> tuple[str, ...]:
        """A list of names, with each group replaced by its members."""
        found: list[str] = []
        for written in names.children:
            for name in self.expand(written, *kinds):
                if name in found:
                    raise refuse("duplicate", f"`{name}` is listed twice", written.span, "List it once.")
                found.append(name)
        return tuple(found)

    def expand(self, written: Node, *kinds: str, inside: tuple[str, ...] = ()) -> list[str]:
        if self.kinds.get(written.text) != "group":
            return [self.resolve(written, *kinds)]
        if written.text in inside:
            raise refuse("circular", f"the group `{written.text}` contains itself", written.span, "List its members.")
        members: list[str] = []
        for member in self.all("group")[written.text].one("names").children:
            if not inside and self.kinds.get(member.text, "group") not in (*kinds, "group"):
                wanted = listing([with_article(kind) for kind in kinds], "or")
                message = f"`{member.text}` in the group `{written.text}` is not {wanted}"
                raise refuse("wrong-kind", message, written.span, "Name a group of the right kind.")
            members += self.expand(member, *kinds, inside=(*inside, written.text))
            if len(members) > len(set(members)):
                raise refuse(
                    "duplicate", f"the group `{written.text}` has a member twice", member.span, "List it once."
                )
        return members

    def heading(self, node: Node) -> Heading:
        written = node.find("name")
        role = node.find("role")
        if role and role[0].text not in ROLES:
            message = f"`{role[0].text}` is not a role"
            self.diagnostics.append(error("unknown-name", message, role[0].span, suggestion(role[0].text, ROLES)))
        return Heading(
            written.text if written else WHOLE_POOL,
            tuple(text.text for text in node.all("text")),
            role[0].text if role else "",
            node.cite,
            node.span,
            (written or node).span,
        )

    def terms(self, node: Node, *repeatable: str) -> "TermList":
        """The terms of a declaration, on its own line or in its block. Most may be given only once."""
        seen: dict[str, Node] = {}
        terms = [*(child for child in node.children if child.kind in _INLINE_TERMS), *node.body]
        for term in terms:
            if term.kind in seen and term.kind not in repeatable:
                first = [(seen[term.kind].span, "first given here")]
                self.diagnostics.append(
                    error("duplicate", f"`{term.text}` is given twice", term.span, "Keep one.", first)
                )
            seen.setdefault(term.kind, term)
        return TermList(node, terms)


_INLINE_TERMS = ("receives", "opening", "target", "earns", "debited", "overflow")


class TermList:
    def __init__(self, owner: Node, terms: list[Node]) -> None:
        self.owner = owner
        self.terms = terms

    def all(self, *kinds: str) -> list[Node]:
        return [term for term in self.terms if term.kind in kinds]

    def get(self, *kinds: str) -> Node | None:
        return next(iter(self.all(*kinds)), None)

    def need(self, kind: str, example: str) -> Node:
        if term := self.get(kind):
            return term
        named = self.owner.find("name", "text") or self.owner
        message = f"this {self.owner.kind} has no `{kind.replace('_dates', '').replace('_', ' ')}`"
        raise refuse("missing-term", message, named.span, f"Add a line such as `{example}`.")
