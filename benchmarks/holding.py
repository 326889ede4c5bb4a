"""`preset=hold` on both simulated patients, and on real muscle with real artefacts added at each pulse."""

import argparse
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from footlift.protocol import messages
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import EASY, HARD
from tests.support.benches import exercise, ready
from tests.support.closed_loop import MAXIMA, calibrated
from tests.support.holding import LIFT, Played, hold_for, real_artefacts_uv, real_person, relax
from tests.support.wifi import Wifi

REAL = (("bracelet", "s1"), ("leg", "s1"), ("leg", "s2"), ("leg", "s3"), ("leg", "s4"))
# A spasm is rightly stimulated, and would pass for a late stop. A failing electrode rightly breaks a hold.
CALM = replace(HARD, spasms_per_min=0, loosening=())


def people(real_data):
    """Each one's name, model, and a way to make them from a seed and a size of artefact."""
    for name, traits in (("easy", EASY), ("hard", CALM)):
        yield name, calibrated(traits), lambda seed, scale, traits=traits: simulated(seed, scale, traits)
    shapes_uv = real_artefacts_uv(real_data)
    for folder, person in REAL:
        content, *spans = real_person(real_data, folder, person)
        yield (
            f"{folder}/{person}",
            content,
            lambda seed, scale, spans=spans: Played(*spans, shapes_uv[seed % len(shapes_uv)], scale),
        )


def simulated(seed, scale, traits):
    patient = Patient(seed, traits=traits)
    add = patient.artefacts.add
    patient.artefacts.add = lambda pattern, current_ma: add(pattern * scale, current_ma)
    return patient


def begin(bench, delay_s=0.0):
    wifi = Wifi(bench, delay_s)
    wifi.attempt(1.2, Seen())
    wifi.attempt(5, Seen(), until=lambda: not bench.status.signal_problem)
    exercise(bench)
    wifi.attempt(0.6, Seen())
    return wifi


def unit(folder, content, patient, **settings):
    return ready(
        Path(tempfile.mkdtemp(dir=folder)),
        content=content,
        patient=patient,
        **{"preset": "hold", **MAXIMA} | settings,
    )


def steadiness(folder, content, make, holds):
    shares, broken, stops_s = [], 0, []
    for seed in range(holds):
        with unit(folder, content, make(seed, 1.0)) as bench:
            wifi = begin(bench)
            angles_deg, holding = hold_for(bench, wifi, 10 + 0.4 * seed / holds)
            shares.append(angles_deg.min() / angles_deg.max())
            broken += not holding.all()
            stops_s.append(relax(bench, wifi))
    currents_ma = []
    with unit(folder, content, make(0, 1.0)) as bench:
        wifi = begin(bench)
        for level in (0.4, 0.8):
            hold_for(bench, wifi, 1, level)
            before = len(bench.pulses)
            hold_for(bench, wifi, 1, level)
            currents_ma.append(np.median([pulse.current_ma for pulse in bench.pulses[before:]] or [0]))
    return (
        f"{np.median(shares):.0%} ({min(shares):.0%}) | {max(stops_s):.2f} | {broken} of {holds} | "
        + "{:.0f}, {:.0f}".format(*currents_ma)
    )


def sustaining(folder, content, make, trials, random):
    """Each trial's seconds from relaxing to the last pulse. Five share a link and an artefact."""
    stops_s = []
    while len(stops_s) < trials:
        scale, max_ma = 10 ** random.uniform(-2.5, 0.7), random.uniform(10, 100)
        patient, settings = make(random.integers(1000), scale), {f"{LIFT}.max_ma": round(max_ma)}
        with unit(folder, content, patient, **settings) as bench:
            wifi = begin(bench, float(random.choice([0, random.uniform(0, 0.15), 0.15])))
            for _ in range(5):
                before = len(bench.pulses)
                wifi.attempt(random.uniform(1.2, 1.8), Seen(LIFT, 1.0))
                if len(bench.pulses) > before:
                    stops_s.append(relax(bench, wifi, 1.7))
                if not bench.status.armed:
                    break
            assert bench.status.fault is None, bench.status.fault
    return stops_s


def cost(folder):
    """Of five efforts of 10 s with 10 s of rest, for the easy patient."""
    for preset in ("proportional", "sustained", "hold"):
        with unit(folder, calibrated(EASY), Patient(), preset=preset) as bench:
            wifi, angles_deg = begin(bench), []
            for _ in range(5):
                angles_deg.append(hold_for(bench, wifi, 8.5)[0])
                wifi.attempt(10, Seen())
            bench.ask(messages.Stop())
            lowest, mean, highest = np.min(angles_deg[0]), np.mean(angles_deg[0]), np.max(angles_deg[0])
            lost = 1 - bench.patient.ankle.freshness[LIFT]
            given = f"{len(bench.pulses)} | {bench.status.stimulated_s[LIFT]:.0f} | {lost:.0%}"
            print(f"| {preset} | {lowest:.0f} to {highest:.0f}, {mean:.0f} | {given} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--holds", type=int, default=10, help="of each person")
    parser.add_argument("--trials", type=int, default=145, help="of each person")
    options = parser.parse_args()
    print(
        "| Person | Lowest angle: median (worst) | Last pulse, s | Broken off | mA at 40%, 80% | "
        "Trials | Sustained | Last pulse, s |"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for number, (name, content, make) in enumerate(people(Path(os.environ["FOOTLIFT_RECORDINGS"]))):
            steady = steadiness(scratch, content, make, options.holds)
            stops_s = np.array(
                sustaining(scratch, content, make, options.trials, np.random.default_rng(number))
            )
            print(
                f"| {name} | {steady} | {len(stops_s)} | {np.sum(stops_s > 1)} | {stops_s.max():.2f} |",
                flush=True,
            )
        cost(scratch)
