"""Filling the grammar's templates at random."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import re
import textwrap
from collections import ChainMap
from random import Random

from scripts.comparing import grammar
from scripts.comparing.kinds import VARIABLES, Type, parsed, sample
from scripts.comparing.libraries import TOPICS

Rule = tuple[Type, str]
Bound = dict[str, Type]  # what the letters stand for

_GENERIC = "list|iter|run|set|frozenset|dict|pair|opt|Counter|defaultdict|deque"
_TYPE = rf"(?:{_GENERIC})\[(?:[\w,]|\[(?:[\w,]|\[[\w,]*\])*\])*\]|\w+"
_HOLE = re.compile(rf"(?P<indent>^ +)?\$(?P<sort>[!=%]?)(?P<type>{_TYPE})(?:\{{(?P<names>[\w.]+:[^}}]*)\}})?", re.M)
_NAME = re.compile(rf"([\w.]+):({_TYPE})")
_LITERALS = {
    "int": "0 1 -1 2 3 8 -5 64 1000003 2**53+1 2**63-1 -2**63",
    "float": "0.0 -0.0 1.0 0.5 -2.0 0.1 1e308 inf nan",
    "bool": "True False",
    "str": "'' 'a' ',' '\\u00e9'",
}


def alternatives(text: str) -> list[str]:
    """A bar with two spaces after it is Python's own."""
    return [each for line in text.strip().splitlines() for each in re.split(r" \| (?! )", line)]


@functools.cache
def rules(text: str) -> list[Rule]:
    lines = (line.split(" := ", 1) for line in text.strip().splitlines())
    return [(parsed(kind), template) for kind, templates in lines for template in alternatives(templates)]


def paragraphs(text: str) -> list[str]:
    return text.strip().split("\n\n")


def fits(pattern: Type, kind: Type, bound: Bound) -> bool:
    """Binds the pattern's letters."""
    if (letter := pattern[0]) in VARIABLES:
        allowed = kind in VARIABLES[letter] or (letter in "TU" and kind[0] not in ("iter", "small", "count", "Random"))
        return allowed and bound.setdefault(letter, kind) == kind
    return letter == kind[0] and all(fits(*pair, bound) for pair in zip(pattern[1:], kind[1:], strict=True))


@functools.cache
def _giving(text: str, kind: Type) -> list[Rule]:
    return [rule for rule in rules(text) if fits(rule[0], kind, {})]


@dataclasses.dataclass(frozen=True)
class Scope:
    variables: ChainMap[str, Type]  # the last map has the inputs
    foreign: bool = False  # inside a nested function, which assigns only to what it has itself
    own: frozenset[str] = frozenset()
    in_loop: bool = False
    nesting: int = 0

    def of_type(self, kind: Type) -> list[str]:
        return [name for name, each in self.variables.items() if each == kind]


class Writer:
    def __init__(self, random: Random, topic: str) -> None:
        self.random, self._numbers = random, itertools.count(1)
        self._expressions, self._statements, _ = TOPICS[topic]
        self.declared: Bound = {}  # V, M and E, in a program that has them
        self.inputs: list[str] = []  # statements that are to come before all others
        self.changed: dict[str, None] = {}  # the variables that may have been

    def _input(self, kind: Type, scope: Scope) -> str:
        name = f"v{(number := next(self._numbers))}"
        self.inputs.append(f"{name} = {sample(kind, f'(draw // {2 * number * number + 1})')}")
        scope.variables.maps[-1][name] = kind
        return name

    def _variable(self, kind: Type, scope: Scope, sort: str) -> str:
        names = scope.of_type(kind)
        if sort in ("=", "%"):
            names = [name for name in names if not name.endswith((")", ".target"))]
            names = [name for name in names if name.isidentifier() or sort == "="]
            names = [name for name in names if not scope.foreign or name in scope.own or not name.isidentifier()]
            if not names and scope.foreign:
                raise LookupError(kind)
        if not names or (not sort and self.random.random() < 0.5 ** (2 * len(names) - 1)):
            return self._input(kind, scope)
        return names[-1] if self.random.random() < 0.5 else self.random.choice(names)

    def _instance(self, pattern: Type, bound: Bound, scope: Scope) -> Type:
        """Letters that are still free mostly take a variable's type, so that statements bear on each other."""
        if pattern[0] in bound:
            return bound[pattern[0]]
        for kind in self.random.sample(found := list(scope.variables.values()), len(found)):
            if fits(pattern, kind, trial := dict(bound)) and self.random.random() < 0.7:
                bound |= trial
                return kind
        if pattern[0] in VARIABLES:
            return bound.setdefault(pattern[0], self.random.choice(VARIABLES[pattern[0]]))
        return pattern[0], *(self._instance(part, bound, scope) for part in pattern[1:])

    def expression(self, kind: Type, scope: Scope, depth: int) -> str:
        random = self.random
        if depth > 0 or (kind[0] == "iter" and depth == 0):
            found = random.random() < 0.5 and _giving(self._expressions, kind)
            found = found or _giving(grammar.EXPRESSIONS, kind)
            particular = [rule for rule in found if rule[0][0] not in VARIABLES]
            if found:
                pattern, template = random.choice(particular if particular and random.random() < 0.6 else found)
                fits(pattern, kind, bound := {})
                return self.filled(template, scope, bound, depth - 1)
        if kind[0] in _LITERALS and random.random() < 0.2:
            return random.choice(_LITERALS[kind[0]].split())
        if kind[0] == "iter" and not scope.of_type(kind):
            kind = "list", kind[1]
        return self._variable(kind, scope, "")

    def filled(self, template: str, scope: Scope, bound: Bound, depth: int) -> str:
        places: dict[str, str] = {}
        bound |= self.declared

        def fill(hole: re.Match[str]) -> str:
            indent, sort, text = hole["indent"] or "", hole["sort"], hole["type"]
            names = {
                name: self._instance(parsed(each), bound, scope) for name, each in _NAME.findall(hole["names"] or "")
            }
            inner = dataclasses.replace(scope, variables=scope.variables.new_child(names))
            if text in ("block", "loop", "def"):
                return textwrap.indent(self._body(text, inner, frozenset(names)), indent)
            kind = self._instance(parsed(text), bound, scope)
            if sort:
                if sort + text not in places:
                    places[sort + text] = self._variable(kind, scope, sort)
                return indent + places[sort + text]
            return f"{indent}({self.expression(kind, inner, depth - (self.random.random() < 0.5))})"

        filled = _HOLE.sub(fill, re.sub(r"(?<=\w)~", f"_{next(self._numbers)}", template))
        self.changed.update(dict.fromkeys(places.values()))
        return filled

    def _body(self, sort: str, scope: Scope, names: frozenset[str]) -> str:
        scope = dataclasses.replace(scope, nesting=scope.nesting + 1, own=scope.own | names)
        opening = {"loop": "if (fuel := fuel - 1) < 0:\n    break\n", "def": "fuel = 4\n"}.get(sort, "")
        if sort != "block":
            scope = dataclasses.replace(scope, in_loop=sort == "loop")
        if sort == "def":
            scope = dataclasses.replace(scope, foreign=True, own=names)
        return opening + self.statements(scope, self.random.choice((1, 1, 2) if sort == "loop" else (1,)))

    def statements(self, scope: Scope, count: int) -> str:
        return "\n".join(self._statement(scope) for _ in range(count))

    def _statement(self, scope: Scope) -> str:
        random, chance = self.random, self.random.random()
        try:
            if scope.in_loop and chance < 0.2:
                return self.filled(random.choice(grammar.JUMPS), scope, {}, 1)
            if self.declared and chance > 0.65 and not scope.nesting:
                return self.filled(random.choice(paragraphs(grammar.VERTEX)), scope, {}, 1)
            if chance < (0.2 if not scope.nesting else 0.08 if scope.nesting == 1 else 0):
                return self.filled(random.choice(paragraphs(grammar.COMPOUND)), scope, {}, 0)
            if chance < 0.45 or (self.declared and random.random() < 0.7):
                return self._change(scope)
        except LookupError:  # a nested function has nothing of that type to assign to
            pass
        return self._definition(scope)

    def _change(self, scope: Scope) -> str:
        """In a program with a value, messages and edges, it is mostly to one of those."""
        templates = alternatives(grammar.SIMPLE) + 3 * alternatives(self._statements)
        name, kind = self.random.choice([*scope.variables.items(), ("", ("",))])
        if self.declared and self.random.random() < 0.8:
            name = self.random.choice(
                [name for name in scope.variables if name.startswith(("vertex.v", "mes", "edge"))]
            )
            kind = scope.variables[name]
        self.random.shuffle(templates)
        for template in templates:
            if (target := re.search(rf"\$[!=]({_TYPE})", template)) and fits(parsed(target[1]), kind, bound := {}):
                if target[0][1] == "!":
                    template, self.changed[name] = template.replace(target[0], name), None
                if target[1] != "T" or self.random.random() < 0.3:
                    break
        else:
            template, bound = templates[0], {}
        return self.filled(template, scope, bound, 1)

    def _definition(self, scope: Scope) -> str:
        """The rule is chosen before the type, so that each rule is tried about as often as any other."""
        pattern, template = self.random.choice(rules(self._expressions or grammar.EXPRESSIONS))
        kind = self._instance(pattern, bound := {}, scope)
        value, name = self.filled(template, scope, bound, 1), f"v{next(self._numbers)}"
        if kind[0] == "iter":
            value, kind = f"list({value})", ("list", kind[1])
        scope.variables[name] = kind
        return f"{name} = {value}\n{self.shown(name, kind)}"

    def shown(self, name: str, kind: Type) -> str:
        """A statement through which the comparison sees a variable. The text of a set would show its order."""
        if kind[0] == "Random":
            return f"print({name!r}, {name}.random())"
        if "set" not in repr(kind):
            return f"print({name!r}, ({name},))"
        return f"print({name!r}, not {name})" if self.declared else f"vertex.value = {name}"
