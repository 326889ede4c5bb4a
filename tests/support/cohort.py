"""A simulated study of eight. `python -m tests.support.cohort FOLDER` enters, pulls and reports it."""

import sys
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from footlift.protocol import messages
from footlift.sim.traits import EASY
from tests.support.closed_loop import calibrated
from tests.support.served import ServedUnit
from tests.support.workstation import Workstation, lab

DEMO_MODEL = Path(__file__).parents[2] / "models/demo.onnx"
OWN_DEG = 3.0  # From rest, at baseline.
FIRST_DAY = date(2026, 1, 5)
DAYS = {"baseline": 0, "end": 28, "follow-up": 84}


class Truth(NamedTuple):
    group: str
    level: str
    ais: str
    start_deg: float
    gain_deg: float | None  # None for the one who drops out.


COHORT = {
    "P01": Truth("daily", "T6", "C", -14, 9),
    "P02": Truth("daily", "C6", "D", -8, 11),
    "P03": Truth("daily", "T10", "C", -17, 0),
    "P04": Truth("daily", "T4", "D", -11, 8),
    "P05": Truth("weekly", "C5", "D", -6, 5),
    "P06": Truth("weekly", "T12", "C", -15, 3),
    "P07": Truth("weekly", "L1", "D", -10, None),
    "P08": Truth("weekly", "T8", "C", -12, 6),
}


def readings(number, truth, point):
    gain_deg = {"baseline": 0, "end": truth.gain_deg, "follow-up": round((truth.gain_deg or 0) * 0.7)}[point]
    active_deg = truth.start_deg + gain_deg
    found = {"point": point, "active_dorsiflexion_deg": active_deg}
    found |= {"passive_dorsiflexion_deg": 4 + number % 5 + (number + len(point)) % 3}
    found |= {"muscle_grade": 1 + (active_deg > -12) + (active_deg > -2), "pain": (number + len(point)) % 4}
    found |= {"ashworth": ("1", "1+", "2")[(number % 2) + (gain_deg < 6)]}
    return found | ({"walk_10m_s": 20 + 2 * number - gain_deg * 0.6} if truth.ais == "D" else {})


def record(bench, name, point, day):
    """A Range test with the foot's sensor, and a short stimulated programme. P04 ends with another model."""
    model = bench.folder.root.parent / "model.onnx"
    changed = (name, point) == ("P04", "end")
    model.write_bytes(calibrated(EASY, "lda", ("dorsiflexion",)) if changed else DEMO_MODEL.read_bytes())
    bench.activate(model)
    programme = {"programme.sets": 1, "programme.repetitions": 2, "programme.movements": "dorsiflexion"}
    bench.ask(
        messages.ChangeSettings({"dorsiflexion.max_ma": 25 + int(name[1:]), "frequency_hz": 35} | programme)
    )
    bench.strap_on()
    bench.align()
    bench.patient.ankle.own_range_deg = OWN_DEG + (COHORT[name].gain_deg if point == "end" else 0)
    clock = {"now.return_value": datetime.combine(day, time(10))}
    with mock.patch("footlift.control.tasks.task_starter.datetime", **clock):
        bench.run_task(messages.StartTask("range", ("dorsiflexion",)))
        bench.attempt(2)
        bench.arm()
        bench.run_task(messages.StartTask("programme"))
    bench.ask(messages.Stop())


def enter(bench, recorded):
    for number, (name, truth) in enumerate(COHORT.items()):
        bench.ask(messages.SelectPatient(name))
        bench.ask(messages.ChangeSettings({"side": (side := ("left", "right")[number % 2])}))
        about = {"group": truth.group, "injury_level": truth.level, "ais_grade": truth.ais}
        for point in DAYS if truth.gain_deg is not None else ["baseline"]:
            day = FIRST_DAY + timedelta(number + DAYS[point])
            bench.ask(messages.Assess(name, side, day, about | readings(number, truth, point)))
            if name in recorded and point != "follow-up":
                record(bench, name, point, day)
    event = {"adverse_event": "spasms,pain", "adverse_severity": "moderate", "adverse_related": "possibly"}
    bench.ask(messages.Assess("P07", "left", FIRST_DAY + timedelta(15), event))


def pulled(root, recorded=tuple(COHORT)):
    """The workstation's folder, after one `pull`."""
    with ServedUnit(root / "unit") as unit:
        with unit.bench() as bench:
            enter(bench, recorded)
        workstation = Workstation(root)
        workstation.pair("bed1", unit)
        workstation.run("pull")
    return workstation.root


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    print(lab("outcomes", pulled(folder), "--out", folder / "study.html"))
