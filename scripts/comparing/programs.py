"""Whole programs, each a file that runs by itself, and Hypothesis's strategy for them."""
# ruff: noqa: E501

from __future__ import annotations

import ast
import textwrap
from collections import ChainMap
from random import Random

import hypothesis
from hypothesis import strategies

from scripts.comparing import grammar
from scripts.comparing.kinds import MILD, PRELUDE, VARIABLES, WILD, Type, hint, parsed, sample
from scripts.comparing.libraries import TOPICS
from scripts.comparing.writing import Scope, Writer, fits, paragraphs, rules

_ERRORS = ("ZeroDivisionError", "OverflowError", "IndexError", "KeyError", "ValueError", "NameError", "Exception")
_INTEGERS = [0, -1, 2**53 + 1, 2**63 - 1, -(2**63) + 1, *range(1, 36)]
_NAMES = ["ann", "bo", "Émile", "ann marie", "日本", "12", *(f"n{number * 7}" for number in range(34))]

_PROGRAM = """
class Program(Computation):
{declarations}
    def compute(self, vertex, messages):
        vertex.count("calls")
        draw, fuel = int(vertex.random() * 2**53), 7
        reach = {wild} if draw % 3 == 0 else {mild}
{body}
"""
_ENDING = """

IDS = {ids}
EDGES = [(source, IDS[(7 * at + step * step) % len(IDS)]{weight}) for at, source in enumerate(IDS) for step in range(at % 4)]
OPTIONS = dict(vertices=IDS, partitions={partitions}, max_supersteps={supersteps})

if __name__ == "__main__":
    from giraphy.testing import Simulation

    for mode in ("interpreted", "compiled"):
        simulation = Simulation(Program(), EDGES, mode=mode, **OPTIONS)
        print(mode, simulation.run(), simulation.edges, simulation.aggregators, simulation.counters, sep="\\n")
"""


def _guarded(random: Random, body: str) -> str:
    """Most programs catch and count their errors, since the first that is not caught ends the job."""
    if random.random() < 0.03:
        return body
    handlers = [f"except {error}:\n    vertex.count({error!r}, draw % 9973 + 1)" for error in _ERRORS]
    return "\n".join(["try:", textwrap.indent(body, "    "), *handlers])


def _calculating(writer: Writer, size: int) -> tuple[list[str], str]:
    """Statements on inputs that differ in each call."""
    scope = Scope(ChainMap({}, {}))
    lines = [writer.statements(scope, size)]
    lines += [writer.shown(name, scope.variables[name]) for name in writer.changed if name in scope.variables]
    return [], "\n".join([*writer.inputs, _guarded(writer.random, "\n".join(lines))])


def _communicating(writer: Writer, size: int, stored: list[Type]) -> tuple[list[str], str]:
    """A value, messages, edges, and perhaps a combiner and an aggregator, declared or not."""
    random = writer.random
    value, message, edge = (random.choice(stored) for _ in range(3))
    edge = edge if random.random() < 0.4 else ("float",)
    writer.declared = {"V": value, "M": message, "E": edge}
    declares = random.random() < 0.6
    declarations = [
        f"{role}_type = {hint(kind) if kind[0] not in ('scalar', 'matrix') else 'object'}"
        for role, kind in (("value", value), ("message", message), ("edge", edge))
        if declares
    ]
    combiners = [template for pattern, template in rules(grammar.COMBINERS) if fits(pattern, message, {})]
    if combiners and random.random() < 0.5:
        declarations.append(f"combiner = {random.choice(combiners)}")
    scope = Scope(ChainMap({"vertex.value": value, "messages": ("list", message)}, {}))
    start = [f"vertex.value = {sample(value, 'draw')}"]
    if edge != ("float",):
        start.append(f"for at, edge in enumerate(vertex.edges):\n    edge.value = {sample(edge, '(draw >> at)')}")
    ending = [writer.filled(random.choice(paragraphs(grammar.SENDING)), scope, {}, 0)]
    if random.random() < 0.4:
        kind, aggregator = random.choice(rules(grammar.AGGREGATORS))
        declarations.append(f"aggregators = {{'total': {aggregator}}}")
        ending.append(f"vertex.aggregate('total', {writer.expression(kind, scope, 0)})")
        scope.variables["vertex.aggregated('total')"] = kind
    lines = [writer.shown("messages", ("list", message)), writer.statements(scope, size)]
    body = "\n".join([*lines, *ending])
    return declarations, "\n".join(
        ["if vertex.superstep == 0:", textwrap.indent("\n".join(start), "    "), *writer.inputs, _guarded(random, body)]
    )


def written(random: Random, topics: list[str], size: int) -> str:
    topic = "language" if "language" in topics and random.random() < 0.4 else random.choice(topics)
    writer, communicates = Writer(random, topic), random.random() < (0.4 if topic == "language" else 0.2)
    stored = [*map(parsed, TOPICS[topic][2].split())] or VARIABLES["T"] + VARIABLES["N"]
    declarations, body = _communicating(writer, size, stored) if communicates else _calculating(writer, size)
    program = _PROGRAM.format(
        declarations=textwrap.indent("\n".join(declarations), "    "),
        body=textwrap.indent(body, 8 * " "),
        mild=MILD,
        wild=WILD,
    )
    ending = _ENDING.format(
        ids=_NAMES if random.random() < 0.3 else _INTEGERS,
        weight=", FLOATS[(at + step) % 28]" if writer.declared.get("E") == ("float",) else "",
        partitions=random.choice((1, 3)) if communicates else 1,
        supersteps=4,
    )
    return f"# Generated, on the topic: {topic}{PRELUDE}\n{ast.unparse(ast.parse(program))}{ending}"


def generated(count: int, seed: int, topics: list[str], size: int) -> list[str]:
    """No two are alike. Left to make each choice itself, Hypothesis would give many that are small or nearly alike."""
    found: dict[str, None] = {}

    @hypothesis.seed(seed)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=2 * count + 10,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(strategies.randoms(use_true_random=True))
    def gather(random: Random) -> None:
        if len(found) < count:
            found[written(Random(random.getrandbits(64) ^ seed), topics, size)] = None

    gather()
    return list(found)
