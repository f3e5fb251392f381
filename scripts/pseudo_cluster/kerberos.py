"""An MIT Kerberos realm inside the cluster's directory. Nothing under /etc is read or changed."""

import getpass
import os
import secrets
import shutil
import subprocess
import sys

from pseudo_cluster.configuration import HOST, REALM, SERVICE_PRINCIPAL, Cluster


def prepare_realm(cluster: Cluster) -> list[str]:
    """Make the realm unless it exists, and return the command that runs its KDC."""
    home = cluster.keytab.parent
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    kdc = f"127.0.0.1:{cluster.port('kdc')}"
    (cluster.conf / "krb5.conf").write_text(f"""[libdefaults]
default_realm = {REALM}
dns_lookup_kdc = false
dns_canonicalize_hostname = false
qualify_shortname = ""
udp_preference_limit = 1
[realms]
{REALM} = {{
  kdc = {kdc}
  kdc_listen = {kdc}
  kdc_tcp_listen = {kdc}
  database_name = {home}/principals
  key_stash_file = {home}/stash
}}
""")
    if not cluster.keytab.exists():
        _run(cluster, "kdb5_util", "create", "-s", stdin=f"{secrets.token_hex()}\n" * 2)
        for principal in (SERVICE_PRINCIPAL, f"HTTP/{HOST}", getpass.getuser()):
            _run(cluster, "kadmin.local", "add_principal", "-randkey", principal)
            _run(cluster, "kadmin.local", "ktadd", "-k", str(cluster.keytab), principal)
    return ["env", f"KRB5_KDC_PROFILE={cluster.conf / 'krb5.conf'}", _find("krb5kdc"), "-n"]


def log_in(cluster: Cluster) -> None:
    _run(cluster, "kinit", "-k", "-t", str(cluster.keytab), getpass.getuser())


def _find(program: str) -> str:
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    return path or sys.exit(f"--kerberos needs `{program}` (Debian: krb5-kdc, krb5-admin-server and krb5-user).")


def _run(cluster: Cluster, program: str, *arguments: str, stdin: str = "") -> None:
    environment = {**os.environ, **cluster.environment(), "KRB5_KDC_PROFILE": str(cluster.conf / "krb5.conf")}
    done = subprocess.run([_find(program), *arguments], env=environment, input=stdin, text=True, capture_output=True)
    if done.returncode:
        sys.exit(f"{program} failed: {done.stderr}")
