"""What users can rely on. A name may be added here; none may go."""

import re

import click

import giraphy
from launcher.cli import cli
from tests.support import ROOT, run_giraphy

NAMES = """
    Aggregator And BSP Computation Edge Edges FloatArray IdArray InputError IntArray JobError Master Matches Max
    Messages Min Or Overwrite Peer PeerInput Product ProgramError RangePartitioner Result Sum Vertex VertexId Worker
    find phase run
"""
MEMBERS = {
    "Computation": """
        after_application after_superstep aggregators before_application before_superstep can_compensate
        check_parameters combiner compensate compute direction edge_output edge_type hub_degree initial_value
        machine_integers master_compute message_delivery message_type on_missing_vertex output output_groups
        output_lines partitioner resolve_edge resolve_vertex simple_graph targets_are_vertices uses_input_values
        value_type
    """,
    "Vertex": """
        add_edge add_vertex aggregate aggregated count edges has_input_value id id_of in_edges num_edges num_vertices
        random remove_edge remove_vertex send send_to_in_neighbors send_to_neighbors superstep value vote_to_halt
    """,
    "Master": """
        active aggregated broadcast count fail file halt has_names log messages num_edges num_vertices phase
        set_aggregated superstep undirected wake_all warn
    """,
    "Worker": "aggregate aggregated count file index log messages num_edges num_vertices num_workers send superstep",
    "Matches": "columns count output report to_arrow to_pandas",
    "Result": "output report to_arrow to_dict to_pandas",
}
COMMANDS = "algorithms doctor find jar job prepare report run"
RUN_FLAGS = """
    -i -o -p -q -r -w --barrier --checkpoint-dir --checkpoint-every --columns --decimal --delimiter --encoding --encrypt
    --files --format --hdfs-client --header --input --max-restarts --max-supersteps --memory --mode --name --no-header
    --output --output-edges --output-format --param --parser --partitions --ports --py-files --quiet --recovery --report
    --resume --runner --seed --session-timeout --skip-lines --start-timeout --threads --top --trace-vertex --undirected
    --vertices --workers --zookeeper
    --comments --escapes --no-vertex-header --normalize --vertex-header
    --bipartite --column-names --keep --merge --null --nulls --simple --vertex-column-names --vertex-id --vertex-where
    --where
    -D --archive --detach --dry-run --python --queue --staging-dir --streaming-jar
"""


def undocumented(names, page):
    quoted = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text()))
    return set(names) - set(re.findall(r"[\w-]+", quoted))


def test_names():
    assert set(giraphy.__all__) == set(NAMES.split())
    assert all(getattr(giraphy, name) for name in giraphy.__all__)
    assert not undocumented(giraphy.__all__, "api.md")
    typed = re.findall(r"import (\w+) as \1", (ROOT / "giraphy/__init__.py").read_text())
    assert sorted(typed) == giraphy.__all__


def test_members():
    for name, expected in MEMBERS.items():
        cls = getattr(giraphy, name)
        members = {member for member in [*dir(cls), *cls.__annotations__] if not member.startswith("_")}
        assert members == set(expected.split()), name
        assert not undocumented(members, "api.md")


def test_commands_and_flags():
    context = click.Context(cli)
    assert sorted(cli.list_commands(context)) == COMMANDS.split()
    assert not undocumented(COMMANDS.split(), "cli.md")
    options = [each for each in cli.get_command(context, "run").params if isinstance(each, click.Option)]
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    assert flags == set(RUN_FLAGS.split())
    assert not undocumented(flags, "cli.md")
    assert flags <= set(re.findall(r"-[\w-]+", run_giraphy("run", "--help").stdout))
