"""`s3a://` as `fs.s3a.*` describes it, on a machine that has the site's files but not Hadoop's connector."""

from __future__ import annotations

import os
import re

from pyarrow import fs

from hdfs_io.errors import InputError
from hdfs_io.stores import Store
from hdfs_io.stores.configuration import Configuration
from hdfs_io.stores.generic import ArrowStore

_CONNECTOR = "`hadoop`, with hadoop-aws on its class path"
# To overlook one of these would write in clear, act as somebody else, or send requests elsewhere.
_ONLY_HADOOP = re.compile(r".*encryption.*|assumed\.role\.arn|accesspoint\.arn|proxy\.host|acl\.default")


def is_configured(configuration: Configuration) -> bool:
    return bool(configuration.starting_with("fs.s3a.") or _has_vault(configuration))


def _has_vault(configuration: Configuration) -> bool:
    return any(configuration.get(f"{prefix}.security.credential.provider.path") for prefix in ("hadoop", "fs.s3a"))


def connect_without_hadoop(bucket: str, configuration: Configuration) -> Store:
    general = {name: value for name, value in configuration.starting_with("fs.s3a.").items() if "bucket." not in name}
    settings = general | configuration.starting_with(f"fs.s3a.bucket.{bucket}.")
    if beyond := next(filter(_ONLY_HADOOP.fullmatch, settings), None):
        raise InputError(f"cannot use s3a://{bucket}: fs.s3a.{beyond} needs {_CONNECTOR}")
    options: dict[str, object] = {}
    if endpoint := settings.get("endpoint"):
        scheme, _, address = endpoint.rpartition("://")
        options = {
            "endpoint_override": address,
            "scheme": scheme or ("http" if settings.get("connection.ssl.enabled") == "false" else "https"),
            "force_virtual_addressing": settings.get("path.style.access") != "true",
        }
    if settings.get("access.key"):
        options |= {f"{name}_key": settings.get(f"{name}.key") for name in ("access", "secret")}
        options["session_token"] = settings.get("session.token")
    elif "AnonymousAWSCredentialsProvider" in settings.get("aws.credentials.provider", ""):
        options["anonymous"] = True
    elif endpoint and _has_vault(configuration) and "AWS_ACCESS_KEY_ID" not in os.environ:
        raise InputError(f"cannot use s3a://{bucket}: keys in a credential provider need {_CONNECTOR}")
    try:
        region = settings.get("endpoint.region") or ("us-east-1" if endpoint else fs.resolve_s3_region(bucket))
        return ArrowStore(fs.S3FileSystem(region=region, **options), f"s3a://{bucket}", bucket, renames=False)
    except ValueError as error:
        raise InputError(f"cannot use s3a://{bucket}: {error}") from None
