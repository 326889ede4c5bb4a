"""The real processes on a real file system with no byte free.

Each case runs this module again in a mount namespace of its own, where it mounts its card.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.protocol import messages
from footlift.store.audit import read_audit
from footlift.store.inventory import take_inventory
from footlift.store.patients.patient import load_patient
from footlift.store.patients.patient_files import patient_files
from footlift.store.recordings.recorder import recover_recordings
from footlift.store.recordings.summaries import list_summaries
from footlift.store.web_address import load_web_address
from tests.screen.observed import observed_screen
from tests.screen.xvfb import xvfb
from tests.support.long_recording import crashed_recording
from tests.support.running import RunningUnit, refusal, wait_for
from tests.support.stocked import add_patient, add_recording
from tests.support.workstation import Workstation

pytestmark = pytest.mark.realtime

CARD_BYTES = 6 << 20


def fill(folder):
    """As another program would, and with no room left in the audit trail's last block either."""
    assert shutil.disk_usage(folder.root).total == CARD_BYTES  # Never the machine's own disk.
    for path, sizes in ((folder.root.with_name("filler"), (1 << 18, 4096)), (folder.audit, (1,))):
        with path.open("ab", buffering=0) as file:
            for size in sizes * 2:
                with contextlib.suppress(OSError):
                    while True:
                        file.write(b"\n" * size)
                os.fsync(file.fileno())
    assert shutil.disk_usage(folder.root).free == 0


def await_act(folder, event):
    def acts():
        entries = read_audit(folder.audit)
        begun = [each["act"] for each in entries if each["event"] == event]
        return [each for each in entries if each["event"] == "tidied" and each["act"] in begun]

    (tidied,) = wait_for(acts)
    assert tidied["finished"] and tidied["before_entry"] > 0 and not tidied["left"], tidied


def latch_the_storage_fault(unit, **change):
    unit.ask(messages.SelectPatient("P2"))
    with pytest.raises(FootliftError, match="not saved"):
        unit.ask(messages.ChangeSettings(change))
    wait_for(lambda: unit.status().fault_code == "STORAGE_FAILED")


def pulled_and_emptied(scratch, folder):
    """No workstation is paired, no copy is confirmed, and the last recording has no summary."""
    with RunningUnit(folder.root):
        pass
    crashed_recording(folder, 500)
    recover_recordings(folder, lambda _: {"overall": {}, "movements": {}, "repetitions": []})
    unused = add_patient(folder, "P2")
    next(folder.recordings.glob("*.receipt")).unlink()
    crashed = crashed_recording(folder, 1000)
    fill(folder)
    with RunningUnit(folder.root) as unit:
        pids, station = unit.status().pids, Workstation(scratch)
        station.pair("bed1", unit)
        with pytest.raises(FootliftError, match=f"^{crashed.name} was not pulled"):
            station.run("pull")
        assert shutil.disk_usage(folder.root).free == 0
        unit.ask(messages.FreeRecordings(take_inventory(folder).freeable_digest))
        await_act(folder, "free")
        wait_for(lambda: crashed.name in [each.name for each in list_summaries(folder)])
        station.run("pull")
        assert [each.name for each in take_inventory(folder).freeable] == [crashed.name]
        wait_for((folder.web / "devices.json").exists)
        fill(folder)
        unit.ask(messages.RemoveModels((unused,)))
        await_act(folder, "remove")
        fill(folder)
        unit.ask(messages.ErasePatient("P2", 0))
        await_act(folder, "erase")
        assert (patient_files(folder, "P2").files, unit.status().pids) == ((), pids)
    events = [each["event"] for each in read_audit(folder.audit)]
    assert (events.count("pair"), events.count("copied"), "unreadable" in events) == (1, 4, False)


def emptied_by_touch(scratch, folder):
    """There is no certificate and no log of pulses, and the home and temporary folders are full too."""
    with RunningUnit(folder.root):
        pass
    shutil.rmtree(folder.web)
    folder.simulated_outputs.unlink()
    (home := folder.root.with_name("home")).mkdir()
    (folder.recordings / add_recording(folder, "P1")).write_bytes(bytes(100_000))
    add_patient(folder, "P2")
    fill(folder)
    with xvfb() as display:
        env = display | {"HOME": str(home), "TMPDIR": str(home)}
        with RunningUnit(folder.root, headless=False, env=env) as unit:
            pids = unit.status().pids
            time.sleep(3)
            assert unit.status().pids == pids and pids.keys() == {"pulser", "control", "web", "screen"}
        (link := scratch / "unit").symlink_to(folder.root)  # What the screen shows is written beside it.
        with RunningUnit(folder.root, env=env) as unit, observed_screen(DataFolder(link), env) as finger:
            wait_for(lambda: "Free some space" in refusal("footlift", "ctl", "--data", folder.root, "arm"))
            latch_the_storage_fault(unit, intensity=0.4)
            finger.tap("Storage", "free", "Free up")
            await_act(folder, "free")
            wait_for(lambda: load_patient(folder, "P2").settings.get("intensity") == 0.4)
            wait_for((folder.web / "address.json").exists)
            assert load_web_address(folder).url.endswith(str(unit.web_port))
            fill(folder)
            latch_the_storage_fault(unit, intensity=0.3)
            finger.tap("patients", "erase:P2")
            finger.press("Hold to erase")
            await_act(folder, "erase")
            finger.lift()
            wait_for(lambda: not patient_files(folder, "P2").files)
            unit.ask(messages.ClearFault())
            unit.ask(messages.SelectPatient("P3"))
            assert (unit.status().fault, patient_files(folder, "P2").files) == (None, ())
            assert [each.start.patient for each in list_summaries(folder, freed=True)] == ["P1"]


@pytest.mark.parametrize("case", [pulled_and_emptied, emptied_by_touch])
def test_a_full_card_starts_and_can_be_emptied(tmp_path, case):
    def with_a_card(*command):
        script = f'mount -t tmpfs -o size={CARD_BYTES} card "$0/card" && exec "$@"'
        words = ["unshare", "-rm" if os.geteuid() else "-m", "sh", "-c", script, tmp_path, *command]
        return subprocess.run(words, cwd=Path(__file__).parents[2], capture_output=True, text=True)

    (tmp_path / "card").mkdir()
    if not shutil.which("unshare") or with_a_card("true").returncode:
        pytest.skip("this user cannot mount a tmpfs in a namespace of their own")
    if case is emptied_by_touch:
        with xvfb():  # It skips where there is none.
            pass
    done = with_a_card(sys.executable, "-m", "tests.processes.test_full_card", case.__name__, tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr


if __name__ == "__main__":
    scratch = Path(sys.argv[2])
    globals()[sys.argv[1]](scratch, DataFolder(scratch / "card/unit"))
