"""Where a task listens, and the ways by which another may reach it.

A machine's name says little on the machine itself: Debian gives it 127.0.1.1, and it may lead with an address that no
other machine can reach. So a task listens on every interface, as Hadoop's servers do, and publishes them all.
"""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import random
import secrets
import socket
from typing import Any, NamedTuple

from giraphy.errors import JobError
from giraphy.job import port_ranges

BACKLOG = 1024
LOOPBACK_NAMES = ("localhost", "localhost.localdomain")
MOST_IPS = 8  # a node that runs containers can have hundreds


class Address(NamedTuple):
    host: str  # the machine, as Hadoop names it
    port: int
    ips: tuple[str, ...] = ()  # the likeliest first
    token: str = ""  # tells this listener from another that has the same port and answers at one of the `ips`

    @classmethod
    def of(cls, listener: socket.socket, host: str) -> Address:
        ip, port = listener.getsockname()[:2]
        return cls(host, port, (ip,) if is_loopback(host) else _own_ips(host, listener.family), secrets.token_hex(8))

    @classmethod
    def from_json(cls, fields: list[Any]) -> Address:
        host, port, *rest = fields
        return cls(host, port, tuple(rest[0]), rest[1]) if rest else cls(host, port)


def is_loopback(host: str) -> bool:
    """By its spelling alone. A cluster whose node is called this has no other machine."""
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host in LOOPBACK_NAMES


def listen(host: str, ports: str | None) -> socket.socket:
    if is_loopback(host):
        ip = "127.0.0.1" if host in LOOPBACK_NAMES else host
    else:
        ip = "::" if socket.has_dualstack_ipv6() else "0.0.0.0"
    for span in port_ranges(ports or "0"):
        # In no fixed order, so that a replacement seldom takes the port at which the dead task is still looked for.
        for port in random.SystemRandom().sample(span, len(span)):
            try:
                return socket.create_server(
                    (ip, port), family=family_of(ip), backlog=BACKLOG, dualstack_ipv6=ip == "::"
                )
            except OSError as error:
                if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                    raise
    raise JobError(f"none of the ports {ports} is free on {host}: give --ports a wider range")


def family_of(ip: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in ip else socket.AF_INET


def authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def resolve(host: str) -> list[str]:
    """IPv4 first, as Hadoop has it. Nothing, if the name does not resolve."""
    try:
        found = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return []
    return sorted(dict.fromkeys(str(place[0]) for *_, place in found), key=family_of)


def _own_ips(host: str, family: int) -> tuple[str, ...]:
    import psutil

    families = {socket.AF_INET, family}
    held = [each.address for nic in psutil.net_if_addrs().values() for each in nic if each.family in families]
    ips = [ipaddress.ip_address(ip) for ip in dict.fromkeys([*resolve(host), *sorted(held, key=family_of)])]
    return tuple(str(ip) for ip in ips if not (ip.is_loopback or ip.is_link_local))[:MOST_IPS]


def cannot_reach(own_host: str, whom: str, address: Address, why: str) -> str:
    """What follows a task's name in the error."""
    return (
        f"on {own_host} cannot reach {whom} on {address.host}, port {address.port} ({why}). "
        "Let the nodes reach each other, or give --ports a range that is open between them"
    )
