"""What a one-node cluster needs beside it for encryption zones, and for s3a://. Each gives the fields of a `Setup`."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from pseudo_cluster.configuration import HOST, REALM
from pseudo_cluster.setups import DIRECTORY, Daemon, as_xml
from pseudo_cluster.software import CACHE, HADOOP_VERSION, install_once

KMS_PORT, S3_PORT = 21220, 21230
S3_KEYS = {"accessKey": "giraphy-tests", "secretKey": "not-to-be-seen-in-any-log"}
S3_SETTINGS = {
    "fs.s3a.endpoint": f"http://127.0.0.1:{S3_PORT}",
    "fs.s3a.endpoint.region": "us-east-1",
    "fs.s3a.path.style.access": "true",
    "fs.s3a.aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
    "fs.s3a.access.key": S3_KEYS["accessKey"],
    "fs.s3a.secret.key": S3_KEYS["secretKey"],
}


def with_kms() -> dict[str, Any]:
    """For a cluster under Kerberos."""
    own = {
        "hadoop.kms.http.host": HOST,
        "hadoop.kms.http.port": KMS_PORT,
        "hadoop.kms.key.provider.uri": f"jceks://file@{DIRECTORY}/data/kms.keystore",
        "hadoop.kms.authentication.type": "kerberos",
        "hadoop.kms.authentication.kerberos.principal": f"HTTP/{HOST}@{REALM}",
        "hadoop.kms.authentication.kerberos.keytab": f"{DIRECTORY}/data/kdc/keytab",
    }
    rights = {f"default.key.acl.{what}": "*" for what in ("MANAGEMENT", "GENERATE_EEK", "DECRYPT_EEK", "READ")}
    places = f"-Dkms.config.dir={DIRECTORY}/conf -Dkms.log.dir={DIRECTORY}/logs"
    places += f" -Dlog4j.configuration=file:{DIRECTORY}/conf/log4j.properties"
    command = ["env", f"JAVA_TOOL_OPTIONS={places}", "hadoop", "org.apache.hadoop.crypto.key.kms.server.KMSWebServer"]
    return {
        "properties": {"hadoop.security.key.provider.path": f"kms://http@{HOST}:{KMS_PORT}/kms"},
        "files": {"kms-site.xml": as_xml(own), "kms-acls.xml": as_xml(rights)},
        "jars": [f"org.apache.hadoop:hadoop-kms:{HADOOP_VERSION}"],
        "daemons": [Daemon("kms", command, KMS_PORT)],
    }


def with_s3() -> dict[str, Any]:
    """SeaweedFS on the loopback, and Hadoop's connector. The site's files say nothing of it."""
    data = f"{DIRECTORY}/data/s3"
    flags = [f"-dir={data}", "-ip=127.0.0.1", "-master.telemetry=false", "-master.peers=none", "-volume.max=50"]
    flags += ["-master.volumeSizeLimitMB=256", "-s3", f"-s3.config={DIRECTORY}/conf/s3.json", "-s3.port.iceberg=0"]
    for number, part in enumerate(("s3", "master", "volume", "filer")):
        flags += [f"-{part}.port={S3_PORT + number}", f"-{part}.port.grpc={S3_PORT + 5 + number}"]
    flags += [f"-{part}.localSocket={data}/{part}.socket" for part in ("s3", "filer")]
    command = ["sh", "-c", f'mkdir -p {data} && exec "$@"', "sh", str(_seaweedfs()), "server", *flags]
    identity = {"name": "tests", "credentials": [S3_KEYS], "actions": ["Admin", "Read", "Write", "List"]}
    return {
        "files": {"s3.json": json.dumps({"identities": [identity]})},
        "jars": [f"org.apache.hadoop:hadoop-aws:{HADOOP_VERSION}"],
        "daemons": [Daemon("s3", command, S3_PORT)],
    }


def _seaweedfs() -> Path:
    def build(home: Path) -> None:
        if not shutil.which("micromamba"):
            sys.exit("The S3 server comes from conda-forge, by `micromamba`: install that first.")
        subprocess.run(["micromamba", "create", "-qy", "-p", home, "-c", "conda-forge", "seaweedfs"], check=True)

    install_once(CACHE / "seaweedfs", build)
    return CACHE / "seaweedfs/bin/weed"
