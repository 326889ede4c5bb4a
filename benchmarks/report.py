"""`footlift-lab report` on a simulated visit of 30 minutes, and on ten times as many recordings.

python -m benchmarks.report
"""

import os
import tempfile
from pathlib import Path

from benchmarks.measured_run import run_lab
from benchmarks.simulated_visit import TESTS, simulate_visit
from footlift.emg.frame import FRAME_S

TASKS = ("fit-check", *TESTS, *TESTS, "separation", "proportional", "sustained")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        recordings = simulate_visit(folder / "unit", TASKS)
        minutes = sum(map(len, recordings.values())) * FRAME_S / 60
        for copies in (1, 10):
            (many := folder / str(copies)).mkdir()
            for copy in range(copies):
                for path in recordings:
                    os.link(path, many / f"{copy}-{path.name}")
            measured = run_lab("report", many, "--out", folder / "report.html")
            print(f"{copies * len(recordings)} recordings, {copies * minutes:.0f} minutes: {measured}")


if __name__ == "__main__":
    main()
