"""A simulated course of 30 visits through the whole unit, by a patient whose ability never changes.

It has a new model, a wider target, the other leg and a fault in it. The last line times the progress page
on those visits repeated to 200.

python -m benchmarks.course FOLDER
"""

import argparse
import time
from datetime import datetime, timedelta
from pathlib import Path
from unittest import mock

from footlift.folder import DataFolder
from footlift.learning.train import Recipe, train
from footlift.protocol import messages
from footlift.sim.patient import Patient
from footlift.store.patients.notes import load_notebook
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import list_summaries
from footlift.therapy.progress.history import history_of
from tests.support.bench import Bench
from tests.support.benches import store_model
from tests.support.course import FIRST_DAY, repeated
from tests.support.served import ServedUnit

BOTH = ("dorsiflexion", "plantarflexion")
LEG = {
    "dorsiflexion.max_ma": 40, "plantarflexion.max_ma": 30, "preset": "hold", "repetitions": 2,
    "programme.movements": ",".join(BOTH), "programme.sets": 1, "programme.repetitions": 3,
    "programme.work_s": 3, "programme.rest_s": 2,
}  # fmt: skip
NEW_MODEL, WIDER_TARGET, FAULT, OTHER_LEG = 9, 15, 19, 23
NOTES = {4: "Tired after transfers this morning.", FAULT: "The emergency stop was knocked by the bed rail."}


def visit(folder, number, day):
    with Bench(folder.root, Patient(number)) as bench:
        bench.clock.booted_s = day.timestamp()
        side = "right" if number >= OTHER_LEG else "left"
        bench.ask(messages.SelectPatient("P30"))
        bench.ask(messages.ChangeSettings({"side": side}))
        written = {"skin_before": "fine", "skin_after": "fine", "note": NOTES.get(number, "")}
        if number in (1, OTHER_LEG):
            bench.ask(messages.ChangeSettings(LEG))
            written["placing"] = "Bracelet 4 cm below the tuberosity, connector outwards."
        if number in (1, NEW_MODEL, OTHER_LEG):
            calibration = Recording(bench.run_task(messages.StartTask("calibrate", BOTH)))
            bench.ask(messages.ActivateModel(store_model(folder, train([calibration], Recipe()).content).id))
        if number == WIDER_TARGET:
            bench.ask(messages.ChangeSettings({"target_size": 0.6}))
        bench.attempt(1)
        bench.run_task(messages.StartTask("fit-check"))
        if number % 2:
            bench.run_task(messages.StartTask("target", BOTH[:1]))
        bench.arm()
        if number == FAULT:
            bench.ask(messages.StartTask("programme"))
            bench.attempt(15)
            bench.wires.set_emergency_stop(pressed=True)
            bench.attempt(1)
        else:
            bench.run_task(messages.StartTask("programme"))
        for topic, text in written.items():
            bench.ask(messages.WriteNote("P30", side, day.date(), topic, text))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="an empty one, which is kept")
    root = parser.parse_args().folder
    folder = DataFolder(root / "course")
    for number in range(1, 31):
        day = datetime.combine(FIRST_DAY + timedelta(days=2 * number), datetime.min.time()) + timedelta(
            hours=10
        )
        with mock.patch("footlift.control.tasks.task_starter.datetime", **{"now.return_value": day}):
            visit(folder, number, day)
    summaries = list_summaries(folder, "P30")
    every = [
        course.verdict(trend)
        for count in range(1, len(summaries) + 1)
        for leg in history_of(load_notebook(folder, "P30"), summaries[:count]).legs
        for course in leg.courses
        for trend in course.trends(course.stretches[-1]).values()
    ]
    print(
        "Verdicts, as the sheet stood after each recording:", {each: every.count(each) for each in set(every)}
    )
    with ServedUnit(root / "long") as unit:
        count = len(repeated(unit.folder, summaries, 200))
        browser, times_s = unit.browser(), []
        for _ in range(5):
            began_s = time.monotonic()
            browser.get("/progress/P1").raise_for_status()
            times_s.append(time.monotonic() - began_s)
    print(f"The page of 200 visits and {count} recordings, slowest of five: {max(times_s):.2f} s")
