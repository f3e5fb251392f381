"""The compiled Java that is shipped is that of the sources beside it."""

import subprocess
import sys
import zipfile

from hdfs_io.stores.jvm import JAR
from tests.support import ROOT

JAVA_8 = 52


def test_the_jar_is_built_from_its_sources_for_java_8(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/build-bridge", tmp_path / "new.jar"], check=True, timeout=150)
    with zipfile.ZipFile(JAR) as shipped, zipfile.ZipFile(tmp_path / "new.jar") as built:
        assert shipped.read("sources.sha256") == built.read("sources.sha256"), "run scripts/build-bridge"
        assert {shipped.read(name)[7] for name in shipped.namelist() if name.endswith(".class")} == {JAVA_8}
        if shipped.read("compiler") == built.read("compiler"):
            assert JAR.read_bytes() == (tmp_path / "new.jar").read_bytes()
