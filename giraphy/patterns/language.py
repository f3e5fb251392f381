"""GraphFrames' pattern language, from its text to shapes made of single edges."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple, NoReturn

from giraphy.errors import InputError

MOST_CHARACTERS, MOST_VERTICES, MOST_EDGES = 4000, 16, 32
PATH_COLUMNS = ("_hop", "_pattern", "_direction")
_HIDDEN = "__tmpv"  # what GraphFrames calls the inner vertices of a path whose ends have no names
_NAME, _DIGITS, _SPACE = map(re.compile, (r"[a-zA-Z0-9_]*", r"[0-9]*", r"\s*"))
_EDGES = "an edge is -[]->, <-[]-, <-[]-> or -[]-"


@dataclass(frozen=True)
class Term:
    """An edge, or a lone vertex if it has no `target`. What is anonymous has the name ''."""

    source: str
    name: str = ""
    target: str | None = None
    undirected: bool = False
    negated: bool = False
    at: int = 0  # in the text

    def __str__(self) -> str:
        edge = "" if self.target is None else f"-[{self.name}]-{'' if self.undirected else '>'}({self.target})"
        return f"{'!' * self.negated}({self.source}){edge}"


@dataclass(frozen=True)
class Shape:
    terms: tuple[Term, ...]
    constants: dict[str, int | str] = field(default_factory=dict)  # of one length and direction of a path

    @property
    def vertices(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in (term.source, term.target) if name))

    @property
    def edges(self) -> list[str]:
        return [term.name for term in self.terms if term.name]

    @property
    def names(self) -> list[str]:
        """Those of GraphFrames' columns, in its order."""
        names: list[str | None] = []
        for term in self.terms:
            names += term.source, term.name, term.target, *PATH_COLUMNS[1:] * term.undirected
        shown = (name for name in (*names, *self.constants) if name and not name.startswith(_HIDDEN))
        return list(dict.fromkeys(shown))


class Pattern(NamedTuple):
    shapes: list[Shape]  # their matches together are the answer. Only a path of variable length has several
    warnings: list[str]


class _Written(NamedTuple):
    term: Term
    arrows: str = ""  # "", "<", ">" or "<>"
    hops: range | None = None
    varies: bool = False


def parse(text: str) -> Pattern:
    """Raises InputError, which points at the place."""
    if not isinstance(text, str):
        raise InputError(f"a pattern is text, such as '(a)-[]->(b)', not {type(text).__name__}")
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the pattern has {len(text):,} characters, and at most {MOST_CHARACTERS:,} are allowed")
    return _Parser(text).pattern()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self._warnings: list[str] = []
        self._inner: set[str] = set()  # the names that paths have given to their inner vertices

    def pattern(self) -> Pattern:
        written = [self._term()]
        while self._takes(";") and self._text[self._at :].strip("; \t\r\n"):
            written.append(self._term())
        if rest := self._text[self._at :].strip("; \t\r\n"):
            chained = ": write each edge as a term of its own, as in (a)-[]->(b); (b)-[]->(c)" * (rest[0] in "<-")
            self._fail(f"expected ';' or the end{chained}")
        if path := next((each for each in written if each.varies), None):
            if len(written) > 1:
                self._fail("an undirected path, or one of variable length, must be the whole pattern", path.term.at)
            shapes = self._lengths(path)
        else:
            shapes = [Shape(tuple(term for each in written for term in self._single_edges(each)))]
        for shape in shapes:
            self._check(shape)
        return Pattern(shapes, list(dict.fromkeys(self._warnings)))

    def _fail(self, cause: str, at: int | None = None) -> NoReturn:
        at = self._at if at is None else at
        start = max(self._text.rfind("\n", 0, at) + 1, at - 80)
        line = re.sub(r"[^\S ]|[\0-\x1f]", " ", self._text[start:].partition("\n")[0][:120])
        raise InputError(f"the pattern is wrong at character {at + 1}: {cause}\n  {line}\n  {' ' * (at - start)}^")

    def _read(self, form: re.Pattern[str]) -> str:
        for each in (_SPACE, form):
            found = each.match(self._text, self._at)
            assert found
            self._at, text = found.end(), found[0]
        return text

    def _takes(self, word: str) -> bool:
        self._read(_SPACE)
        self._at += len(word) * (found := self._text.startswith(word, self._at))
        return found

    def _expect(self, word: str, hint: str) -> None:
        if not self._takes(word):
            self._fail(f"expected {word!r}: {hint}")

    def _name_until(self, closing: str) -> str:
        name = self._read(_NAME)
        if self._takes(":") or self._takes("{"):
            self._fail(f"expected {closing!r}: conditions go in --having", self._at - 1)
        return name

    def _vertex(self) -> str:
        self._expect("(", "a term starts and ends with a vertex, as (a)-[]->(b) does")
        name = self._name_until(")")
        self._expect(")", "a name has letters, digits and underscores")
        return name

    def _term(self) -> _Written:
        self._read(_SPACE)
        at, negated = self._at, self._takes("!")
        source, arrows = self._vertex(), "<" * self._takes("<")
        if not (arrows or negated or self._text.startswith("-", self._at)):
            if not source:
                self._fail("a vertex that stands alone needs a name", at)
            return _Written(Term(source, at=at))
        self._expect("-", _EDGES)
        self._expect("[", _EDGES)
        name = self._name_until("]")
        hops, varies = self._hops() if self._takes("*") else (None, False)
        self._expect("]", "an edge has a name, a length such as *2 or *1..3, both or neither")
        self._expect("-", _EDGES)
        arrows += ">" * self._takes(">")
        term = Term(source, name, self._vertex(), not arrows, negated, at)
        if negated and name:
            self._fail("a negated edge can have no name, since there is no edge for it to stand for", at)
        if negated and (varies or len(arrows) != 1):
            self._fail("a negated edge has one direction and one length: write a term for each", at)
        if varies and arrows == "<>":
            self._fail("a path of variable length cannot have both arrows: with none it goes either way", at)
        return _Written(term, arrows, hops, varies or bool(hops and not arrows))

    def _hops(self) -> tuple[range, bool]:
        at, least = self._at, self._read(_DIGITS)
        most = self._read(_DIGITS) if (varies := self._takes("..")) else least
        if not (least and most):
            self._fail("a length needs its bounds, as in *2 or *1..3", at)
        if not 0 < int(least) <= int(most):
            self._fail("a length is at least 1, and the lower bound comes first", at)
        if int(most) > MOST_VERTICES:
            self._fail(f"it is too large: a pattern can have {MOST_VERTICES} vertices", at)
        return range(int(least), int(most) + 1), varies

    def _lengths(self, path: _Written) -> list[Shape]:
        """All the edges of an undirected path go the same way."""
        shapes, term = [], path.term
        for arrow in path.arrows or "><":
            for hop in reversed(path.hops or ()):
                self._inner.clear()
                edge = f"-[{term.name}*{hop}]-"
                spelt = f"({term.source}){edge + '>' if arrow == '>' else '<' + edge}({term.target})"
                constants = dict(zip(PATH_COLUMNS, (hop, spelt, "out" if arrow == ">" else "in"), strict=True))
                terms = self._single_edges(_Written(replace(term, undirected=False), arrow, range(hop, hop + 1)))
                shapes.append(Shape(tuple(terms), constants))
        return shapes

    def _single_edges(self, written: _Written) -> list[Term]:
        term, arrows, hops, _ = written
        back = replace(term, source=term.target or "", target=term.source)
        terms = {"<": [back], "<>": [term, back]}.get(arrows, [term])
        if hops:
            return [step for each in terms for step in self._steps(each, hops[0])]
        if arrows == "<>" and term.name:
            return [replace(each, name=f"{term.name}{number}") for number, each in enumerate(terms, 1)]
        return terms

    def _steps(self, term: Term, hops: int) -> list[Term]:
        stem = f"_{term.source}{term.target}" if term.source or term.target else _HIDDEN
        inner = [f"{stem}{number}" for number in range(1, hops)]
        if shared := sorted(self._inner.intersection(inner)):
            self._warnings.append(f"as in GraphFrames, two paths share the vertex {shared[0]}: write out their edges")
        if term.negated and inner:
            self._warnings.append(
                f"as in GraphFrames, each edge of a negated path is negated, and {inner[0]} is any vertex: "
                "that does not mean that there is no path"
            )
        self._inner.update(inner)
        ends = [term.source, *inner, term.target or ""]
        return [
            replace(term, source=ends[step], name=term.name and f"_{term.name}{step + 1}", target=ends[step + 1])
            for step in range(hops)
        ]

    def _check(self, shape: Shape) -> None:
        vertices, edges = set[str](), set[str]()
        anonymous = count = 0
        for term in shape.terms:
            ends = [term.source] if term.target is None else [term.source, term.target]
            if not (any(ends) or term.name):
                self._fail("an edge needs a name, or an end that has one", term.at)
            if term.name in edges:
                self._fail(f"two edges have the name {term.name!r}", term.at)
            vertices.update(filter(None, ends))
            edges.update(filter(None, [term.name]))
            if both := vertices & edges:
                self._fail(f"{both.pop()!r} names both a vertex and an edge", term.at)
            if taken := (vertices | edges) & set(PATH_COLUMNS):
                self._fail(f"{taken.pop()!r} is the name of a column that paths and undirected edges give", term.at)
            anonymous, count = anonymous + ends.count(""), count + len(ends) - 1
            if len(vertices) + anonymous > MOST_VERTICES or count > MOST_EDGES:
                limits = f"{MOST_VERTICES} vertices and {MOST_EDGES} edges"
                self._fail(f"it is too large: a pattern can have {limits}, with its paths written out", term.at)
