"""The names of a deal, and the errors found while reading it.

Every name is collected before any declaration is read, so the order of declarations does not matter. A reader raises
`InputError` at a fault, and the nearest `with scope.reporting()` notes it and goes on. An `InputError` with no
diagnostics gives up on a statement whose fault has been reported somewhere else.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from waterfall_dsl.core.diagnostics import Diagnostic, InputError, Related, Span, error, refuse
from waterfall_dsl.core.indexes import BUILT_IN_INDEXES
from waterfall_dsl.core.text import listing, suggestion
from waterfall_dsl.frontend.known_rules import HEADING, require_known
from waterfall_dsl.model.figures import ROLES
from waterfall_dsl.model.parties import Heading
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.syntax.tree import Node

# These kinds are only ever named after their own keyword, so a waterfall may share an account's name.
_OWN_NAMESPACE = ("waterfall", "scenario", "position", "trial")
_UNNAMED = ("version", "deal", "eligibility", "stress", "expect", "promise", "accept")
# The date is that of a position.
_NOT_TERMS = (*HEADING, "date", "block")

RESERVED = frozenset(
    (
        "all and any coupon date dated deal declared due else false from if not opening or pool previous rest "
        "split then tiered to trial true"
    ).split()
)


def with_article(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeio' else 'a'} {kind}"


def _any_of(kinds: Sequence[str]) -> str:
    return listing([with_article(kind) for kind in kinds], "or")


def _is_reserved(name: str, kind: str) -> bool:
    if kind in _OWN_NAMESPACE:
        # `after trial` means the trial that has no name.
        return name == "trial"
    # `move excess to ...` could not be told from a move of the amount called `excess`.
    return name in RESERVED or (name == "excess" and kind in ("let", "input"))


def _declared_events(declarations: tuple[Node, ...]) -> dict[str, tuple[str, ...]]:
    """Each name that follows `declared` in a formula, with all the titles that it is given."""
    titles: dict[str, tuple[str, ...]] = {}
    for declaration in declarations:
        for node in declaration.walk():
            if node.kind == "declared":
                name = node[0].text
                titles[name] = (*titles.get(name, ()), *(title.text for title in node.all("text")))
    return titles


def _read_as_previous(declarations: tuple[Node, ...]) -> set[str]:
    """Each name that stands alone after `previous`."""
    nodes = (node for declaration in declarations for node in declaration.walk())
    return {node[0].text for node in nodes if node.kind == "previous" and node[0].kind == "name"}


class Scope:
    def __init__(self, declarations: tuple[Node, ...]) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.kinds: dict[str, str] = {}
        self.declarations: dict[str, dict[str, Node]] = {}
        self.broken = {node[0].text for node in declarations if node.kind == "broken" and node.children}
        self.declared = _declared_events(declarations)
        self.read_as_previous = _read_as_previous(declarations)
        for node in declarations:
            if node.kind not in (*_UNNAMED, "broken"):
                with self.reporting():
                    self._declare(node)
        for name in BUILT_IN_INDEXES:
            # A deal's own names come first, so that a new built-in index breaks no deal.
            if name not in self.declared:
                self.kinds.setdefault(name, "index")
        self.kinds |= {WHOLE_POOL: "pool", "deal": "deal"}

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Notes an error and carries on with the next statement."""
        try:
            yield
        except InputError as fault:
            self.diagnostics.extend(found for found in fault.diagnostics if found not in self.diagnostics)

    def report(self, code: str, message: str, at: Span, hint: str, also: Related = ()) -> None:
        """Notes an error that does not stop the statement from being read."""
        self.diagnostics.append(error(code, message, at, hint, also))

    def pool_names(self) -> list[str]:
        """A deal that declares no pool still has one."""
        return list(self.all("pool")) or [WHOLE_POOL]

    def all(self, *kinds: str) -> dict[str, Node]:
        if len(kinds) == 1:
            return self.declarations.get(kinds[0], {})
        return {name: node for kind in kinds for name, node in self.declarations.get(kind, {}).items()}

    def _declare(self, node: Node) -> None:
        written = node.find("name")
        name = written.text if written else WHOLE_POOL
        span = (written or node).span
        if written and _is_reserved(name, node.kind):
            self.broken.add(name)
            hint = f"Choose another name, such as `{name}_{node.kind}`."
            raise refuse("reserved-name", f"`{name}` is a word of the language", span, hint)
        kind = node.kind if node.kind in _OWN_NAMESPACE else self.kinds.get(name, "")
        if earlier := self.all(kind).get(name):
            first = [((earlier.find("name") or earlier).span, "first declared here")]
            raise refuse("duplicate", f"`{name}` is declared twice", span, "Rename one of them.", first)
        self.declarations.setdefault(node.kind, {})[name] = node
        if node.kind not in _OWN_NAMESPACE:
            self.kinds[name] = node.kind

    def resolve(self, written: Node, *kinds: str) -> str:
        """The name, once it is known to be of one of these kinds."""
        name = written.text
        if kinds[0] in _OWN_NAMESPACE:
            if name not in self.all(*kinds):
                raise self._unknown_name(written, kinds, list(self.all(*kinds)))
            return name
        if self.kinds.get(name) in kinds:
            return name
        known = [other for other, kind in self.kinds.items() if kind in kinds]
        if name in self.kinds and name not in self.broken:
            message = f"`{name}` is {with_article(self.kinds[name])}, but {_any_of(kinds)} is needed here"
            raise refuse("wrong-kind", message, written.span, suggestion("", known) or f"Declare {_any_of(kinds)}.")
        raise self._unknown_name(written, kinds, known)

    def _unknown_name(self, written: Node, kinds: Sequence[str], known: list[str]) -> InputError:
        name = written.text
        if name in self.broken:
            return InputError()  # its own error has been reported
        what = kinds[0] if len(kinds) == 1 else "name"
        hint = suggestion(name, known) or f"Declare it as {_any_of(kinds)}."
        return refuse("unknown-name", f"there is no {what} `{name}`", written.span, hint)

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
        """A group's members, or else the one name. `inside` holds the groups that are being expanded around it.

        With nothing in `inside`, a member of the wrong kind is blamed on this use of the group, and not on its list.
        """
        if self.kinds.get(written.text) != "group":
            return [self.resolve(written, *kinds)]
        if written.text in inside:
            raise refuse("circular", f"the group `{written.text}` contains itself", written.span, "List its members.")
        members: list[str] = []
        for member in self.all("group")[written.text].one("names").children:
            if not inside and self.kinds.get(member.text, "group") not in (*kinds, "group"):
                message = f"`{member.text}` in the group `{written.text}` is not {_any_of(kinds)}"
                raise refuse("wrong-kind", message, written.span, "Name a group of the right kind.")
            members += self.expand(member, *kinds, inside=(*inside, written.text))
            if len(members) > len(set(members)):
                message = f"the group `{written.text}` has a member twice"
                raise refuse("duplicate", message, member.span, "List it once.")
        return members

    def heading(self, node: Node) -> Heading:
        written = node.find("name")
        role = node.find("role")
        if role and role[0].text not in ROLES:
            message = f"`{role[0].text}` is not a role"
            self.report("unknown-name", message, role[0].span, suggestion(role[0].text, ROLES))
        # In `input grade = "AA"`, the text is a rating and not a title.
        formula = None
        if node.kind in ("input", "let"):
            formula = node[-2] if node.find("starting") else node[-1]
        return Heading(
            name=written.text if written else WHOLE_POOL,
            titles=tuple(text.text for text in node.all("text") if text is not formula),
            role=role[0].text if role else "",
            cite=node.cite,
            span=node.span,
            name_span=(written or node).span,
        )

    def terms(self, node: Node, once: Sequence[str], repeatable: Sequence[str] = ()) -> "TermList":
        """The terms of a declaration, on its own line or in its block. The caller lists every kind that it reads."""
        on_own_line = [child for child in node.children if child.kind not in _NOT_TERMS]
        terms = [*on_own_line, *node.body]
        require_known(terms, *once, *repeatable)
        seen: dict[str, Node] = {}
        for term in terms:
            if term.kind in seen and term.kind not in repeatable:
                first = [(seen[term.kind].span, "first given here")]
                self.report("duplicate", f"`{term.text}` is given twice", term.span, "Keep one.", first)
            seen.setdefault(term.kind, term)
        return TermList(node, terms)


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
