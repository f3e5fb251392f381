"""The packed Python, unpacked and started as on a node. No server is needed."""

import os
import site
import subprocess

import pytest

import giraphy
from giraphy.algorithms.pagerank import PageRank
from giraphy.bundles.assembly import pack
from giraphy.job import Job
from hdfs_io.locations import locate
from launcher.hadoop.environment import packing
from launcher.hadoop.environment.archives import Archives
from launcher.hadoop.environment.task_python import choose_python, upload_python
from launcher.hadoop.settings import Settings

USER_OF_EVERYTHING = """
import ctypes, importlib.metadata, pathlib, sys
import big.tests.runner, cloud.east, cloud.west, loose
here = pathlib.Path(big.__file__).parent
print(ctypes.CDLL(str(here / "lib/libtwice.so")).twice(), end=" ")
print((here / "__init__.pyi").read_text(), (here / "kernel.h").read_text())
print(pathlib.Path(sys.prefix, "share/big/table.txt").read_text(), importlib.metadata.version("big"), cloud.west.NAME)
print(loose.__file__.startswith(sys.prefix), sys.prefix)
"""


class Own(giraphy.Computation):
    def compute(self, vertex, messages):
        vertex.vote_to_halt()


class Installation:
    def __init__(self, root):
        self.root, self.packages = root, root / "prefix" / packing.PACKAGES
        self.packages.mkdir(parents=True)

    def install(self, name, files, requires=()):
        metadata = f"Name: {name}\nVersion: 1.5\n" + "".join(f"Requires-Dist: {each}\n" for each in requires)
        files = files | {f"{name}-1.5.dist-info/METADATA": metadata}
        for file, text in (files | {f"{name}-1.5.dist-info/RECORD": ",,\n".join([*files, ""])}).items():
            (self.packages / file).parent.mkdir(parents=True, exist_ok=True)
            (self.packages / file).write_text(text)

    def upload(self, program, **settings):
        job = Job(**{"id": "id", "name": "", "program": "", "input": None, "output": {}, "directory": ""} | settings)
        (bundle := self.root / "bundle").mkdir(exist_ok=True)
        pack(program, bundle)
        return upload_python(Settings(), Archives(locate(self.root / "archives"), print), job, bundle)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    installation = Installation(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(site, "getsitepackages", lambda: [str(installation.packages)])
    monkeypatch.setattr(site, "getusersitepackages", lambda: "")
    monkeypatch.syspath_prepend(installation.packages)
    for name in packing.NEEDED:
        installation.install(name, {f"{name}/__init__.py": ""}, ["Small.Helper>=1", "big; extra == 'all'"])
    installation.install("small_helper", {"small_helper.py": ""})
    installation.install("big", {f"big/module{number}.py": "" for number in range(packing.LARGE_FILES)})
    return installation


def test_installed_packages_work_with_their_data_and_each_others_libraries(installed, tmp_path):
    files = {"big/__init__.pyi": "stub", "big/kernel.h": "header", "../../../share/big/table.txt": "table"}
    files |= dict.fromkeys(["big/__init__.py", "big/tests/runner.py", "big/lib/libtwice.so"], "")
    installed.install("big", files)
    installed.install("east", {"cloud/east.py": "", "cloud/lib/libonce.so": ""})
    installed.install("west", {"cloud/west.py": "NAME = 'west'"})
    (installed.packages / "loose.py").touch()
    for source, options in [
        ("int once() { return 21; }", "-o cloud/lib/libonce.so"),
        ("int once(); int twice() { return 2 * once(); }", "-o big/lib/libtwice.so -Lcloud/lib -lonce"),
    ]:
        command = ["cc", "-shared", "-fPIC", "-xc", "-", "-Wl,-rpath,$ORIGIN/../../cloud/lib", *options.split()]
        subprocess.run(command, input=source, text=True, cwd=installed.packages, check=True)
    container = tmp_path / "container"
    container.mkdir()
    for link, uri in installed.upload(Own()).items():
        (unpacked := tmp_path / "node" / link).mkdir(parents=True)
        subprocess.run(["tar", "-xf", locate(uri).path], cwd=unpacked, check=True)
        (container / link).symlink_to(unpacked)
    (tmp_path / "prefix").rename(tmp_path / "gone")
    script = choose_python(Settings()).script.replace("-m launcher.mapper", '-c "$0"')

    command = ["sh", "-c", script, USER_OF_EVERYTHING]
    done = subprocess.run(command, cwd=container, env={"PATH": os.defpath}, capture_output=True, text=True)

    assert done.stdout == f"42 stub header\ntable 1.5 west\nTrue {container}/python\n", done.stderr
    assert not list(tmp_path.glob("node/*/lib/libonce.so"))


def test_a_change_to_one_package_makes_one_new_archive(installed):
    before = installed.upload(Own())

    installed.install("novelty", {"novelty.py": ""})
    [(link, _)] = (after := installed.upload(Own())).items() - before.items()
    assert link.startswith("layer-packages-")

    (installed.packages / "big/module7.py").write_text("MENDED = True")
    assert [link for link, _ in installed.upload(Own()).items() - after.items()] == ["layer-big"]


def test_the_libraries_of_the_inputs_format_go_along(installed):
    installed.install("fastavro", {"fastavro.py": ""})
    installed.install("openpyxl", {"openpyxl.py": ""}, ["et-xmlfile"])
    installed.install("et_xmlfile", {"et_xmlfile.py": ""})
    plain = installed.upload(PageRank()).keys()

    assert installed.upload(PageRank(), input={"layouts": [{"format": "avro"}]}).keys() - plain == {"layer-fastavro"}
    sheet = {"splits": [[["/roads.xlsx!/Edges"]]]}
    assert installed.upload(PageRank(), input=sheet).keys() - plain == {"layer-openpyxl", "layer-et_xmlfile"}


def test_only_a_job_of_giraphys_code_alone_goes_without_the_other_packages(installed):
    assert set(installed.upload(PageRank())) == {"giraphy-code", "layer-python", "layer-dependencies"}
    [dependencies] = (installed.root / "archives").glob("dependencies-*")
    assert b"small_helper.py" in dependencies.read_bytes()

    assert "layer-big" in installed.upload(Own())
    assert "layer-big" in installed.upload(PageRank(), input={"parser": "hdfs_io.parsers.custom:FunctionParser"})
    assert "layer-big" in installed.upload(PageRank(), checkpoint_dir="sftp://host/checkpoints")
    assert "layer-big" in installed.upload(PageRank(), hdfs_client="pydoop")
