"""One task with a supervisor of its own, as in a YARN container: task.py BUNDLE NAME HOST, the secret on stdin."""

import sys
from pathlib import Path

from giraphy.engine.coordination.zookeeper import ZooKeeperSession
from giraphy.job import Job
from launcher.supervisor import Supervisor

if __name__ == "__main__":
    bundle, name, host = Path(sys.argv[1]), sys.argv[2], sys.argv[3]
    job, secret = Job.load(bundle), sys.stdin.buffer.read()
    sys.exit(Supervisor(job, bundle, secret, name, host, lambda: ZooKeeperSession(job, secret), bundle).run())
