"""HDFS over HTTP, without Kerberos. fsspec's client overwrites files and takes a refused rename for a success."""

from __future__ import annotations

import errno
import getpass
import io
import json
import os
import string
import tempfile
from http.client import HTTPException
from typing import IO, Any, BinaryIO, cast
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import Request, urlopen

from hdfs_io.stores import RangeReader, Status, Store, StreamWriter, java_error_code, require_free

_TIMEOUT = 60


def _status(found: dict[str, Any]) -> Status:
    return Status(found["type"] == "DIRECTORY", found["length"], found["modificationTime"] / 1000)


class WebHdfsStore(Store):
    def __init__(self, scheme: str, authority: str, umask: int) -> None:
        self._root, self._umask = f"{scheme}://{authority}", umask
        user, _, address = authority.rpartition("@")
        protocol, port = ("https", 9871) if scheme == "swebhdfs" else ("http", 9870)
        self._base = f"{protocol}://{address if ':' in address else f'{address}:{port}'}/webhdfs/v1"
        self._user = user or os.environ.get("HADOOP_USER_NAME") or getpass.getuser()

    def _call(self, method: str, operation: str, path: str, **arguments: object) -> bytes:
        query = urlencode({"op": operation, "user.name": self._user, **arguments}, quote_via=quote)
        return self._send(Request(f"{self._base}{quote(path)}?{query}", method=method), path)

    def _send(self, request: Request, path: str) -> bytes:
        try:
            with urlopen(request, timeout=_TIMEOUT) as response:
                return response.read()
        except HTTPError as error:
            try:
                remote = json.load(error)["RemoteException"]
                cause = f"{remote['exception']}: {remote['message'].splitlines()[0]}"
            except (ValueError, KeyError, IndexError):
                cause = f"{error}" + (": on a Kerberized cluster use hdfs://" if error.code == 401 else "")
            raise OSError(java_error_code(cause), cause, self._root + path) from None
        except (OSError, HTTPException) as error:
            raise OSError(errno.EIO, str(getattr(error, "reason", error)), self._root + path) from None

    def _permissions(self, most: int) -> dict[str, str]:
        """The NameNode takes the second under a default ACL."""
        return {"permission": f"{most & ~self._umask:o}", "unmaskedpermission": f"{most:o}"}

    def status(self, path: str) -> Status:
        return _status(json.loads(self._call("GET", "GETFILESTATUS", path))["FileStatus"])

    def entries(self, path: str) -> dict[str, Status]:
        listing = json.loads(self._call("GET", "LISTSTATUS", path))["FileStatuses"]["FileStatus"]
        return {found["pathSuffix"]: _status(found) for found in listing}

    def mkdirs(self, path: str, private: bool) -> None:
        self._call("PUT", "MKDIRS", path, **self._permissions(0o700 if private else 0o777))

    def open(self, path: str) -> BinaryIO:
        def read(offset: int, length: int) -> bytes:
            return self._call("GET", "OPEN", path, offset=offset, length=length)

        return io.BufferedReader(RangeReader(read, self.status(path).size), 1 << 18)

    def create(self, path: str, private: bool) -> BinaryIO:
        require_free(self, path)
        spool = tempfile.SpooledTemporaryFile(1 << 24)  # noqa: SIM115 - closed with the writer

        def finish() -> None:
            with spool:
                self._upload(path, spool, private)

        return cast(BinaryIO, StreamWriter(spool.write, finish))

    def _upload(self, path: str, spool: IO[bytes], private: bool) -> None:
        options = {"overwrite": "false", "createparent": "false", **self._permissions(0o600 if private else 0o666)}
        datanode = json.loads(self._call("PUT", "CREATE", path, noredirect="true", **options))["Location"]
        headers = {"Content-Length": str(spool.tell()), "Content-Type": "application/octet-stream"}
        spool.seek(0)
        self._send(Request(quote(datanode, safe=string.punctuation), spool, headers, method="PUT"), path)

    def rename(self, source: str, target: str) -> None:
        # With any options at all, this is the rename that refuses an existing target.
        self._call("PUT", "RENAME", source, destination=target, renameoptions="NONE")

    def delete(self, path: str) -> None:
        self._call("DELETE", "DELETE", path, recursive="true")
