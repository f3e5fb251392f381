"""Output on a store that cannot rename, with a master that dies at every point of moving it into place."""

import contextlib
import itertools
import os
import uuid

import pytest

from giraphy.engine.coordination.publishing import Staging
from giraphy.errors import InputError, JobError
from giraphy.job import Job
from hdfs_io.listing import list_files
from hdfs_io.locations import Location, locate

GIVEN = os.environ.get("GIRAPHY_TEST_STORE")  # a real S3 server, from long_storage.py
PARTS = {f"part-{number}": b"%d" % number for number in range(2)}


class Died(BaseException):
    pass


@pytest.fixture(params=["given"] if GIVEN else ["memory"])
def written():
    def written():
        (home := locate(f"{GIVEN or 'memory://bucket'}/{uuid.uuid4().hex}")).mkdirs()
        staging = Staging(Job("job", "", "", None, {"uri": f"{home}/out"}, home.uri))
        attempt = locate(staging.begin("1-1"))
        for name, data in PARTS.items():
            (attempt / name).write_bytes(data)
        return staging

    return written


@contextlib.contextmanager
def dying_after(changes):
    counter = itertools.count()

    def mortal(method):
        def call(*arguments):
            if next(counter) >= changes:
                raise Died
            return method(*arguments)

        return call

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(Died):
        for name in ("mkdirs", "write_bytes", "rename", "delete"):
            patch.setattr(Location, name, mortal(getattr(Location, name)))
        yield


def contents(directory):
    return {file.name: file.read_bytes() for file in directory.list()} if directory.exists() else {}


@pytest.mark.parametrize("changes", range(8))
def test_the_next_master_finishes_the_output_or_finds_none_of_it(written, changes):
    staging = written()
    with dying_after(changes):
        staging.publish("1-1", lambda: None)
    seen = contents(staging.target)
    if "_SUCCESS" in seen:
        assert seen.items() >= PARTS.items()
    elif seen:
        with pytest.raises(InputError, match="unfinished output"):
            list_files(staging.target.uri, "native")

    dropped = staging.clear(lambda: None)

    assert (dropped, contents(staging.target)) == ((set(), PARTS | {"_SUCCESS": b""}) if seen else ({"1-1"}, {}))


def test_a_deposed_master_cannot_publish_what_is_left_of_its_try(written):
    staging = written()
    with pytest.raises(JobError, match="part-0 has gone"):
        staging.publish("1-1", fence=locate(f"{staging.begin('1-1')}/part-0").delete)
    assert not staging.is_published()
    staging.remove()
    assert not any(child.exists() for child in staging.target.parent.list())


def test_anothers_output_is_left_as_it_is(written):
    staging = written()
    staging.target.mkdirs()
    (staging.target / "part-0").write_bytes(b"theirs")
    with pytest.raises(JobError, match="was created while the job ran"):
        staging.publish("1-1", lambda: None)
    staging.remove()
    assert contents(staging.target) == {"part-0": b"theirs"}
