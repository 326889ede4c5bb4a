"""A simulated unit through a long day of programmes and free exercise, with holds and a foot sensor.

Meanwhile the link is bad, electrodes lose contact and pages are loaded.

    python -m benchmarks.soak --minutes 30            all five processes, in real time
    python -m benchmarks.soak --minutes 480 --fast    pulser and control on a stepped clock, and the page

It needs 0.5 GB of temporary disk for each hour of signal, and exits with 1 if anything falls short.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import contextlib
import itertools
import select
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from benchmarks.soak_parts import CYCLE, FREEZE_S, BadLink, Therapist, loosen, machine_freezes
from footlift.control.sockets.server import Server
from footlift.emg.frame import FRAME_S, frames_in
from footlift.emg.muovi import Muovi
from footlift.folder import DataFolder
from footlift.protocol.client import Client
from footlift.runtime.process import raise_priority
from footlift.services.supervisor import Launch, Supervisor
from footlift.settings.patient import HOLD
from footlift.sim.bedside import Bedside
from footlift.sim.demo import free_port
from footlift.sim.foot_sensor import SimulatedFootSensor
from footlift.sim.patient import Patient
from footlift.sim.probe import PRIORITY
from footlift.store.audit import read_audit
from footlift.store.recordings.summaries import list_summaries
from footlift.store.recordings.tracks import HEADER
from tests.support.bench import Bench

MAX_GROWTH = 0.05
MEMORY_SAMPLES = 200
DISK_LAG_FRAMES = frames_in(15)


class RealTime:
    """As `footlift run --simulate`, except that a process that dies stays dead."""

    def __init__(self, folder, exits):
        os.environ.setdefault("SDL_VIDEODRIVER", "offscreen")
        self.probe_port, self._folder, self._due_s = free_port(), folder, None
        self.patient, foot_port = Patient(), free_port()
        exits.enter_context(Supervisor(Launch(folder, True, False, self.probe_port, free_port(), foot_port)))
        sensor = SimulatedFootSensor(self.patient.ankle)
        exits.enter_context(sensor.dialling(foot_port))
        self.frames = exits.enter_context(contextlib.closing(Bedside(self.patient, folder, sensor).frames()))

    def attend(self, work):
        return work()

    def pass_frame(self, therapist_is_wanted):
        if self._due_s is None:
            raise_priority(PRIORITY)
            self._due_s = time.monotonic()
        self._due_s += FRAME_S
        time.sleep(max(self._due_s - time.monotonic(), 0))

    def trigger_edges(self):
        return len(self._folder.simulated_pulses.read_text().splitlines()) - 1


class FastClock:
    """The bench, behind control's real sockets. Time waits for the disk and the therapist."""

    def __init__(self, folder, exits):
        self._bench = bench = exits.enter_context(Bench(folder.root))
        self._link = exits.enter_context(contextlib.closing(Muovi("127.0.0.1", 0, bench.clock)))
        self._server = exits.enter_context(contextlib.closing(Server(folder, bench.control, bench.clock)))
        self.probe_port, self.patient, self._edges = self._link.port, bench.patient, 0
        bench.strap_on(worn_s=0)  # Every frame must come over the link.
        self.frames = (bench.patient.next_frame(bench._screen()) for _ in itertools.count())
        launch = Launch(folder, True, True, 0, free_port())
        web = exits.enter_context(subprocess.Popen(launch.command("web"), env=launch.environment("web")))
        exits.callback(web.terminate)
        while "web" not in bench.watched.presence.pids and web.poll() is None:
            self.attend(lambda: time.sleep(0.1))

    def attend(self, work):
        """Keep the unit turning, at about the real pace, while `work` talks to it."""
        with ThreadPoolExecutor(1) as helper:
            working = helper.submit(work)
            while not working.done():
                self.pass_frame(False)
                time.sleep(FRAME_S)
            return working.result()

    def pass_frame(self, therapist_is_wanted):
        ready, _, _ = select.select([*self._server.sockets(), *self._link.sockets()], [], [], 0)
        self._server.serve(ready)
        self._link.serve(ready, self._bench.unit)
        self._bench.hear_foot()
        self._bench.wait(FRAME_S)
        if therapist_is_wanted:
            time.sleep(FRAME_S / 4)
        if (task := self._bench.exercise.task) and task.frames % DISK_LAG_FRAMES == 0:
            self.trigger_edges()
            while self._written_frames() < task.frames - DISK_LAG_FRAMES:
                time.sleep(0.01)

    def trigger_edges(self):
        """The bench lists every edge, and that list is no part of the unit's memory."""
        self._edges += len(self._bench.pulses)
        self._bench.pulses.clear()
        self._bench.outputs.clear()
        return self._edges

    def _written_frames(self):
        newest = max(self._bench.folder.recordings.glob("*.edf"), default=None)
        return newest.stat().st_size // HEADER.record_bytes if newest else 0


def process_ids(folder):
    with Client(folder) as client:
        return client.status().pids


def own_memory_mb(pid):
    """Without the libraries' pages, which the kernel drops and reads again at will, and could hide a leak."""
    memory = psutil.Process(pid).memory_info()
    return (memory.rss - memory.shared) / 1e6


def end(folder, therapist):
    therapist.leaving.set()
    therapist.join()
    with Client(folder) as client:
        while len(list_summaries(folder)) < therapist.counts["turns"] and not client.status().fault:
            time.sleep(0.5)
        return client.status()


def soak(unit, folder, frame_count):
    """Each requirement in words with its figures, and whether it was met."""
    link, memory_mb = BadLink(unit.probe_port), defaultdict(list)
    therapist, pids = unit.attend(lambda: (Therapist(folder, link), process_ids(folder)))
    # On the fast clock the pulser and control are one process, this one.
    processes = {pid: name for name, pid in reversed(pids.items())}
    therapist.start()
    for number in range(frame_count):
        loosen(unit.patient, number)
        link.offer(number, next(unit.frames))
        unit.pass_frame(therapist.is_wanted and therapist.is_alive())
        if number % (frame_count // MEMORY_SAMPLES) == 0:
            for pid, name in processes.items():
                memory_mb[name].append(own_memory_mb(pid))
    attended = therapist.is_alive()
    status = unit.attend(lambda: end(folder, therapist))
    link.close()
    yield from judge_signal(link.counts, status, therapist.counts, list_summaries(folder))
    yield from judge_stimulation(link.counts, status, unit.trigger_edges(), read_audit(folder.audit))
    pages, views, errors = (therapist.counts[kind] for kind in ("pages", "live views", "errors"))
    yield f"{pages} pages and {views} live views loaded, {errors} errors", attended and pages and not errors
    yield from itertools.starmap(judge_memory, memory_mb.items())


def judge_signal(sent, status, counted, summaries):
    recorded = sum(summary.frames for summary in summaries)
    yield (
        f"{sent['frames']} frames sent through {sent['stalls']} stalls, {status.frames} received",
        sent["frames"] == status.frames,
    )
    in_tasks = counted["frames in tasks"]
    yield f"{in_tasks} frames in {len(summaries)} tasks, {recorded} recorded", 0 < in_tasks == recorded
    programmes = [each for each in summaries if each.start.task == "programme"]
    done = sum(row["done"] for each in programmes for row in each.scores["repetitions"])
    held = sum(each.pulses for each in summaries if each.start.settings["mode"] == HOLD)
    yield f"{done} repetitions done in {len(programmes)} programmes; {held} pulses in holds", done and held
    with_foot = sum(each.start.foot is not None for each in summaries)
    yield f"{with_foot} of {len(summaries)} tasks had the foot's angle", with_foot == len(summaries)
    with_losses = sum("lost_s" in each.scores for each in summaries)
    yield (
        f"{with_losses} tasks went on without electrodes, in {sent['drop-outs']} cycles",
        with_losses >= sent["drop-outs"] > 0,
    )
    dropped = sent["dropped samples"]
    yield f"{dropped} samples dropped on purpose, {status.lost_samples} lost", dropped == status.lost_samples


def judge_stimulation(sent, status, edges, audit):
    yield f"{edges} trigger edges, {status.pulses} counted by control", 0 < edges == status.pulses
    causes = Counter(entry["code"] for entry in audit if entry["event"] in ("fault", "disarm"))
    yield (
        f"{sent['drop-outs']} drop-outs; disarmed by {dict(causes)}",
        causes == Counter(PROBE_LOST=sent["drop-outs"]),
    )


def judge_memory(name, samples_mb):
    """The first tenth is warm-up: each page is drawn for the first time."""
    tenth = len(samples_mb) // 10
    early, late = statistics.median(samples_mb[tenth : 2 * tenth]), statistics.median(samples_mb[-tenth:])
    return (
        f"{name}: {early:.1f} MB, then {late:.1f} MB ({late / early - 1:+.1%})",
        late / early - 1 <= MAX_GROWTH,
    )


def describe_freezes(queue, audit):
    freezes = []
    while not queue.empty():
        freezes.append(queue.get())
    faults_s = [entry["monotonic_s"] for entry in audit if entry["event"] == "fault"]
    explained = sum(any(abs(at_s - end_s) <= length_s for end_s, length_s in freezes) for at_s in faults_s)
    longest_s = max((length_s for _, length_s in freezes), default=0)
    return (
        f"A core of this machine stood still for over {FREEZE_S * 1000:g} ms {len(freezes)} times, at most "
        f"{longest_s * 1000:.0f} ms; {explained} of {len(faults_s)} faults came at such a time."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=int, default=30, help="of signal")
    parser.add_argument("--fast", action="store_true")
    options = parser.parse_args()
    frame_count = max(frames_in(options.minutes * 60), CYCLE)
    began_s, verdicts = time.monotonic(), []
    with contextlib.ExitStack() as exits:
        folder = DataFolder(Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="footlift-soak-"))))
        freezes = None if options.fast else exits.enter_context(machine_freezes())
        unit = (FastClock if options.fast else RealTime)(folder, exits)
        for words, met in soak(unit, folder, frame_count):
            print(f"{'ok  ' if met else 'MISS'} {words}", flush=True)
            verdicts.append(met)
        if freezes:
            print(describe_freezes(freezes, read_audit(folder.audit)))
    print(f"{frame_count * FRAME_S / 60:.0f} minutes of signal in {(time.monotonic() - began_s) / 60:.1f}.")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
