import re

from tests.support import ROOT

NAMED = set(re.findall(r"`((?:giraphy|hdfs_io|launcher|tests)/[\w/.]*)`", (ROOT / "docs/architecture.md").read_text()))


def test_every_path_on_the_page_exists():
    assert NAMED and [path for path in NAMED if not (ROOT / path).exists()] == []


def test_every_folder_of_giraphy_and_its_engine_is_on_the_page():
    packages = [*ROOT.glob("giraphy/*/__init__.py"), *ROOT.glob("giraphy/engine/*/__init__.py")]
    assert {f"{package.parent.relative_to(ROOT)}/" for package in packages} <= NAMED
