"""What any task's own recording adds to a course of therapy. Its summary keeps this once it is freed."""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from footlift.emg.frame import FRAME_S
from footlift.movements import MOVEMENTS
from footlift.settings.patient import Settings
from footlift.store.recordings.reader import Tracks
from footlift.store.recordings.tracks import Notes
from footlift.therapy import measures

HELD_FROM = 0.5  # Of the cued effort.


class Facts(Struct, frozen=True):
    stimulated_s: dict[str, float] = {}  # These three are by movement.
    peak_ma: dict[str, float] = {}
    hold_s: dict[str, float] = {}
    faults: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()  # The settings that did not stay as they began.


def facts_of(notes: Notes, blocks: Iterable[Tracks], settings: Settings) -> Facts:
    peak_ma = dict.fromkeys(MOVEMENTS, 0.0)
    longest_frames, open_frames = dict.fromkeys(MOVEMENTS, 0), dict.fromkeys(MOVEMENTS, 0)
    cued_movements = set()
    for tracks in blocks:
        cursor, reference = (
            np.column_stack([tracks[f"{name}x"], tracks[f"{name}y"]]) for name in ("", "reference_")
        )
        for name in MOVEMENTS:
            if (own := settings.of(name)).max_ma:
                given = tracks["current_ma"][tracks["channel"].round() == own.channel]
                peak_ma[name] = float(given.max(initial=peak_ma[name]))
            if (cued := measures.along(reference, name)).max() > 0.1:
                cued_movements.add(name)
            held = (cued > 0.1) & (measures.along(cursor, name) >= HELD_FROM * cued)
            # The frames between two that are not held. The first hold goes on from the block before.
            holds = np.diff(np.flatnonzero(~held), prepend=-1 - open_frames[name], append=len(held)) - 1
            longest_frames[name] = int(holds.max(initial=longest_frames[name]))
            open_frames[name] = int(holds[-1])
    return Facts(
        stimulated_s={name: each.stimulated_s for name, each in notes.given.items()},
        peak_ma={name: round(peak, 1) for name, peak in peak_ma.items() if peak},
        hold_s={
            name: round(longest_frames[name] * FRAME_S, 2) for name in MOVEMENTS if name in cued_movements
        },
        faults=tuple(dict.fromkeys(fault.code for fault in notes.faults)),
        changed=tuple(dict.fromkeys(key for change in notes.changes for key in change.settings)),
    )
