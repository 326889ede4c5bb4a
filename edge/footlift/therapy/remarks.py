"""What a result says beside its scores, for the shell, the page and the report."""

from footlift.store.recordings.summaries import Scores
from footlift.store.recordings.tracks import Given, StartNote
from footlift.therapy.repetition import TIRING


def remarks(start: StartNote, scores: Scores) -> list[str]:
    lines = [f"Warning: {name} is left out. {why}" for name, why in scores.get("warnings", {}).items()]
    for movement, stored in scores.get("given", {}).items():
        given, limit_min = Given(**stored), float(start.settings["daily_limit_min"])
        lines.append(
            f"{movement.capitalize()} was stimulated for {given.stimulated_s:.0f} s, "
            f"with {given.charge_mc:.1f} mC; that day {given.today_s / 60:.1f} of {limit_min:g} minutes."
        )
    lines += [TIRING] if scores.get("tiring") else []
    return lines + ([scores["resumed"]] if "resumed" in scores else [])
