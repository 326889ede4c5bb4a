"""A recording's circumstances in words: its model and settings, and whatever went wrong."""

import numpy as np

from footlift.emg.frame import FRAME_S, SAMPLE_RATE_HZ
from footlift.emg.layout import MUOVI
from footlift.faults import Fault
from footlift.movements import MOVEMENTS
from footlift.settings.declarations import Value
from footlift.settings.patient import DECLARATIONS
from footlift.settings.programme import PROGRAMME
from footlift.store.recordings.reader import Recording, Tracks
from footlift.store.recordings.summaries import Scores
from footlift.store.recordings.tracks import Notes
from footlift.therapy.measures import bridged, burst_starts
from footlift_lab.report.page import counted
from footlift_lab.report.signals import Signals

_MOST_LISTED = 10


def circumstances(recording: Recording, tracks: Tracks | None) -> list[str]:
    line = (
        f"{recording.path.name}: {recording.frame_count * FRAME_S:.0f} s, "
        f"{counted(recording.channel_count, 'channel')} at {recording.rate_hz:g} Hz."
    )
    if not (recording.notes and tracks):
        return [line]
    start = recording.notes.start
    if start.layout != MUOVI:
        line += f" They came from {start.layout.in_words()} at {start.layout.rate_hz:g} Hz."
    model = f"Model: {start.model_kind}, {start.model_id}." if start.model_id else "No model."
    bursts = len(burst_starts(bridged(tracks["current_ma"], tracks["state"])))
    given = f"{counted(bursts, 'burst')}, {counted(round(tracks['pulses'].sum()), 'pulse')}"
    dial = ", whose true current was set on the stimulator's dial" if start.dial_mode else ""
    peak_ma = tracks["current_ma"].max()
    stimulation = f"{given}, up to {peak_ma:.1f} mA{dial}." if bursts else "No stimulation."
    clean = "" if recording.notes.faults or tracks["lost_samples"].any() else " No faults and no gaps."
    return [line, f"{model} {stimulation}{clean}{' Simulated unit.' if start.simulated else ''}"]


def settings(notes: Notes) -> list[str]:
    given = notes.start.settings
    lines = ["Settings: " + _shown({key: value for key, value in given.items() if "." not in key})]
    for movement in MOVEMENTS + (PROGRAMME,) * (notes.start.task == PROGRAMME):
        own = {key: value for key, value in given.items() if key.startswith(f"{movement}.")}
        lines.append(f"{movement.capitalize()}: {_shown(own, named=False)}")
    lines += [f"Changed at {each.frame * FRAME_S:.1f} s: {_shown(each.settings)}" for each in notes.changes]
    return lines


def incidents(notes: Notes, tracks: Tracks, scores: Scores) -> list[str]:
    lines = [f"Incomplete. {notes.ending}"] if notes.ending else []
    for fault in notes.faults:
        words = Fault[fault.code].words if fault.code in Fault.__members__ else fault.code
        lines.append(f"Fault at {fault.frame * FRAME_S:.1f} s. {words}")
    if gaps := np.flatnonzero(tracks["lost_samples"]).tolist():
        listed = ", ".join(f"{frame * FRAME_S:.1f} s" for frame in gaps[:_MOST_LISTED])
        lost_ms = tracks["lost_samples"].sum() / SAMPLE_RATE_HZ * 1000
        more = " and later" if gaps[_MOST_LISTED:] else ""
        lines.append(
            f"{counted(len(gaps), 'gap')} in the signal, {lost_ms:.0f} ms in all, at {listed}{more}."
        )
    lines += [f"{name.capitalize()} is hardly above rest." for name in scores.get("weak", [])]
    lines += [f"The model does not fit {name}. {why}" for name, why in scores.get("misfits", {}).items()]
    return lines


def bad_contacts(signals: Signals) -> list[str]:
    bad = [f"{number} ({each.problem})" for number, each in enumerate(signals.contacts, 1) if each.problem]
    return [f"Poor signal on {'electrodes' if bad[1:] else 'electrode'} {', '.join(bad)}."] if bad else []


def _shown(values: dict[str, Value], named: bool = True) -> str:
    parts = []
    for key, value in values.items():
        declaration, movement = DECLARATIONS.get(key), key.rpartition(".")[0] if named else ""
        words = f"{declaration.label.lower()} {declaration.show(value)}" if declaration else f"{key} {value}"
        parts.append(f"{movement} {words}".strip())
    return "; ".join(parts) + "."
