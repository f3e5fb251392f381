"""Where Hadoop's ApplicationMaster listens, and the address that it gives the mappers."""

from __future__ import annotations

import contextlib
import shlex
from collections.abc import Iterable
from pathlib import Path

from giraphy.engine.addresses import LOOPBACK_NAMES
from giraphy.errors import InputError
from giraphy.job import Job, port_ranges
from launcher.hadoop.site import Site

PORT_RANGES = ("yarn.app.mapreduce.am.job.client.port-range", "yarn.app.mapreduce.am.webapp.port-range")
_PRELUDE = "application-master.sh"
# It sends the mappers to whatever NM_HOST resolves to on its own node. With Debian's 127.0.1.1 only those on that node
# arrive, which serves a job whose mappers can take turns, but no gang. Bash reads this before it starts the JVM.
_SCRIPT = """\
unset BASH_ENV
ip_of() {{ getent ahostsv4 "$1" | awk '{{ print $1; exit }}'; }}
case $NM_HOST/$(ip_of "$NM_HOST") in
  {loopback} | 127.*) ;;
  */127.*)
    for address in $(
      for host in {heads}; do
        PATH=$PATH:/sbin ip -4 route get "$(ip_of "$host")" | sed -n 's/.* src \\([^ ]*\\).*/\\1/p'
      done
      hostname -I
    ); do
      case $address in 127.* | *:*) ;; *) export NM_HOST=$address; break ;; esac
    done ;;
esac 2>/dev/null
"""


def write_prelude(bundle: Path, resource_managers: Iterable[str]) -> None:
    """The right address is taken to be the one from which the node talks to the ResourceManager."""
    loopback = " | ".join(f"{name}/*" for name in LOOPBACK_NAMES)
    (bundle / _PRELUDE).write_text(_SCRIPT.format(loopback=loopback, heads=shlex.join(resource_managers)))


def properties(job: Job, site: Site) -> dict[str, str]:
    confined = {name: job.ports for name in PORT_RANGES if job.ports and not site.get(name)}
    return confined | {"yarn.app.mapreduce.am.env.BASH_ENV": f"bundle/{_PRELUDE}"}  # read from Hadoop 3.2 on


def sites_ports(site: Site) -> str | None:
    """A site that has a firewall between its nodes keeps these open. Port 0, or any, is the last resort.

    The lower half is left alone, since an ApplicationMaster that finds no port fails, whoever's it is.
    """
    with contextlib.suppress(InputError):  # none, or in a form that only Hadoop reads
        halves = [span[(len(span) + 1) // 2 :] for span in port_ranges(site.get(PORT_RANGES[0]))]
        return "".join(f"{half[0]}-{half[-1]}," for half in halves if half) + "0"
    return None
