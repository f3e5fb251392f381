"""The containers and properties that a job asks for. No server is needed."""

from dataclasses import replace

import pytest

from giraphy.errors import InputError
from giraphy.job import Job
from launcher.hadoop.resources.capacity import Capacity, Size
from launcher.hadoop.resources.gang import Gang
from launcher.hadoop.resources.properties import check_finals, job_properties
from launcher.hadoop.site import Site

PREFIX = "yarn.app.mapreduce.am.job.node-blacklisting"
JOB = Job("id", "name", "", None, {"uri": ""}, "", workers=3, zookeeper="ensemble:2181")


@pytest.fixture
def site_with(tmp_path, monkeypatch):
    def make(finals):
        entry = "<property><name>{}</name><value>{}</value><final>true</final></property>"
        entries = "".join(entry.format(*each) for each in finals.items())
        (tmp_path / "core-site.xml").write_text(f"<configuration>{entries}</configuration>")
        monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
        return Site({})

    return make


def test_final_sizes_are_the_containers(site_with):
    site = site_with({"mapreduce.map.memory.mb": 3072, "mapreduce.map.cpu.vcores": 2})
    gang = Gang.plan(JOB, site, {}, Capacity(site))
    assert (gang.container, gang.task_bytes) == ((3072, 2), (3072 - 2 * 384) << 20)
    with pytest.raises(InputError, match="final at 3072 MB.*lower --memory"):
        Gang.plan(replace(JOB, memory=3 << 30), site, {}, Capacity(site))


def test_a_final_value_is_refused_only_if_it_would_stall_the_gang(site_with):
    finals = {"mapreduce.job.running.map.limit": 4, "mapreduce.map.speculative": "false"}
    site = site_with(finals | {"mapreduce.map.maxattempts": 3})
    [warning] = check_finals(site, tasks=4)
    assert "mapreduce.map.maxattempts final at '3'" in warning
    with pytest.raises(InputError, match="final at 4, and all 5 tasks must run at once"):
        check_finals(site, tasks=5)


@pytest.mark.parametrize("nodes", [1, 2, 3, 7, 100, 450])
def test_a_job_shuns_a_bad_node_but_never_one_that_it_needs(nodes, site_with):
    """Hadoop forgets its blacklist once `int(listed / nodes * 100)` reaches the job's threshold."""
    site = site_with({})

    def most_shunned(spare):
        properties = job_properties(Gang(2, Size(1536, 1), 1, "default", (spare, nodes), True), JOB, site, {}, 0)
        if properties[f"{PREFIX}.enable"] == "false":
            return 0
        threshold = int(properties[f"{PREFIX}.ignore-threshold-node-percent"])
        return sum(100 * listed // nodes < threshold for listed in range(1, nodes + 1))

    for spare in range(nodes):
        assert (spare > nodes // 101) <= most_shunned(spare) <= spare
