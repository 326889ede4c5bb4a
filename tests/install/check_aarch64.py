"""`make qemu-replay`: the Pi's wheels, under qemu, must decode a recording as this machine does."""

import argparse
import csv
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from footlift.sim.demo import demo_model
from tests.support.namespace import loopback_only

BIN = Path(sys.executable).parent
SYSTEMS = {"bookworm": "3.11", "trixie": "3.13"}
CURSOR_TOLERANCE = 1e-4
DECISIONS = ("time_s", "movement", "state", "blocked")
SIMULATED_S = 40
# qemu lacks a socket option that liblsl's search needs, so no stream can be read here.
LOAD_LIBLSL = """
from footlift.lsl.library import load_for_reading
print("liblsl", load_for_reading("127.0.0.1").library_version(), "takes its configuration.")
"""


def emulated_python(bundle, suite, version):
    """A function that runs that system's Python, with only the unit's wheels to import."""
    qemu = shutil.which("qemu-aarch64-static") or sys.exit("Install qemu-user-static first.")
    root = bundle.parent / f"aarch64-{suite}"
    subprocess.run([Path(__file__).with_name("aarch64-root.sh"), suite, root], check=True)
    shutil.rmtree(root / "site", ignore_errors=True)
    target = ["--python-version", version, "--python-platform", "aarch64-manylinux_2_36"]
    offline = ["--no-index", "--find-links", bundle / "wheels", "--constraint", bundle / "constraints.txt"]
    install = [BIN / "uv", "pip", "install", "--quiet", "--no-cache", "--target", root / "site"]
    subprocess.run([*install, *target, *offline, "footlift[pi,lsl]"], check=True)
    subprocess.run(
        [*install, *target, *offline, "--no-deps", "-r", bundle / "systemd/liblsl.txt"], check=True
    )
    python = [qemu, "-cpu", "cortex-a76", "-L", root, root / f"usr/bin/python{version}", "-S", "-P"]
    env = {"PYTHONHOME": root / "usr", "PYTHONPATH": root / "site", "OPENBLAS_NUM_THREADS": "1"}
    return lambda *words, inside=(): subprocess.run([*inside, *python, *words], env=env, cwd=root, check=True)


def simulated_session(scratch):
    """It has rest, unaided movement and stimulated movement."""
    demo = [BIN / "footlift", "demo", "--headless", "--seconds", str(SIMULATED_S), "--data", scratch / "unit"]
    subprocess.run(demo, check=True, stdout=subprocess.DEVNULL)
    return next((scratch / "unit/recordings").glob("*.edf"))


def agrees(ours, theirs):
    here, there = (list(csv.DictReader(path.read_text().splitlines())) for path in (ours, theirs))
    pairs = list(zip(here, there, strict=True))
    differing = sum(any(a[key] != b[key] for key in DECISIONS) for a, b in pairs)
    errors = [abs(float(a[axis]) - float(b[axis])) for a, b in pairs for axis in "xy"]
    movements = {row["movement"] for row in here} - {""}
    print(
        f"{len(pairs)} frames of {', '.join(sorted(movements))}: {differing} decisions differ, "
        f"and the cursor by at most {max(errors):.0e}."
    )
    return len(movements) > 1 and not differing and all(error <= CURSOR_TOLERANCE for error in errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path, help="what 'make wheels' built")
    parser.add_argument("--recording", type=Path, help="by default, a new simulated session")
    parser.add_argument("--model", type=Path, default=demo_model())
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, verdicts = Path(name), []
        recording = (options.recording or simulated_session(scratch)).resolve()
        replay = ["replay", recording, "--model", options.model.resolve(), "--out"]
        subprocess.run([BIN / "footlift", *replay, scratch / "here.csv"], check=True)
        for suite, version in SYSTEMS.items():
            python = emulated_python(options.bundle.resolve(), suite, version)
            python("-c", "import lgpio, platform; print(platform.machine(), platform.python_version())")
            with loopback_only() as inside:
                python("-c", LOAD_LIBLSL, inside=inside)
            python("-m", "footlift", *replay, scratch / f"{suite}.csv")
            verdicts.append(agrees(scratch / "here.csv", scratch / f"{suite}.csv"))
    return os.EX_OK if all(verdicts) else "The emulated replay differs, or nothing moved in the recording."


if __name__ == "__main__":
    sys.exit(main())
