import re

import pytest

import giraphy
from giraphy.peers.in_process import run_peers
from tests.support import ROOT

PAGE = (ROOT / "docs/peers.md").read_text()


def test_the_pages_programs_run(tmp_path):
    page = {"__name__": "page"}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), page)
    (text := tmp_path / "text").write_text("d c\nc b\nb a\ny x\n")
    assert dict(run_peers(page["WordCount"](), text).records) == {"a": 1, "b": 2, "c": 2, "d": 1, "x": 1, "y": 1}
    roots = run_peers(page["Roots"](), text)
    assert (dict(roots.records), roots.supersteps) == ({"d": "a", "c": "a", "b": "a", "y": "x"}, 2)
    assert dict(run_peers(page["Diffusion"]()).records) == pytest.approx({0: 1, 1: 1, 2: 1})


@pytest.mark.parametrize(
    ("name", "members"),
    [
        ("BSP", "bsp check_parameters cleanup default_peers needs_input setup state"),
        ("PeerInput", "lines place rewind size table"),
        (
            "Peer",
            "broadcast count file index input lookup loop messages num_peers open peers put random seed send superstep "
            "sync warn write write_table",
        ),
    ],
)
def test_the_public_members_are_pinned_and_documented(name, members):
    cls = getattr(giraphy, name)
    assert {member for member in [*dir(cls), *cls.__annotations__] if member[0] != "_"} == set(members.split())
    assert all(re.search(rf"`{member}[`(]", PAGE) for member in members.split())
