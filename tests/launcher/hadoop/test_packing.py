import importlib.metadata
import io
import subprocess
import sys
import tarfile

import pytest
from packaging.requirements import Requirement

from tests.launcher.hadoop.bare_nodes import check_job_from
from tests.launcher.hadoop.gateway import JOB_SECONDS

pytestmark = pytest.mark.timeout(2 * JOB_SECONDS)


def link_distribution(name, packages):
    """With all that it requires."""
    [distribution, *_] = (each for each in importlib.metadata.distributions(name=name) if each.read_text("RECORD"))
    for entry in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
        if not (packages / entry).exists():
            (packages / entry).symlink_to(distribution.locate_file(entry))
    for requirement in map(Requirement, distribution.requires or ()):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            link_distribution(requirement.name, packages)


def test_a_dry_run_packs_python_and_compiled_code_and_its_command_works_alone(gateway, hdfs, edges):
    environment = gateway.local / "client"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    link_distribution("giraphy", next(environment.glob("lib/python*/site-packages")))
    check_job_from(environment, gateway, hdfs, edges)


def test_a_python_for_another_platform_is_explained(gateway, edges):
    with open(sys.executable, "rb") as file:
        header = bytearray(file.read(4096))
    header[18:20] = (43).to_bytes(2, "little")  # ELF's e_machine: SPARC
    with tarfile.open(gateway.local / "sparc.tar.gz", "w:gz") as archive:
        entry = tarfile.TarInfo("bin/python")
        entry.size, entry.mode = len(header), 0o755
        archive.addfile(entry, io.BytesIO(header))

    done = gateway.run("wcc", "-i", edges, "-w", 1, "--archive", "sparc.tar.gz", status=1)

    assert "sparc.tar.gz does not start on the nodes" in done.stderr and "another processor" in done.stderr
    gateway.submitted(done.stderr).assert_left_nothing("KILLED")
