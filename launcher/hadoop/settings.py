"""The Hadoop runner's settings: what was given, over the defaults in the user's configuration file."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from giraphy.errors import InputError
from hdfs_io.stores.configuration import current_name

_TEXT_KEYS = ("queue", "zookeeper", "python", "archive", "streaming_jar", "staging_dir")


@dataclass(frozen=True)
class Settings:
    zookeeper: str | None = None
    python: str | None = None
    archive: str | None = None
    streaming_jar: str | None = None
    staging_dir: str | None = None
    properties: dict[str, str] = field(default_factory=dict)

    @classmethod
    def combine(cls, properties: Mapping[str, Any] | Iterable[str], **given: str | None) -> Settings:
        defaults = _read_file()
        if given.get("python") or given.get("archive"):  # they name one Python between them
            defaults |= {"python": None, "archive": None}
        chosen = _as_properties(properties)
        if queue := given.pop("queue", None):
            chosen["mapreduce.job.queuename"] = queue
        inherited = _as_properties(defaults.pop("properties", {}))
        if queue := defaults.pop("queue", None):
            inherited["mapreduce.job.queuename"] = queue
        values = defaults | {name: os.fspath(value) for name, value in given.items() if value}
        return cls(**values, properties=inherited | chosen)


def configuration_file() -> Path:
    usual = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "giraphy", "hadoop.toml")
    return Path(os.environ.get("GIRAPHY_CONFIG") or usual)


def _read_file() -> dict[str, Any]:
    path = configuration_file()
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        if isinstance(error, FileNotFoundError) and not os.environ.get("GIRAPHY_CONFIG"):
            return {}
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    values = {key.replace("-", "_"): value for key, value in values.items()}
    for key, value in values.items():
        if key not in (*_TEXT_KEYS, "properties"):
            raise InputError(f"{path}: there is no setting {key!r}: choose from {', '.join(_TEXT_KEYS)}, [properties]")
        if not isinstance(value, dict if key == "properties" else str):
            raise InputError(f"{path}: {key} must be {'a table' if key == 'properties' else 'text in quotes'}")
    return values


def _as_properties(given: Mapping[str, Any] | Iterable[str]) -> dict[str, str]:
    properties: dict[str, str] = {}
    if isinstance(given, Mapping):
        for name, value in given.items():
            if isinstance(value, Mapping):  # TOML takes a name with dots for tables within tables
                properties |= {f"{name}.{rest}": text for rest, text in _as_properties(value).items()}
            else:
                properties[name] = str(value).lower() if isinstance(value, bool) else str(value)
    else:
        for pair in given:
            name, equals, value = pair.partition("=")
            if not (name and equals):
                raise InputError(f"-D {pair!r} is not NAME=VALUE")
            properties[name] = value
    # With an old name and a new one both given, which wins would depend on their order.
    return {current_name(name): value for name, value in properties.items()}
