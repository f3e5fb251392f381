"""Hadoop forgets its blacklist once `int(listed / nodes * 100)` reaches the job's threshold."""

import pytest

from giraphy.job import Job
from launcher.hadoop.capacity import Size
from launcher.hadoop.gang import Gang
from launcher.hadoop.site import Site

PREFIX = "yarn.app.mapreduce.am.job.node-blacklisting"


@pytest.mark.parametrize("nodes", [1, 2, 3, 7, 100, 450])
def test_a_job_shuns_a_bad_node_but_never_one_that_it_needs(nodes, tmp_path, monkeypatch):
    (tmp_path / "core-site.xml").write_text("<configuration/>")
    monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
    job, site = Job("id", "name", "", None, {"uri": ""}, ""), Site({})

    def most_shunned(spare):
        properties = Gang(2, Size(1536, 1), 1, "default", (spare, nodes), True).properties(job, site, {}, 0)
        if properties[f"{PREFIX}.enable"] == "false":
            return 0
        threshold = int(properties[f"{PREFIX}.ignore-threshold-node-percent"])
        return sum(100 * listed // nodes < threshold for listed in range(1, nodes + 1))

    for spare in range(nodes):
        assert (spare > nodes // 101) <= most_shunned(spare) <= spare
