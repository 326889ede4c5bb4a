"""What a result says beside its scores, for the screen, the shell, the page, the sheet and the report."""

from collections.abc import Mapping

from footlift.store.recordings.summaries import Scores
from footlift.store.recordings.tracks import Given, StartNote
from footlift.texts import Message, _, capital, joined, minutes
from footlift.therapy.no_pulses import in_results
from footlift.therapy.repetition import TIRING

TURNED_FROM_DEG = 15  # About twice the worst error of the estimate.


def remarks(start: StartNote, scores: Scores) -> list[str]:
    lines = [f"Warning: {name} is left out. {why}" for name, why in scores.get("warnings", {}).items()]
    lines += [*reasons_to_adapt(scores), *about_the_foot(start, scores), *troubles(scores)]
    for movement, stored in scores.get("given", {}).items():
        given, limit_min = Given(**stored), float(start.settings["daily_limit_min"])
        lines.append(
            f"{movement.capitalize()} was stimulated for {given.stimulated_s:.0f} s, "
            f"with {given.charge_mc:.1f} mC; that day {given.today_s / 60:.1f} of {limit_min:g} minutes."
        )
    lines += [TIRING] if scores.get("tiring") else []
    return lines + ([scores["resumed"]] if "resumed" in scores else [])


def about_the_foot(start: StartNote, scores: Scores) -> list[Message]:
    """Whether its best lift reached neutral, how many repetitions have no angle, and what set no limit."""
    rows, lines = scores.get("repetitions", ()) if start.foot else (), []
    lift = scores.get("movements", {}).get("dorsiflexion", {})
    lifts_deg = [lift[key] for key in ("foot_without", "foot_with") if key in lift]
    if lifts_deg and start.foot and start.foot.neutral_deg is not None:
        short_deg = round(start.foot.neutral_deg - max(lifts_deg))
        short = _("The foot stayed {deg}° below neutral.", deg=short_deg)
        lines.append(short if short_deg > 0 else _("The foot reached neutral."))
    if moved := sum("shin_moved" in row for row in rows):
        lines.append(_("Repetitions with no angle, since the shin moved: {n}.", n=moved))
    tested = scores["movements"] if "passive_deg" in scores else ()
    if unset := [capital(name) for name in tested if name not in scores["passive_deg"]]:
        lines.append(_("No usable range by hand, so no new limit: {names}.", names=joined(*unset, by=", ")))
    return lines


def troubles(scores: Scores) -> list[Message]:
    """What went wrong in a task without ending it."""
    lost_s = {int(number): at_s for number, at_s in scores.get("lost_s", {}).items()}
    return [*map(in_results, scores.get("no_pulses", ())), *([lost_in_words(lost_s)] if lost_s else ())]


def lost_in_words(lost_s: Mapping[int, float]) -> Message:
    each = (_("{n} from {time}", n=n, time=minutes(at_s)) for n, at_s in sorted(lost_s.items()))
    return _("Electrodes that lost contact: {which}.", which=joined(*each, by=", "))


def reasons_to_adapt(scores: Scores) -> list[Message]:
    """Of a fit check, even one that was passed."""
    turn_deg = abs(((scores.get("turn_deg") or 0) + 180) % 360 - 180)
    turned = _("The bracelet is turned by about {deg}°. Adapt the model.", deg=turn_deg)
    return [turned] * (turn_deg >= TURNED_FROM_DEG) + [
        _("{name} reads only {share:.0%} of full. Adapt the model.", name=capital(name), share=share)
        for name, share in scores.get("faint", {}).items()
        if scores["fits"][name]
    ]
