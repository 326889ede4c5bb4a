"""A network namespace with only loopback. Whatever loads liblsl runs in one, since it may multicast."""

import contextlib
import os
import shutil
import subprocess

import pytest


@contextlib.contextmanager
def loopback_only():
    """The words that run a command inside."""
    as_root = os.geteuid() == 0
    if lacking := [name for name in ("unshare", "nsenter", "ip") if not shutil.which(name)]:
        _go_without(f"{lacking[0]} is not installed")
    command = ["unshare", "-n" if as_root else "-rn", "sh", "-c", "ip link set lo up && echo up && exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if holder.stdout.readline() != b"up\n":
            _go_without("this user cannot make a network namespace")
        yield [
            "nsenter",
            f"--target={holder.pid}",
            "--net",
            *([] if as_root else ["-U", "--preserve-credentials"]),
        ]


def _go_without(reason):
    give_up = pytest.fail if os.environ.get("FOOTLIFT_REQUIRE_NAMESPACE") else pytest.skip
    give_up(f"liblsl is loaded only where there is nothing but loopback, and {reason}")
