"""The fit check. A refitted bracelet makes a model confidently wrong, and so stimulates the wrong muscle."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import frames_in
from footlift.movements import CLASSES, END_POINTS, REST, pointed_at
from footlift.store.recordings.cues import Cue, indices
from footlift.texts import _, capital, term

MOSTLY = 0.6
OFTEN = 0.2
AT_TIMES = 0.1  # Of a cue in the check, this is about as long as a burst needs to start.
SETTLING_FRAMES = frames_in(0.5)  # Of each span: the window still holds what came before.
FIRM_EFFORT = 0.5  # The check cues a firm effort, so fainter spans count only where there is no other.

Shares = dict[str, dict[str, float]]


def decoded_shares(cues: Sequence[Cue], decoded: NDArray[np.int_]) -> Shares:
    """For each cued class, the share of its frames decoded as each. `decoded` indexes CLASSES, or is -1."""
    shares = {}
    for cued in CLASSES:
        own = [cue for cue in cues if cue.movement == cued]
        spans = [cue for cue in own if cue.level >= FIRM_EFFORT] or own
        frames = [
            indices(cue.frames(min(SETTLING_FRAMES, len(cue.frames()) // 2)), len(decoded)) for cue in spans
        ]
        if sum(map(len, frames)):
            answers = decoded[np.concatenate(frames)]
            shares[cued] = {name: float(np.mean(answers == index)) for index, name in enumerate(CLASSES)}
    return shares


def _misfit(movement: str, shares: Shares) -> str | None:
    """Why a movement does not fit, in words; None if it does."""
    if movement not in shares or REST not in shares:
        return _("It and rest were not both tried.")
    for cued, answers in shares.items():
        if cued != movement and (share := answers[movement]) > OFTEN:
            return _("{cued} was taken for it {share:.0%} of the time.", cued=capital(cued), share=share)
    if (share := shares[movement][movement]) < MOSTLY:
        return _("It was recognised only {share:.0%} of the time.", share=share)
    return None


def misfits(movements: Sequence[str], shares: Shares) -> dict[str, str]:
    """Of the model's `movements`. What it makes of any other is for `warnings`: someone chose to omit it."""
    own = {cued: answers for cued, answers in shares.items() if cued in (REST, *movements)}
    return {name: reason for name in movements if (reason := _misfit(name, own))}


def verdicts(movements: Sequence[str], shares: Shares) -> dict[str, bool]:
    failed = misfits(movements, shares)
    return {movement: movement not in failed for movement in movements}


def warnings(movements: Sequence[str], shares: Shares) -> dict[str, str]:
    """By cued movement that is not among the model's, the muscle that it would stimulate, in words."""
    found = {}
    for cued, answers in shares.items():
        if cued not in (REST, *movements) and sum(answers[name] for name in movements) > AT_TIMES:
            found[cued] = will_stimulate(max(movements, key=answers.__getitem__))
    return found


def will_stimulate(movement: str) -> str:
    return _("It will stimulate the muscle for {movement}.", movement=term(movement))


def opposite(movement: str) -> str:
    x, y = END_POINTS[movement]
    return pointed_at(-x, -y)[0]
