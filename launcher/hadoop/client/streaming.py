"""mrjob, made to submit the gang. Only a client imports this, and it is the only module that imports mrjob."""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import subprocess
import warnings
from collections.abc import Callable, Iterator
from typing import Any

with warnings.catch_warnings(action="ignore"):
    try:
        import distutils  # noqa: F401
    except ImportError:  # from Python 3.12, importing setuptools supplies it
        import setuptools  # noqa: F401
    from mrjob.hadoop import HadoopJobRunner
    from mrjob.logs.step import _interpret_hadoop_jar_command_stderr
    from mrjob.step import StepFailedException

logging.getLogger("mrjob").addHandler(logging.NullHandler())


class StreamingJob(HadoopJobRunner):
    """mrjob starts a JVM to learn Hadoop's version and one for each file. Here all is staged, so it starts just one."""

    def __init__(self, request: dict[str, Any]) -> None:
        with warnings.catch_warnings(action="ignore"):
            super().__init__(
                steps=[{"type": "streaming", "mapper": {"type": "command", "command": "/bin/sh bundle/start.sh"}}],
                conf_paths=[],
                bootstrap_mrjob=False,
                check_input_paths=False,
                read_logs=False,
                hadoop_bin=[request["hadoop"]],
                hadoop_streaming_jar=request["streaming_jar"],
                jobconf=request["properties"],
                upload_archives=[f"{uri}#{link}" for link, uri in request["archives"].items()],
                # One line for each mapper. The tasks write the output themselves.
                input_paths=[f"{request['directory']}/mappers"],
                hadoop_input_format="org.apache.hadoop.mapred.lib.NLineInputFormat",
                output_dir=f"{request['directory']}/unused",
                hadoop_output_format="org.apache.hadoop.mapred.lib.NullOutputFormat",
            )
        self._process: subprocess.Popen[bytes] | None = None

    def command(self) -> list[str]:
        return list(self._args_for_step(0))

    def submit(self, on_line: Callable[[str], None]) -> bool:
        """Pass on what Hadoop's client says until it exits, and tell whether the job succeeded."""
        self._on_line = on_line
        try:
            self.run()
        except StepFailedException:
            return False
        return True

    def kill(self) -> None:
        """Hadoop's client, not the job. A vendor's `hadoop` may be a script that waits for the JVM."""
        if self._process and self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def get_hadoop_bin(self) -> list[str]:
        return list(self._opts["hadoop_bin"])

    def get_hadoop_version(self) -> str:
        return "2"  # it only chooses between the property names of Hadoop 1 and those of all later ones

    def _upload_local_files(self) -> None:
        pass

    def _log_counters(self, log_interpretation: Any, step_num: int) -> None:
        pass  # it would search the cluster for a history file

    def _pick_error(self, log_interpretation: Any, step_type: str) -> None:
        pass  # nor for task logs

    def _run_hadoop(self, hadoop_args: list[str], env: dict[str, str], record_callback: Any) -> tuple[int, Any]:
        """mrjob's own gives no hold on the process, and no line until the next has come."""
        process = self._process = subprocess.Popen(
            hadoop_args,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            process_group=0,
        )

        def lines() -> Iterator[bytes]:
            for line in process.stdout or ():
                self._on_line(line.decode(errors="replace").rstrip())
                yield line

        interpretation = _interpret_hadoop_jar_command_stderr(lines())
        return process.wait(), interpretation
