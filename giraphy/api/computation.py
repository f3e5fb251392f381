"""The base class of vertex programs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

from giraphy.api.program import Program, VertexId
from giraphy.api.source_text import capture_sources

if TYPE_CHECKING:
    from giraphy.api.aggregators import Aggregator
    from giraphy.api.control import Master, Worker
    from giraphy.api.vertex import Messages, Vertex

Method = TypeVar("Method", bound=Callable[..., None])
INHERITED: Any = ...


class Computation(Program):
    """A Pregel program: `compute` runs on every active vertex, superstep after superstep.

    The job ends when every vertex has voted to halt and no message or mutation is pending, or when the master halts it.

    A *type* is `int`, `float`, `bool`, `VertexId`, an array (`IntArray`, `FloatArray`, `IdArray`, or any
    `numpy.typing.NDArray[dtype]` of numbers, one-dimensional and of any length), or a NamedTuple of these. Any other
    annotation, such as `set[int]`, an enum or a dataclass, starts as None. What is left undeclared may be any picklable
    object.

    The settings below may be properties, or be set in `__init__`, where they depend on parameters.
    """

    value_type: Any = None
    """A vertex starts with its value in the input, or else with the type's zero: 0, False, an empty array, None.

    The fields of a NamedTuple or a dataclass are filled from the input's columns of the same titles.
    """

    message_type: Any = None

    edge_type: Any = None
    """`float` unless declared, or any object where `value_type` is undeclared too.

    An edge starts with its weight, 1.0 where it has none. In a NamedTuple the weight is the first field. Fields
    are filled from the input's columns of the same titles, as a value's are.
    """

    combiner: Any = None
    """`sum`, `min`, `max`, or a commutative and associative function of two messages.

    With one, a vertex gets at most one message. Arrays combine element by element. Tuples are summed field by field,
    and ordered as Python orders them.
    """

    message_delivery: Literal["lockstep", "anytime", "improving"] = "lockstep"
    """With "anytime" the program declares that the result does not depend on when messages arrive.

    After superstep 0 a message may then be read in the superstep that sent it, or in any later one, and a vertex may
    run many times in one. With `min` or `max`, the best go first. "improving" also declares that a message changes
    nothing unless it is better than all that its vertex has had, and than infinity, so that it may be dropped.
    """

    aggregators: Mapping[str, Aggregator] = {}

    direction: Literal["out", "reversed", "undirected", "both"] = "out"
    """What `vertex.edges` holds: the edges that leave the vertex, those that reach it, or all of them (a loop once).

    "both" is "out", with the edges that reach the vertex in `vertex.in_edges`.
    """

    simple_graph: bool = False
    """Drop loops at load, and of repeated edges all but the first."""

    targets_are_vertices: bool = True
    """False gives Giraph's rule: an id that is only ever a target is no vertex until a message creates it."""

    uses_input_values: bool = True
    """False starts every vertex from the type's zero, whatever the input has, unless the class has `initial_value`."""

    on_missing_vertex: Literal["create", "drop", "fail"] = "create"
    """What a message to an id that is not, or no longer, a vertex does."""

    partitioner: Any = None
    """Which partition owns an id: a `RangePartitioner`, a function `(id, partitions) -> int`, or None: by the input."""

    hub_degree: float | None = None
    """A vertex with this many edges has them copied to their targets' partitions, so that `send_to_neighbors` crosses
    to each partition once. None chooses by the graph and the combiner; `math.inf` turns it off."""

    machine_integers: bool = False
    """True makes integers wrap at 64 bits in compiled code, and in the declared totals of combiners and aggregators."""

    output: str | Sequence[str] | None = None
    """The field or fields of a NamedTuple or dataclass value that are written. All, if None."""

    edge_output: str | Sequence[str] | None = None
    """The same, where edges are written."""

    output_groups: str | None = None
    """Says that the output is labels, and what they label, such as "components". The job then ends by counting them."""

    output_lines: str | None = None
    """An IntArray field of lengths, which cut the array that `output` names into lines.

    The output is then a list of lists. Text has a line for each, with spaces between its items, and no id.
    """

    _sources: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # A class from a notebook or a script reaches the tasks without its file, and the compiler wants the text.
        cls._sources = {**cls._sources, **capture_sources(cls)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Run one vertex for one superstep. It may read `self`, call other methods and functions, and raise."""
        raise NotImplementedError(f"{type(self).__name__} has no compute() method")

    def master_compute(self, master: Master) -> None:
        """Run on the master, as plain Python, before each superstep and once more after the last.

        Attributes that it sets on `self` are broadcast: `compute` and the hooks read them from `self`, from the coming
        superstep on. They are checkpointed too. Give each a first value, of the type that it will keep, as an
        unannotated class attribute, so that the program is compiled only once.
        """

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        """Repair the state in optimistic recovery. It runs on every vertex in place of a superstep.

        Lost vertices are as they were just after loading. The others may be one superstep apart, and all messages and
        aggregated values that were under way are gone. It may do all that `compute` may.
        """

    def can_compensate(self) -> bool:
        """Whether `--recovery optimistic` gives the right answer with these parameters."""
        return type(self).compensate is not Computation.compensate

    def initial_value(self, id: VertexId, given: Any) -> Any:
        """Turn the number or text that the input has for a vertex into its value. Runs as plain Python.

        Without this method, an `int`, `float`, `bool` or undeclared value is taken as it stands, and other types start
        from zero. `initial_value = None` ignores the input's values, as `uses_input_values = False` does.
        """
        return given

    def resolve_vertex(self, id: VertexId, existing: Any, added: Any) -> Any:
        """The value of a vertex that is added although it exists, or is added twice. Runs as plain Python."""
        return existing

    def resolve_edge(self, source: VertexId, target: VertexId, existing: Any, added: Any) -> Any:
        """The value of an edge that is added where there is one. Without this method both are kept. Plain Python."""
        raise NotImplementedError

    def before_application(self, worker: Worker) -> None:
        """Run on each worker before the first superstep.

        Each worker has its own copy of the program. What its hooks put on `self` is that worker's state: `compute`
        reads it, compiled too, and it is checkpointed. If some of it cannot be pickled, such as an open file, this hook
        runs again wherever the worker is restored.
        """

    def before_superstep(self, worker: Worker) -> None:
        """Run on each worker before its vertices."""

    def after_superstep(self, worker: Worker) -> None:
        """Run on each worker after its vertices."""

    def after_application(self, worker: Worker) -> None:
        """Run on each worker after the last superstep, before the output is written."""


def phase(
    method: Any = None,
    /,
    *,
    receives: Any = INHERITED,
    sends: Any = INHERITED,
    combiner: Any = INHERITED,
    delivery: Any = INHERITED,
) -> Any:
    """Mark a method `(self, vertex, messages)` as one that the master can run in place of `compute`.

    The master chooses it by name, with `master.phase = "name"`. A phase receives and sends the class's `message_type`,
    and combines what it sends with the class's `combiner`, unless it is told otherwise here:

        @phase(receives=Offer, sends=VertexId, combiner=min)
        def accept(self, vertex, messages): ...

    `delivery` stands for `message_delivery`. `compute` is the first phase, and takes this decorator too.
    """
    given = {"receives": receives, "sends": sends, "combiner": combiner, "delivery": delivery}

    def mark(method: Method) -> Method:
        vars(method)["phase_settings"] = {name: value for name, value in given.items() if value is not INHERITED}
        return method

    return mark if method is None else mark(method)
