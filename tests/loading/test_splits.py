from giraphy.engine.steering.splits import deal_splits
from hdfs_io.block_hosts import placed
from hdfs_io.inputs import InputPlan, Piece, Split
from hdfs_io.stores import Extent

HOSTS = {"a": "one.example.org", "b": "two.example.org"}


def split(length, *hosts, partition=None):
    return Split((Piece("f", 0, 0, length, length),), hosts, partition)


def test_splits_are_dealt_by_size():
    assert deal_splits([*map(split, [20, 1, 4, 5])], HOSTS, {}) == {"a": [0], "b": [1, 2, 3]}


def test_a_split_is_read_where_it_is_stored():
    splits = [split(10, "TWO"), split(10, "two"), split(10, "elsewhere"), split(10, "one.example.org", "elsewhere")]
    assert deal_splits(splits, HOSTS, {}) == {"a": [2, 3], "b": [0, 1]}


def test_a_machine_that_holds_everything_reads_only_its_share():
    assert [*map(len, deal_splits([split(10, "one")] * 6, HOSTS, {}).values())] == [3, 3]


def test_a_built_partition_is_read_by_its_owner_and_only_if_it_is_wanted():
    splits = [split(5), *(split(10, partition=index) for index in range(3))]
    assert deal_splits(splits, HOSTS, {0: "b", 2: "b"}) == {"a": [0], "b": [1, 3]}


def test_cuts_move_to_the_edges_of_blocks():
    cuts = [0, 70, 140, 210, 280]
    splits = tuple(Split((Piece("f", 0, start, end, 280),)) for start, end in zip(cuts, cuts[1:], strict=False))
    extents = {"f": [Extent(0, 128, ("x", "y")), Extent(128, 128, ("y", "z")), Extent(256, 24, ("x",))]}
    plan = InputPlan.from_json(placed(InputPlan((), splits, "", ""), extents).to_json())
    assert [(*each.pieces[0][2:4], each.hosts) for each in plan.splits] == [
        (0, 70, ("x", "y")),
        (70, 128, ("x", "y")),
        (128, 210, ("y", "z")),
        (210, 280, ("y", "z")),
    ]
