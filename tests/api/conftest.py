import pytest

import giraphy


@pytest.fixture
def run_with_resume(tmp_path, monkeypatch):
    """`giraphy.run` in two halves, on two workers and then on three, for a program that calls `tripwire`."""

    def run(program, graph, mode="compiled", **options):
        log = tmp_path / "supersteps"
        monkeypatch.setenv("SUPERSTEP_LOG", str(log))
        options |= {"mode": mode, "checkpoint_every": 2, "checkpoint_dir": tmp_path / "checkpoints"}
        with pytest.raises(giraphy.ProgramError, match="tripped"):
            giraphy.run(program, graph, workers=2, **options)
        log.unlink()
        result = giraphy.run(program, graph, workers=3, resume=True, **options)
        assert min(map(int, log.read_text().split())) >= 2, "it started over"
        assert result.report["compiled"] == (mode == "compiled")
        return result

    return run
