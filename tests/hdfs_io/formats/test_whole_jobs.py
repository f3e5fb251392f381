"""The formats in whole jobs."""

from tests.hdfs_io.formats.samples import edges_of
from tests.support import run_giraphy


def test_a_delta_table_becomes_orc_that_is_an_input_again(written, tmp_path):
    out = tmp_path / "out"
    flags = "out-degree", "--output-edges", "--mode", "interpreted", "-q"
    assert (
        run_giraphy("run", *flags, "-i", written / "delta/vectors", "-o", out, "--output-format", "orc").returncode == 0
    )
    printed = run_giraphy("run", *flags, "-i", out).stdout
    assert printed == "".join("{}\t{}\t{}\n".format(*edge) for edge in edges_of("delta/vectors"))
