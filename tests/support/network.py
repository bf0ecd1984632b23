"""Hosts with a network stack, a name and a disk of their own, on a network that a test can partition. Needs root.

Every link, rule and mount lies in a namespace that is made here and has no name, so the kernel removes them all when
the last process in it ends. No route leads out of the network.
"""

from __future__ import annotations

import ctypes
import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

SUBNET = "192.0.2"  # reserved for examples
CENTRE = f"{SUBNET}.1"
CLONE_NEWNET = 0x40000000
RULES = """
table ip faults {
    set cut { type ipv4_addr . inet_service; }
    chain arriving { type filter hook input priority 0; ip saddr . tcp dport @cut drop; }
    chain leaving { type filter hook output priority 0; ip daddr . tcp sport @cut drop; }
}
"""


class Host(NamedTuple):
    """`pid` is a process that keeps the host's namespaces. `disk` is where the host sees its disk."""

    address: str
    pid: int
    disk: Path

    def command(self, *words: object) -> list[str]:
        """What runs a program on this host, with no process in between."""
        return ["nsenter", f"--target={self.pid}", "--net", "--mount", "--uts", "--wd", *map(str, words)]

    @property
    def files(self) -> Path:
        """The disk, as seen from outside the host."""
        return Path(f"/proc/{self.pid}/root{self.disk}")


class Network:
    """While it is open, this thread, and the threads and programs that it starts, are on the host `CENTRE`."""

    def __init__(self, stack: ExitStack):
        if os.geteuid() or not all(map(shutil.which, ("ip", "nft", "unshare", "nsenter"))):
            pytest.skip("network namespaces need root, iproute2 and nftables")
        self._stack, self._hosts = stack, 0
        stack.callback(os.close, outside := os.open("/proc/thread-self/ns/net", os.O_RDONLY))
        _libc("unshare", CLONE_NEWNET)
        stack.callback(_libc, "setns", outside, CLONE_NEWNET)
        links = f"link add switch type bridge\naddress add {CENTRE}/24 dev switch\nlink set switch up\nlink set lo up"
        _run(["ip", "-batch", "-"], links)
        _run(["nft", "-f", "-"], RULES)

    def add_host(self, name: str, disk: Path, hidden: Sequence[Path] = ()) -> Host:
        """The host has an empty file system at `disk`, and does not see what others have there or in `hidden`."""
        self._hosts += 1
        keeper = ["unshare", "--net", "--mount", "--uts", "sh", "-ec", 'hostname "$0"; echo ready; exec cat', name]
        process = self._stack.enter_context(subprocess.Popen(keeper, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        if not (process.stdout and process.stdout.readline()):
            raise RuntimeError(f"the namespaces of {name} could not be made")
        host, link = Host(f"{SUBNET}.{self._hosts + 1}", process.pid, disk), f"host{self._hosts}"
        links = f"link add {link} type veth peer name eth0 netns {host.pid}\nlink set {link} master switch up"
        _run(["ip", "-batch", "-"], links)
        _run(host.command("ip", "-batch", "-"), f"address add {host.address}/24 dev eth0\nlink set eth0 up")
        for folder in (*hidden, disk):
            _run(host.command("mount", "--no-mtab", "-t", "tmpfs", "-o", "size=4g", name, folder))
        return host

    @contextmanager
    def partition(self, host: Host, *ports: int) -> Iterator[None]:
        """Packets between the host and these ports of the centre vanish, and neither side is told."""
        pairs = ", ".join(f"{host.address} . {port}" for port in ports)
        _run(["nft", f"add element ip faults cut {{ {pairs} }}"])
        try:
            yield
        finally:
            _run(["nft", f"delete element ip faults cut {{ {pairs} }}"])


def _run(command: Sequence[str], script: str = "") -> None:
    subprocess.run(command, input=script, text=True, check=True)


def _libc(name: str, *arguments: int) -> None:
    """Python has `os.unshare` and `os.setns` only from 3.12."""
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise OSError(ctypes.get_errno(), f"{name}: {os.strerror(ctypes.get_errno())}")
