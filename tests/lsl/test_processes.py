"""The real bridge and liblsl, in a namespace that has only loopback."""

import signal
import socket
import subprocess
import sys

import pytest

from footlift.errors import FootliftError
from footlift.lsl import library
from tests.support.amplifier import NAME
from tests.support.lsl_mishaps import LIMIT_S, LSL_MISHAPS, lifting, mid_streamed_burst, suffer
from tests.support.mishaps import LONG_BURSTS
from tests.support.namespace import loopback_only
from tests.support.running import RunningUnit, run, wait_for

NOISY_MACHINE_S = 0.1
# Stand-ins for two hosts, on liblsl's ports. It prints the addresses that were asked.
WHO_IS_ASKED = """
import select, socket, time
from footlift.lsl.library import load_for_reading
places = [(host, port) for host in ("127.0.0.1", "127.0.0.2") for port in (16571, 16572)]
ears = [socket.socket(type=socket.SOCK_DGRAM) for _ in places]
for ear, place in zip(ears, places):
    ear.bind(place)
resolver = load_for_reading("127.0.0.2").ContinuousResolver()
select.select(ears, [], [], 20)
time.sleep(1)
print(*{ear.getsockname()[0] for ear in select.select(ears, [], [], 0)[0]})
"""


@pytest.fixture
def inside():
    with loopback_only() as words:
        yield words


def python(inside, folder, program):
    return subprocess.run(
        [*inside, sys.executable, "-c", program], cwd=folder, capture_output=True, text=True
    )


@pytest.mark.slow
def test_it_asks_the_named_host_alone_whatever_the_folder_says(inside, tmp_path):
    (tmp_path / "lsl_api.cfg").write_text("[lab]\nKnownPeers = {127.0.0.1}")
    assert python(inside, tmp_path, WHO_IS_ASKED).stdout == "127.0.0.2\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil",
    [
        "library._CONFIG = library._CONFIG.replace('machine', 'mashine')",
        "import pylsl; pylsl.protocol_version()",
    ],
)
def test_it_refuses_to_start_if_its_configuration_did_not_take(inside, tmp_path, spoil):
    done = python(
        inside, tmp_path, f"from footlift.lsl import library; {spoil}; library.load_for_reading('127.0.0.1')"
    )
    assert "liblsl did not confirm that it will look only at 127.0.0.1" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("host", ["127.255.255.255", "224.0.0.1"])
def test_an_address_of_many_machines_is_refused(inside, tmp_path, host):
    done = python(inside, tmp_path, f"from footlift.lsl import library; library.address_of({host!r})")
    assert "lsl.host in unit.toml" in done.stderr


def test_an_outlet_is_refused_beside_any_other_interface(monkeypatch):
    monkeypatch.setattr(socket, "if_nameindex", lambda: [(1, "lo"), (2, "eth0")])
    monkeypatch.setattr(library, "_load", pytest.fail)
    with pytest.raises(FootliftError, match=r"open to the network, on eth0.*namespace"):
        library.load_for_sending()


def test_a_missing_library_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PYLSL_LIB", str(tmp_path / "liblsl.so"))
    with pytest.raises(FootliftError, match="no liblsl for this machine"):
        library.find_library()


@pytest.mark.realtime
def test_each_mishap_ends_the_pulses_in_time_and_is_named(inside, tmp_path):
    with RunningUnit(tmp_path / "unit", lsl=NAME, inside=inside) as unit:
        unit.prepare(**LONG_BURSTS)
        for name, (_, words) in LSL_MISHAPS.items():
            with mid_streamed_burst(unit) as sender:
                late_s, said = suffer(unit, sender, name)
                sender.process.send_signal(signal.SIGCONT)
            assert (late_s < LIMIT_S + NOISY_MACHINE_S, words in said) == (True, True), (name, late_s, said)


@pytest.mark.realtime
def test_refusals_reach_the_doctor_and_the_simulated_stream_is_read(inside, tmp_path):
    def says(words):
        wait_for(lambda: words in (unit.status().source_problem or ""))

    with RunningUnit(tmp_path / "unit", lsl=f"{NAME}@localhost", inside=inside) as unit:
        says("is not found on localhost")
        with lifting(unit, unit=""):
            says("lsl.unit")
            assert "lsl.unit" in run("footlift", "doctor", "--data", unit.folder.root).stdout
        unit.start_probe("--lsl", NAME, "--channels", "2,10")
        assert unit.status().layout.labels == ("Tibialis", "Calf")
        with lifting(unit):
            says("2 streams are named Lab's EMG, with the IDs a, simulated")
            wait_for(lambda: unit.status().probe == "absent")
