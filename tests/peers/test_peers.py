import random
import threading
from collections import namedtuple
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from giraphy import BSP, InputError, ProgramError
from giraphy.peers import groups
from giraphy.peers.freezing import freeze, pack, thaw, unpack
from giraphy.peers.in_process import _Channel, run_peers
from giraphy.peers.peer_model import PeerModel
from giraphy.rounds import Settings, Snapshot
from hdfs_io.datasets import plan_table
from tests.peers.programs import MISMATCHES, Everything, ListRanking, Mismatched, Outsider

Point = namedtuple("Point", "x y")


def program(bsp, **members):
    return type("Program", (BSP,), {"bsp": lambda self, peer: bsp(peer), **members})()


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("peer ")]


@pytest.fixture
def lines(tmp_path):
    (path := tmp_path / "lines.txt").write_text("".join(f"line {n:02}\n" for n in range(30)))
    return path


def test_messages_come_in_order_of_sender_and_last_one_sync():
    def bsp(peer):
        for n in range(2):
            peer.send(0, (peer.index, n))
        peer.broadcast("all")
        assert peer.messages == ()
        peer.sync()
        peer.write(peer.index, peer.messages)
        peer.sync()
        assert (peer.messages, peer.superstep, list(peer.peers)) == ((), 2, [0, 1])

    run = run_peers(program(bsp), peers=2)
    assert run.records == [(0, ((0, 0), (0, 1), "all", (1, 0), (1, 1), "all")), (1, ("all", "all"))]
    assert run.supersteps == 3


def test_a_message_is_a_copy_for_each_receiver():
    def bsp(peer):
        message = {"array": np.zeros(2), "list": [0]}
        peer.broadcast(message)
        message["array"] += 100
        message["list"].append(100)
        peer.sync()
        got = peer.messages[0]
        got["array"] += 1
        peer.sync()
        peer.write(got["list"], got["array"])

    assert run_peers(program(bsp)).records == [([0], [1.0, 1.0])] * 3


@pytest.mark.parametrize(
    "array",
    [
        np.arange(12.0).reshape(3, 4),
        np.asfortranarray(np.arange(12, dtype=">i2").reshape(3, 4)),
        np.arange(12).reshape(3, 4)[::2, 1::2],
        np.array(7),
        np.empty((0, 3)),
        np.array(["a", "bc"]),
        np.array([1, 2], "datetime64[s]"),
        np.array([(1, 2.0)], [("a", "i1"), ("b", "f8")]),
        np.array([{}, None]),
    ],
)
def test_arrays_keep_their_type_shape_and_order(array):
    [frozen] = unpack(pack({"values": [freeze(Point(array, [array]))]}))["values"]
    copy = thaw(frozen)
    assert type(copy) is Point and copy.x is copy.y[0] and copy.x.flags.writeable
    assert (copy.x.dtype, copy.x.shape, np.isfortran(copy.x)) == (array.dtype, array.shape, np.isfortran(array))
    assert np.array_equal(copy.x, array)


def test_arrays_and_tables_stay_out_of_the_pickle():
    numbers = np.arange(100_000)
    table = pa.table({"n": numbers, "text": numbers.astype(str)})
    block = pack({"values": [1, freeze({"nested": [numbers, table, table.to_batches()[0]]}), "x"]})
    assert len(block["index"]) < 100 and int.from_bytes(block["data"][:8].tobytes(), "little") < 300
    first, frozen, last = unpack(block)["values"]
    array, same_table, batch = thaw(frozen)["nested"]
    assert (first, last) == (1, "x") and (array == numbers).all()
    assert same_table.equals(table) and batch.equals(table.to_batches()[0])


def test_a_group_does_not_wait_for_other_peers(tmp_path):
    run = run_peers(Outsider(flag=tmp_path / "flag"))
    assert run.records == [(0, "20"), (1, "20"), (2, "held by 0, held by 1")]
    assert run.supersteps == 2


@pytest.mark.parametrize("how", MISMATCHES)
def test_mismatched_syncs_name_the_peers(how):
    with pytest.raises(ProgramError, match="do not match in superstep 1") as caught:
        run_peers(Mismatched(how=how))
    assert MISMATCHES[how] in str(caught.value)


def test_peers_that_sync_too_often_clean_up():
    cleaned = []
    with pytest.raises(ProgramError, match="peer 0 finished while peers 1, 2 called"):
        run_peers(program(lambda peer: peer.index and peer.sync(), cleanup=lambda _, peer: cleaned.append(peer.index)))
    assert sorted(cleaned) == [0, 1, 2]


def test_a_mismatch_cannot_be_swallowed():
    def bsp(peer):
        if peer.index == 0:
            with pytest.raises(BaseException, match="waits"):
                peer.sync([0, 1])

    with pytest.raises(ProgramError, match="which has finished"):
        run_peers(program(bsp))


@pytest.mark.parametrize("seed", range(60))
def test_random_groups_fail_exactly_when_they_cannot_be_ordered(seed, monkeypatch):
    monkeypatch.setattr(groups, "PROBE_AFTER_SECONDS", 0)  # every wait probes, so a false alarm would show
    rng = random.Random(seed)
    meetings = [tuple(sorted(rng.sample(range(5), rng.randint(1, 3)))) for _ in range(25)]
    plans = [[group for group in meetings if peer in group] for peer in range(5)]
    if seed % 3:
        plan = rng.choice(plans)
        at = rng.randrange(len(plan) - 1)
        plan[at : at + 2] = plan[at : at + 2][::-1] if seed % 3 == 1 else plan[at : at + 1]
    left = [list(plan) for plan in plans]
    while ready := [p[0] for p in left if p and all(left[member][:1] == p[:1] for member in p[0])]:
        for member in ready[0]:
            left[member].pop(0)

    def bsp(peer):
        for group in plans[peer.index]:
            for member in group:
                peer.send(member, peer.index)
            peer.sync(group)
            assert peer.messages == group

    if any(left):
        with pytest.raises(ProgramError, match="syncs do not match"):
            run_peers(program(bsp), peers=5)
    else:
        assert run_peers(program(bsp), peers=5).supersteps == 1


def test_look_ups_are_adaptive_and_answered_by_finished_owners():
    run = run_peers(ListRanking(), peers=4)
    assert run.records == list(zip(np.random.default_rng(1).permutation(300).tolist(), range(300), strict=True))
    assert run.supersteps == 2


def test_the_table_changes_only_at_a_sync():
    def bsp(peer):
        peer.put("all", -1)
        peer.put("all", [peer.index])
        peer.put((np.int32(peer.index), np.str_("x")), np.arange(peer.index))
        assert peer.lookup(["all"], default=0) == [0]
        peer.sync()
        peer.lookup(["all"])[0].append("a copy")
        peer.put((1, "x"), None)
        assert peer.lookup(["all", "all", b"all"]) == [[2], [2], None]
        assert peer.lookup([(1, "x")])[0].tolist() == [0]
        peer.sync()
        assert peer.lookup([(1, "x"), "all"]) == [None, [2]] and peer.lookup([]) == []
        peer.count("checked")

    assert run_peers(program(bsp)).counters == {"checked": 3}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda peer: peer.send(3, 0), "there is no peer 3"),
        (lambda peer: peer.send(-1, 0), "there is no peer -1"),
        (lambda peer: peer.send(0, threading.Lock()), "cannot pickle"),
        (lambda peer: peer.sync([0]), "not in that group"),
        (lambda peer: peer.put(1.5, 0), "must be an integer"),
        (lambda peer: peer.lookup("key"), "batch of keys"),
        (lambda peer: exit(0), "SystemExit"),
        (lambda peer: peer.write_table({f"c{peer.index}": [1]}), "different columns"),
        (lambda peer: peer.write_table({"c": [1]}) if peer.index else peer.write(1, 2), "one output"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(ProgramError, match=message):
        run_peers(program(call))


def test_an_exception_names_the_place_and_every_peer_cleans_up():
    cleaned = []

    def bsp(peer):
        peer.sync()
        if peer.index == 1:
            return 1 / 0
        peer.sync([0, 1] if peer.index == 0 else None)

    def cleanup(self, peer):
        cleaned.append(peer.index)
        raise RuntimeError("a second error must not hide the first")

    with pytest.raises(ProgramError, match="peer 1 failed in superstep 1") as caught:
        run_peers(program(bsp, cleanup=cleanup))
    text = str(caught.value)
    assert "return 1 / 0" in text and "ZeroDivisionError" in text and "partition.py" not in text
    assert sorted(cleaned) == [0, 1, 2]


def test_the_limit_on_supersteps_leads_to_cleanup():
    def bsp(peer):
        while True:
            peer.send(peer.index, peer.superstep)
            try:
                peer.sync()
            except Exception:
                continue

    run = run_peers(program(bsp, cleanup=lambda self, peer: peer.write(peer.index, *peer.messages)), max_supersteps=4)
    assert (run.records, run.supersteps) == ([(0, 3), (1, 3), (2, 3)], 4)
    assert "limit of 4 supersteps" in run.notes[0]


def test_input_can_be_read_in_pieces_and_again(lines):
    def bsp(peer):
        first, rest = next(peer.input.lines()), list(peer.input.lines())
        peer.input.rewind()
        assert list(peer.input.lines()) == [first, *rest] and peer.input.size == 80
        assert len(list(peer.open(lines.name, whole=True).lines())) == 30
        assert list(peer.open(str(lines)).lines()) == [first, *rest] and peer.file(lines.name) == lines
        for line in (first, *rest):
            peer.write(peer.index, line)

    run = run_peers(program(bsp), lines, files=lines.parent)
    assert run.records == [(n // 10, f"line {n:02}") for n in range(30)]
    with pytest.raises(InputError, match="give -i"):
        run_peers(program(bsp))


def test_a_table_can_be_read_in_batches_across_restores(tmp_path):
    (path := tmp_path / "table.csv").write_text("n\n" + "".join(f"{n}\n" for n in range(100, 150)))

    def bsp(peer):
        for _ in peer.loop(6):
            peer.write_table(peer.input.table(4))
            peer.sync()

    run = run_peers(program(bsp, state=()), path, restore=True)
    assert run.table["n"].to_pylist() == list(range(100, 150))


def test_all_parts_get_the_same_columns():
    def records(peer):
        if peer.index:
            peer.write(np.int32(peer.index), "text" if peer.index > 1 else 0.5)

    def tables(peer):
        if peer.index:
            peer.write_table({"a": [1], "b": ["x"]} if peer.index == 1 else pa.table({"b": ["y"], "a": [0.5]}))

    assert run_peers(program(records)).records == [(1, 0.5), (2, "text")]
    assert run_peers(program(tables)).table.to_pydict() == {"a": [1.0, 0.5], "b": ["x", "y"]}
    assert repr(run_peers(program(lambda peer: peer.write(0, (np.float64(1), "a")))).records[0]) == "(0, (1.0, 'a'))"
    assert run_peers(program(lambda peer: None)).records == []


def test_restoring_at_every_sync_changes_nothing(lines):
    plain, restored = run_peers(Everything(), lines), run_peers(Everything(), lines, restore=True)
    assert restored == plain
    assert (plain.counters, plain.supersteps, plain.notes) == ({"inner": 24, "setups": 3}, 17, [])
    assert "(3, 10, 3, 'line 03')" in dict(plain.records)["end 0"]
    assert run_peers(Everything(), lines, seed=1).records != plain.records


def test_a_snapshot_of_format_1_still_opens(lines):
    """It is one peer of `Everything` with 2 passes, at the start of superstep 6. Never write it again."""
    stored = np.load(Path(__file__).with_name("snapshot-1.npz"))
    state, table, inbox = (
        {key: stored[f"{name}.{key}"] for key in ("index", "data")} for name in ("state", "table", "inbox")
    )
    assert not any(b"giraphy" in stored[name].tobytes() for name in stored)
    model = PeerModel(Everything(passes=2), Settings(1, 1), _Channel(), plan_table([str(lines)]), "native")
    peer = model.restore(0, Snapshot(state, table))
    round, blocks = replace(model.plan(None, None), superstep=6), {0: inbox}
    while not round.final:
        outcome = peer.advance(round, list(blocks.items()))
        round, blocks = model.plan(round, outcome.summary), outcome.blocks
    model.abandon()
    expected = run_peers(Everything(passes=2), lines, peers=1)
    assert (peer.table(False), model.figures(round)["counters"]) == (expected.table, expected.counters)


def test_state_that_is_left_out_is_noticed():
    class Forgetful(BSP):
        state = ()

        def bsp(self, peer):
            self.syncs = 1
            for _ in peer.loop(3):
                for _ in range(self.syncs):
                    peer.sync()
                self.syncs += 1
            peer.send(0, "too late")

    notes = run_peers(Forgetful(), peers=1).notes
    assert len(notes) == 2 and "self.syncs changes in peer.loop()" in notes[0] and "nobody received" in notes[1]
    assert run_peers(Forgetful(), restore=True).supersteps < run_peers(Forgetful()).supersteps == 7


def test_a_long_run_outside_a_loop_is_warned_of():
    [note] = run_peers(program(lambda peer: [peer.sync() for _ in range(20)], state=("x",))).notes
    assert "no peer.loop()" in note


def test_a_replay_that_goes_another_way_is_an_error():
    runs = []

    def bsp(peer):
        runs.append(None)
        if len(runs) == 1:
            peer.lookup([1])
        peer.sync()

    with pytest.raises(ProgramError, match=r"called sync\(\) where it first called lookup\(\)"):
        run_peers(program(bsp, state=()), peers=1, restore=True)
