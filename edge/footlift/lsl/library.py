"""Loading liblsl so that it looks at one host alone. Left to itself, it multicasts."""

import ipaddress
import os
import socket
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from footlift.errors import FootliftError, describe
from footlift.texts import _

# It asks the host for its streams twice a second, and has the sender's clock within 0.2 s.
_CONFIG = """
[log]
level = {log_level}
file = {log}
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{}}
[lab]
KnownPeers = {{{address}}}
[tuning]
MulticastMinRTT = 0.1
MulticastMaxRTT = 1
UnicastMinRTT = 0.1
UnicastMaxRTT = 1
ContinuousResolveInterval = 0.3
TimeProbeInterval = 0.01
"""
LOG = Path("liblsl.log")  # In the working folder.
# Loopback, and the idle tunnels that some kernels put into each namespace.
_IN_EVERY_NAMESPACE = {
    "lo",
    "tunl0",
    "sit0",
    "gre0",
    "gretap0",
    "erspan0",
    "ip_vti0",
    "ip6_vti0",
    "ip6tnl0",
    "ip6gre0",
}
_TAKEN, _NOT_TAKEN = "Configuration loaded from content", "rolling back to defaults"


def address_of(host: str) -> str:
    """The IPv4 address of one machine."""
    try:
        address = socket.gethostbyname(host)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
            trial.connect((address, 9))  # This sends nothing, and fails for a broadcast address.
    except (OSError, UnicodeError) as error:
        cause = _("{host} cannot be reached: {why}.", host=host, why=describe(error))
        raise FootliftError(cause, _("Check the network, and lsl.host in unit.toml.")) from error
    if ipaddress.ip_address(address).is_multicast:
        raise FootliftError(_("{host} is not one machine. Correct lsl.host in unit.toml.", host=host))
    return address


def find_library() -> Path:
    """pylsl brings liblsl on x86-64. On a Pi it comes from mne-lsl's wheel, which is never imported."""
    if find_spec("pylsl") is None:
        raise FootliftError("Lab Streaming Layer needs pylsl. Install footlift[lsl].")
    if named := os.environ.get("PYLSL_LIB"):
        found = [Path(named)]
    else:
        folders = [Path(spec.origin or "").parent for spec in map(find_spec, ("pylsl", "mne_lsl")) if spec]
        found = [path for folder in folders for path in sorted(folder.glob("**/lib/liblsl.*"))]
    for path in filter(Path.is_file, found):
        return path
    raise FootliftError("pylsl has no liblsl for this machine. Install mne-lsl, or name one in PYLSL_LIB.")


def load_for_reading(address: str) -> Any:
    """pylsl, once liblsl's own log has said that it took our configuration. It has no other way to say."""
    LOG.write_bytes(b"")
    pylsl = _load(_CONFIG.format(log_level=0, log=LOG, address=address))
    log = LOG.read_text(errors="replace")
    if _TAKEN not in log or _NOT_TAKEN in log:
        raise FootliftError(
            f"liblsl did not confirm that it will look only at {address}, so the bridge does not start. "
            f"Read {LOG.resolve()}, and check that the card is not full."
        )
    return pylsl


def load_for_sending() -> Any:
    """An outlet's ports are open on every interface, whatever is configured."""
    if others := [name for _index, name in socket.if_nameindex() if name not in _IN_EVERY_NAMESPACE]:
        raise FootliftError(
            f"A simulated stream would be open to the network, on {', '.join(others)}. "
            "Run it in a namespace that has only loopback, as docs/lsl.md shows."
        )
    return _load(_CONFIG.format(log_level=-3, log=os.devnull, address="127.0.0.1"))


def _load(config: str) -> Any:
    os.environ["PYLSL_LIB"] = str(library := find_library())
    try:
        import pylsl

        pylsl.set_config_content(config)
    except (RuntimeError, AttributeError) as error:
        raise FootliftError(f"{library} cannot be used. It must be liblsl 1.17.7 or later.") from error
    stderr = os.dup(2)
    with Path(os.devnull).open("wb") as nowhere:  # It would announce its log on the terminal.
        os.dup2(nowhere.fileno(), 2)
        pylsl.protocol_version()  # The configuration is read at the first call that needs it.
    os.dup2(stderr, 2)
    os.close(stderr)
    return pylsl
