"""Which client serves a URI."""

from __future__ import annotations

import os
from collections.abc import Callable
from urllib.parse import urlsplit

from hdfs_io.errors import InputError
from hdfs_io.stores import Store
from hdfs_io.stores.configuration import Configuration
from hdfs_io.stores.hadoop import HadoopStore
from hdfs_io.stores.jvm import Jvm, shared_jvm
from hdfs_io.stores.mounts import MountStore, plain_links

_PLAIN_HDFS = "org.apache.hadoop.hdfs.DistributedFileSystem"


def connect(
    scheme: str, authority: str, client: str, configuration: Configuration, reach: Callable[[str], tuple[Store, str]]
) -> Store:
    """`reach` gives the store and the path of another URI."""
    jvm = shared_jvm(configuration, os.getpid())
    if scheme not in ("hdfs", "viewfs"):
        return _other(scheme, authority, configuration, jvm)
    if client != "native":
        from hdfs_io.stores.java import connect_libhdfs, connect_pydoop

        return (
            connect_pydoop(scheme, authority)
            if client == "pydoop"
            else connect_libhdfs(scheme, authority, configuration)
        )
    if not authority and (default := urlsplit(configuration.get("fs.defaultFS"))).scheme == scheme:
        authority = default.netloc
    root = f"{scheme}://{authority}"
    if scheme == "viewfs" and (links := plain_links(configuration, authority)):
        return MountStore(root, links, reach)
    if scheme == "hdfs" and not authority:
        raise InputError("hdfs:/// names no NameNode, and neither does fs.defaultFS: set HADOOP_CONF_DIR")

    from hdfs_io.stores.fallback import PATIENCE_SECONDS, FallbackStore
    from hdfs_io.stores.native import NativeStore

    reason = _why_not_native(scheme, configuration)
    if reason and not jvm.is_available():
        raise InputError(f"cannot use {root} without the `hadoop` command: {reason}")
    native = None if reason else NativeStore(authority, configuration)
    try:
        patience = float(text := configuration.get("giraphy.hdfs.patience.seconds", str(PATIENCE_SECONDS)))
    except ValueError:
        raise InputError(f"giraphy.hdfs.patience.seconds must be a number, not {text!r}") from None
    return FallbackStore(root, native, HadoopStore(jvm, root), patience)


def _why_not_native(scheme: str, configuration: Configuration) -> str | None:
    """Where hdfs-native would not fail, but quietly do something else than Hadoop does."""
    if scheme == "viewfs":
        return "Hadoop's configuration has no such mount table of plain links"
    if configuration.get("fs.hdfs.impl", _PLAIN_HDFS) != _PLAIN_HDFS:
        return "fs.hdfs.impl gives hdfs:// another meaning"
    if os.environ.get("HADOOP_PROXY_USER") and not configuration.is_secure:
        return "HADOOP_PROXY_USER is set"
    if configuration.get("giraphy.hdfs.native") == "false":
        return "giraphy.hdfs.native is false"
    return None


def _other(scheme: str, authority: str, configuration: Configuration, jvm: Jvm) -> Store:
    from hdfs_io.stores import generic, s3a

    hadoop = HadoopStore(jvm, f"{scheme}://{authority}")
    if scheme == "s3a" and s3a.is_configured(configuration):
        return hadoop if _knows(jvm, scheme) else s3a.connect_without_hadoop(authority, configuration)
    try:
        return generic.connect(scheme, authority, configuration)
    except InputError:
        if _knows(jvm, scheme):
            return hadoop
        raise


def _knows(jvm: Jvm, scheme: str) -> bool:
    try:
        jvm.pipes().call("knows", scheme)
    except OSError:
        return False
    return True
