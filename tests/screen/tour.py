"""A first visit by touch, stopping at every view. Tests check each stop, and the manual pictures some."""

from msgspec.structs import replace

from footlift.control.visit.foot import LOST
from footlift.emg.layout import Layout
from footlift.lsl.source import LslSource
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Contact, FootSensorStatus, PairingStatus, Samples
from footlift.screen.pages.settings import GROUPS
from footlift.settings.foot_sensor import SIMULATED, Sensor
from footlift.sim.patient import Seen
from footlift.texts import _
from footlift.therapy import no_pulses

_PAIRING = PairingStatus(
    "4821 7730", "5F2A 91C0 77DE 03B4 A6E1 C85D 2290 FB13", "https://footlift.local:8443", 287
)


def tour(desk):
    """Yields the name of each stop, with the desk showing it."""
    for part in (
        _patient,
        _signal,
        _calibration,
        _fit,
        _foot,
        _comfort,
        _arming,
        _exercise,
        _programme,
        _tests,
        _notes,
        _assessment,
        _warnings,
        _demo,
        _foot_sensor,
        _ending,
    ):
        yield from part(desk)


def _retouched(desk, stop, **fields):
    desk.wire.retouch = lambda status: replace(status, **fields)
    desk.draw()
    yield stop
    desk.wire.retouch = lambda status: status
    desk.draw()


def _patient(desk):
    yield "no-patient"
    for step in ("Fit check", "Comfort", "Arm", "Exercise", "Result"):
        desk.tap(step)
        yield f"unready-{step}"
    for known in ("P01", "P02", "P03"):
        desk.tap("Patient", "New patient", *known, "Create", "Left leg")
    desk.tap("Patient", "New patient", *"P03", "Create")
    yield "keyboard"
    desk.tap("Delete", "4", "Create")
    yield "leg"
    desk.tap("Right leg", "Patient")
    desk.bench.ask(messages.SelectPatient("P01"), messages.Origin.WEB)
    desk.wait(0.3)
    yield "who"
    desk.tap("Someone else", "P04")
    yield "patient"


def _signal(desk):
    bench, frames = desk.bench, desk.bench.patient.next_frame
    desk.probe_on = False
    desk.wait(0.3)
    desk.tap("Next")
    yield "no-probe"

    def loose(_seen):
        counts = frames(Seen("dorsiflexion", 1.0))
        counts[:, 6] = 0
        counts[:, 26] = 32767
        desk.wire.events.append(Samples(counts.tobytes()))
        return counts

    desk.probe_on, bench.patient.next_frame = True, loose
    desk.wait(1.5)
    yield "signal"
    desk.tap("Contacts")
    desk.wait(2)
    yield "traces"
    del bench.patient.next_frame
    desk.tap("Back")
    desk.wait(1.5)
    yield "good-signal"
    yield from _stream(desk)


def _stream(desk):
    on_stream = {"devices": replace(desk.bench.status.devices, source=LslSource.abilities)}
    absent = _("The stream {name} is not found on {host}.", name="EMG", host="192.0.2.10")
    yield from _retouched(desk, "no-stream", probe="absent", source_problem=absent, **on_stream)
    for count in (2, 32):
        labels = tuple(f"EMG {number}" for number in range(1, count + 1))
        contacts = [Contact(60, None), *[Contact(4, None)] * (count - 2), Contact(0, "flat")]
        layout = Layout("EMG", 1000, labels, ring=False)
        yield from _retouched(desk, f"stream-{count}", layout=layout, contacts=contacts, **on_stream)


def _calibration(desk):
    desk.tap("Next", "Models")
    yield "no-model"
    desk.tap("Calibrate", "Inversion", "Eversion")
    yield "calibrate"
    patterns = desk.bench.patient._patterns
    patterns[3] = patterns[2]  # Turning out looks like turning in.
    desk.tap("Start calibration")
    desk.wait_until(lambda: desk.bench.status.task.elapsed_s > 14.5)
    yield "full-effort"
    desk.wait_until(lambda: desk.bench.status.task.elapsed_s > 27.5)
    yield "cue"
    desk.finish_task()
    yield "training"
    desk.await_model()
    yield "review"
    desk.tap("Leave out eversion")
    desk.await_model()
    yield "left-out"
    desk.tap("Start afresh", "Models", "Use graded")
    yield "models"


def _fit(desk):
    desk.tap("Fit check")
    yield "before-fit"
    frames = desk.bench.patient.next_frame
    desk.bench.patient.next_frame = lambda seen: frames(Seen() if seen.movement == "inversion" else seen)
    desk.tap("Start fit check")
    desk.finish_task()
    del desk.bench.patient.next_frame
    yield "fit"
    yield from _retouched(desk, "scoring-fit", scoring=True)
    desk.tap("Adapt")
    yield "adapting"
    desk.await_model()
    yield "not-adapted"
    desk.bench.patient.turn_bracelet(70)
    desk.tap("Repeat the check")
    desk.finish_task()
    desk.tap("Adapt")
    desk.await_model()
    yield "turned"
    desk.tap("Check the new model")
    desk.finish_task()
    yield "fits"
    desk.bench.patient.turn_bracelet(100)
    desk.tap("Repeat")
    desk.finish_task()
    yield "fits-turned"
    desk.bench.patient.turn_bracelet(70)


def _foot(desk):
    desk.bench.strap_on()
    desk.tap("Signal", "Foot")
    yield "unaligned"
    desk.tap("Align")
    desk.wait_until(lambda: desk.bench.status.foot.step == "lift")
    yield "aligning"
    desk.wait_until(lambda: desk.bench.status.foot.aligned)
    desk.tap(*["resting angle down"] * 2)
    desk.bench.ask(messages.SetNeutral(-15))
    desk.wait(0.2)
    yield "foot"
    desk.tap("Exercise", "Range")
    yield "choose-range"
    desk.tap("Start")
    desk.wait_until(lambda: desk.bench.status.task.elapsed_s > 30)
    yield "by-hand"
    yield from _retouched(desk, "no-angle", foot_deg=None, foot_warning=LOST)
    desk.finish_task()
    yield "range-result"
    yield from _retouched(desk, "scoring", scoring=True)
    desk.tap("Signal", "Foot")
    every = replace(desk.bench.status.foot, passive_deg=dict.fromkeys(MOVEMENTS, 28.0))
    yield from _retouched(desk, "passive-ranges", foot=every)
    desk.tap("Fit check")


def _comfort(desk):
    desk.tap("Next")
    yield "preset"
    desk.tap("Proportional", "Find dorsiflexion")
    yield "display"
    desk.tap("Yes")
    desk.find_comfort(16)
    yield "proposed"
    desk.tap("Foot moves")
    desk.find_comfort(42)
    desk.press("Hold to stimulate")
    desk.wait(0.1)
    yield "comfort"
    desk.lift()
    desk.wait(0.1)
    desk.tap("Keep 42 mA", "Find plantarflexion")
    desk.find_comfort(35)
    desk.tap("Keep 35 mA")
    yield "maxima"
    desk.tap("Clear dorsiflexion")
    yield "clearing"
    desk.tap("Cancel")


def _arming(desk):
    desk.tap("Exercise", "Adjust", "Presets", "Proportional")
    for group in GROUPS:
        desk.tap(group)
        yield "settings" if group == "Bursts" else f"settings-{group}"
    desk.tap("Done", "Go to arm")
    desk.press("Hold to arm")
    desk.wait(0.9)
    yield "arm"
    desk.wait(1)
    desk.lift()
    desk.wait(0.3)


def _exercise(desk):
    desk.tap("Free exercise", "Start")
    desk.wait(4)
    yield "free"
    yield from _retouched(desk, "free-lost", lost_electrodes=(10, 12, 28, 30))
    desk.tap("Adjust", "Channels", "dorsiflexion.channel up")
    yield "refusal"
    desk.tap("Dismiss", "Done")
    before = desk.bench.status.last_recording
    desk.tap("Finish")
    desk.await_recording(before)
    yield "free-result"
    desk.tap("Exercise", "Proportional stimulation")
    yield "choose"
    desk.tap("Start")
    desk.wait_until(lambda: desk.bench.status.task.elapsed_s > 17.2 and desk.bench.status.current_ma)
    yield "exercise"
    before = desk.bench.status.last_recording
    desk.tap("STOP")
    desk.await_recording(before)
    yield "incomplete"


def _programme(desk):
    def reach(phase, after_s, repetition=None):
        while (now := desk.bench.status.task.programme).phase != phase or repetition not in (
            None,
            now.repetitions[0],
        ):
            desk.wait(0.08, turn_s=0.081)
        desk.wait(after_s)

    desk.tap("Exercise", "Programme", "Prescribe", "Control", "Plantarflexion", "programme.levels")
    yield "prescribe"
    changes = {"sets": 2, "repetitions": 2, "work_s": 4, "rest_s": 3, "pause_s": 5, "levels": "steady"}
    desk.bench.ask(messages.ChangeSettings({f"programme.{key}": value for key, value in changes.items()}))
    desk.tap("Done", "Adjust", "Presets", "Hold", "Done", "Go to arm", "Yes")
    yield "stronger"
    desk.hold("Hold to arm", 1.7)
    yield "choose-programme"
    desk.tap("Start")
    desk.wait(1)
    yield "get-ready"
    reach("work", 2.4)
    yield "game"
    reach("relax", 1.7)
    yield "relaxed"
    reach("work", 2)
    yield "diving"
    task = desk.bench.status.task
    for cause in (no_pulses.UNCLEAR, no_pulses.REFUSED):
        warning = _("No pulses: {cause}.", cause=cause)
        unaided = replace(task, programme=replace(task.programme, no_pulses=warning))
        yield from _retouched(desk, "no-pulses", task=unaided, lost_electrodes=(10, 12, 28, 30))
    desk.tap("Pause")
    yield "paused"
    desk.tap("volume up", "Resume")
    frames = desk.bench.patient.next_frame
    desk.bench.patient.next_frame = lambda seen: frames(Seen(seen.movement, seen.level / 2))
    reach("break", 1)
    del desk.bench.patient.next_frame
    yield "tiring"
    desk.tap("Skip")
    reach("relax", 0.5)
    before = desk.bench.status.last_recording
    desk.tap("Finish")
    desk.await_recording(before)
    yield "programme-result"
    desk.tap("?")
    yield "programme-meanings"
    desk.tap("STOP", "Exercise", "Adjust", "Presets", "Proportional", "Done")


def _demo(desk):
    desk.bench.ask(messages.ChangeSettings({"daily_limit_min": 20}))
    desk.bench.ask(messages.BeginDemo())
    desk.wait(1)
    yield "welcome"
    desk.tap("Watch an exercise")
    desk.wait(5)
    yield "watching"
    before = desk.bench.status.last_recording
    desk.tap("STOP")
    desk.await_recording(before)


def _tests(desk):
    desk.tap("Arm")
    yield "checklist"
    desk.tap("Exercise", "Adjust", "Tests", "repetitions down", "repetitions down", "Done")
    for _run in range(2):
        desk.tap("Exercise", "Target reaching", "Start")
        desk.wait(7)
        yield "target"
        desk.finish_task()
    yield "result"
    desk.tap("?")
    yield "meanings"


def _notes(desk):
    desk.tap("?", "Skin problem", "Dismiss", "Patient")
    desk.wait(0.6)
    yield "sore"
    desk.tap(
        "Notes",
        "Placing of the electrodes",
        *"4",
        "Space",
        *"cm",
        "Save",
        "Note for this visit",
        *"ok",
    )
    yield "typing"
    desk.tap("Save", "Skin is fine")
    desk.wait(0.6)
    yield "notes"
    desk.tap("Done", "Progress")
    desk.wait(0.6)
    yield "progress"
    while "▶" in desk.names:
        desk.tap("▶")
        yield f"progress-{desk.screen.session.scratch.sheet}"


def _assessment(desk):
    desk.tap("Assess", "Date", "Month down")
    yield "assessment-date"
    desk.tap("Done", "Time point")
    yield "assessment-point"
    desk.tap("Baseline", "Active dorsiflexion", *"-120", "Save")
    yield "assessment-angle"
    desk.tap("Delete", "Save", "Date", "Today", "Done", "Active dorsiflexion", *"-4", "Save", "Pain")
    yield "assessment-pain"
    desk.tap("3", "Adverse event", "Dysreflexia", "Spasms")
    yield "assessment-event"
    desk.tap("Save", "Severity")
    yield "assessment-severity"
    desk.tap("Moderate", "Injury level")
    yield "assessment-level"
    desk.tap("T12", "Study group", "A")
    yield "assessment-group"
    desk.tap("Save")
    desk.wait(0.6)
    yield "assessment"
    desk.tap("Done")
    desk.wait(0.6)
    yield "progress-assessed"


def _warnings(desk):
    changes = {"inversion.max_ma": 25, "eversion.max_ma": 25, "max_effort_s": 5, "daily_limit_min": 1}
    desk.bench.ask(messages.ChangeSettings(changes), messages.Origin.WEB)
    desk.wait(0.3)
    desk.tap("Comfort")
    yield "typed-maxima"
    desk.tap("Arm", "Check the display", "Yes")
    yield "unmeasured"
    desk.bench.visit.add_dose("dorsiflexion", desk.bench.visit.left_s("dorsiflexion") - 11)
    desk.wait(0.1)
    yield "little-left"
    desk.hold("Hold to arm", 1.7)
    desk.tap("Free exercise", "Start")
    frames = desk.bench.patient.next_frame
    desk.bench.patient.next_frame = lambda _seen: frames(Seen("dorsiflexion", 1.0))
    desk.wait(2)
    yield "dose-warning"
    desk.wait(5)
    yield "relax"
    del desk.bench.patient.next_frame
    before = desk.bench.status.last_recording
    desk.tap("STOP")
    desk.await_recording(before)
    desk.bench.clock.boot = "the next"
    desk.tap("Exercise", "Adjust", "Limits")
    yield "new-day"
    desk.tap("Yes, start a new day", "Done")


def _foot_sensor(desk):
    found = tuple(Sensor("witmotion", f"C4:7F:0E:21:90:{n}8", "WT901BLE68") for n in range(8))
    found += (Sensor("dot", "D4:22:CD:00:31:06", "Movella DOT"),)
    idle = FootSensorStatus(None, False, False, False, (), False)
    live = replace(idle, chosen=found[-1], connected=True, reading=True)
    pids = desk.bench.status.pids | {"foot": 1}
    desk.tap("Unit")
    desk.wire.retouch = lambda status: replace(status, foot_sensor=idle, pids=pids)
    desk.wait(0.4)
    yield "unit-with-sensor"
    desk.tap("Foot sensor")
    for stop, foot in {
        "none": idle,
        "found": replace(idle, searching=True, found=found),
        "searching": replace(idle, chosen=found[0], searching=True),
        "connected": live,
        "garbled": replace(live, reading=False),
        "away": replace(idle, chosen=found[0]),
        "no-radio": replace(idle, radio_failed=True),
        "simulated": replace(live, chosen=SIMULATED),
    }.items():
        yield from _retouched(desk, f"sensor-{stop}", foot_sensor=foot, pids=pids)
    yield from _retouched(desk, "sensor-dead", foot_sensor=idle)
    yield "sensor-unconfigured"
    desk.wait(0.4)


def _ending(desk):
    desk.tap("Unit")
    yield "unit"
    desk.tap("Storage")
    yield "storage"
    desk.tap("Back")
    desk.wire.retouch = lambda status: replace(status, pairing=_PAIRING)
    desk.wait(0.1)
    yield "pairing"
    desk.tap("Shut down")
    yield "shut-down"
    desk.tap("Cancel", "Signal")
    desk.bench.wires.set_emergency_stop(pressed=True)
    desk.wait(0.3)
    yield "emergency-stop"
    desk.bench.wires.set_emergency_stop(pressed=False)
    desk.wait(0.3)
    desk.tap("Arm", "Check the display", "Yes")
    desk.hold("Hold to arm", 1.7)
    desk.bench.wires.set_emergency_stop(pressed=True)
    desk.wait(0.3)
    yield "fault"
    desk.wire.state = "dead"
    desk.wait(0.1)
    yield "unreachable"
