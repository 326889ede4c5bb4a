"""`footlift ctl`: the running unit, from its own shell. `footlift settings` lists what it can set."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

import typer

from footlift.cli import foot
from footlift.cli.assess import assess
from footlift.cli.comfort import find_comfort
from footlift.cli.options import Data, parse_settings
from footlift.cli.terminal import follow_task
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.movements import parse_movements
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.protocol.events import Status
from footlift.runtime.command_line import new_app
from footlift.settings.patient import BUNDLES, DECLARATIONS, Settings, flatten
from footlift.texts import in_english, joined

SIGNAL_SETTLES_WITHIN_S = 10.0  # A simulated probe that was started a moment ago takes seconds to load.

app = new_app("Operate a running unit.")
app.add_typer(foot.app, name="foot")


@app.callback()
def _choose_unit(context: typer.Context, data: Data) -> None:
    context.obj = DataFolder(data)


def _ask(context: typer.Context, command: messages.Command) -> Status:
    with Client(context.obj) as client:
        return client.ask(command)


@app.command()
def status(context: typer.Context) -> None:
    """Print the unit's state as one JSON object."""
    with Client(context.obj) as client:
        print(in_english(client.status()).decode())


@app.command()
def patient(context: typer.Context, patient_id: Annotated[str, typer.Argument(metavar="ID")]) -> None:
    """Select a patient by pseudonymous ID, creating one if need be."""
    now = _ask(context, messages.SelectPatient(patient_id[:100]))
    about_model = joined(f"Model {now.model.id}." if now.model else "", now.notice) or "No model yet."
    print(f"Patient {now.patient}. {about_model}")


@app.command()
def model(context: typer.Context, file: Path) -> None:
    """Check a model file, store it on the unit and activate it."""
    from footlift.store.models import ModelStore

    with Client(context.obj) as client:
        before = client.status()
        if before.armed:
            raise FootliftError("The model changes only while disarmed. Stop first.")
        stored = ModelStore(context.obj).add(file, before.patient)
        active = client.ask(messages.ActivateModel(stored.id)).model
    if active:
        print(f"Model {active.id} ({active.kind}) decodes {', '.join(active.movements)}.")
        if active.warning:
            print(f"Warning: {active.warning}")


@app.command("set")
def set_(context: typer.Context, pairs: Annotated[list[str], typer.Argument(metavar="KEY=VALUE...")]) -> None:
    """Change the patient's settings, all or none. 'footlift settings' lists them."""
    changes = parse_settings(pairs)
    with Client(context.obj) as client:
        before = client.status().settings
        after = client.ask(messages.ChangeSettings(changes))
    for key, now in after.settings.items():
        if key in changes or now != before[key]:
            print(f"{key} = {now}")
    _warn_of_unmeasured(after, changes)


app.command()(assess)


def _warn_of_unmeasured(now: Status, keys: Iterable[str]) -> None:
    for key in keys:
        if how := now.unmeasured.get(key):
            where = "as it is set now" if how.startswith("felt") else "on this leg"
            print(f"Warning: {key} is {now.settings[key]:g} mA, {how} and not measured {where}.")


@app.command()
def task(
    context: typer.Context,
    name: Annotated[
        str,
        typer.Argument(
            help="programme, free, calibrate, fit-check, separation, target, proportional, sustained, range."
        ),
    ],
    movements: Annotated[
        str, typer.Option(help="Comma-separated; by default those that suit the task.")
    ] = "",
    form: Annotated[str, typer.Option(help="Of a calibration: held or alternating.")] = "held",
    wait: Annotated[
        bool, typer.Option("--wait", help="Show the cues, then the recording and scores.")
    ] = False,
) -> None:
    """Start a task, which is recorded. 'free' decodes without cues until stopped."""
    chosen = parse_movements(movements)
    with Client(context.obj) as client:
        now = client.ask(messages.StartTask(name.lower(), chosen, form.lower()))
        duration_s = now.task and now.task.duration_s
        duration = f" for {duration_s:.0f} s" if duration_s else " until stopped"
        waiting = ", once a signal arrives" if now.probe == "absent" else ""
        print(f"Recording {name.lower()}{duration}{waiting}. The unit is {'' if now.armed else 'dis'}armed.")
        for movement in now.task.programme.movements if now.armed and now.task and now.task.programme else ():
            if movement not in now.stimulated:
                print(f"Warning: {movement} is not armed, and runs without stimulation.")
        if wait:
            follow_task(client, context.obj, now)


@app.command()
def programme(context: typer.Context, action: Literal["pause", "resume", "skip", "finish"]) -> None:
    """Steer the running programme. 'finish' ends it early, keeps what was done, and stays armed."""
    now = _ask(context, messages.EndTask() if action == "finish" else messages.SteerProgramme(action))
    print(f"{now.task.prompt}." if now.task else "Finished.")


@app.command()
def arm(
    context: typer.Context,
    without_fit_check: Annotated[
        bool, typer.Option("--without-fit-check", help="Skip the fit check. This goes into the audit trail.")
    ] = False,
) -> None:
    """Arm the unit. Bursts are then possible during a task."""
    with Client(context.obj) as client:
        deadline_s = time.monotonic() + SIGNAL_SETTLES_WITHIN_S
        while (missing := _missing(client.status(), without_fit_check)) == {"signal"}:
            if time.monotonic() > deadline_s:
                break
            time.sleep(0.05)
        if not missing:
            _warn_before_arming(client.status())
            confirm_display(client)
        now = client.ask(messages.Arm(without_fit_check))
    flows = now.settings
    if now.by_dial:
        print(f"Armed, on/off at the {now.devices.stimulator.name}'s dial: {', '.join(now.stimulated)}.")
    else:
        maxima = (f"{name} up to {flows[f'{name}.max_ma']:g} mA" for name in now.stimulated)
        print(f"Armed: {', '.join(maxima)}.")
    intensity = "" if now.by_dial else f", intensity {flows['intensity']:.0%}"
    print(f"Rate {flows['frequency_hz']:g} Hz, mode {flows['mode']}{intensity}.")
    if now.dose_warning:
        print(f"Warning: {now.dose_warning}")
    if now.task is None:
        print("Nothing is stimulated until a task runs, such as 'task free'.")


def _warn_before_arming(now: Status) -> None:
    """All that the touchscreen would ask or mark."""
    if now.who_in_doubt:
        print(f"Warning: check that this is patient {now.patient}, with side {now.settings['side']}.")
    _warn_of_unmeasured(now, now.unmeasured)
    if now.review and now.review.first:
        print(f"No earlier arming of this leg is known. {'; '.join(now.review.stronger.values())}.")
    elif now.review:
        for line in now.review.stronger.values():
            print(f"Warning: stronger than at the last arming. {line}.")


def _missing(now: Status, without_fit_check: bool) -> set[str]:
    waived = {"display", "fit"} if without_fit_check else {"display"}
    return {check.code for check in now.checklist if check.missing} - waived


def confirm_display(client: Client) -> None:
    """Ask the person at the shell what the stimulator shows, unless that has just been done."""
    if not any(check.code == "display" and check.missing for check in client.status().checklist):
        return
    now = client.ask(messages.ShowTestLevel())
    try:
        matches = now.simulated or typer.confirm(now.display_question, default=None)
    except typer.Abort:
        client.ask(messages.Stop())
        raise
    if fault := client.ask(messages.ConfirmDisplay(matches)).fault:
        raise FootliftError(fault)


@app.command()
def comfort(context: typer.Context, movement: str) -> None:
    """Find a movement's comfort maximum, with the space bar as the held button."""
    with Client(context.obj) as client:
        confirm_display(client)
        find_comfort(client, movement.lower())


@app.command()
def stop(context: typer.Context) -> None:
    """Stop stimulating, disarm and end the task."""
    _ask(context, messages.Stop())
    print("Stopped and disarmed.")


@app.command()
def pair(context: typer.Context) -> None:
    """Show a code with which one browser or workstation can pair."""
    if shown := _ask(context, messages.NewPairingCode()).pairing:
        print(f"Code:        {shown.code} (for one device, within {round(shown.left_s / 60)} minutes)")
        print(f"Address:     {shown.address}")
        print(f"Fingerprint: {shown.fingerprint}")


@app.command()
def new_day(context: typer.Context) -> None:
    """Start the daily limits afresh, on a unit that lost the date while it was off. This is audited."""
    _ask(context, messages.EndDay())
    print("A new day has begun.")


@app.command()
def clear(context: typer.Context) -> None:
    """Clear a fault, once its cause has been dealt with. The unit stays disarmed."""
    _ask(context, messages.ClearFault())
    print("No fault is latched.")


def settings() -> None:
    """List the patient settings that 'ctl set' takes."""
    defaults = flatten(Settings())
    for key, declared in DECLARATIONS.items():
        print(f"{key}: {declared.span}; default {defaults[key]}\n    {declared.help}")
    for key, (declared, _) in BUNDLES.items():
        print(f"{key}: {declared.span}\n    {declared.help}")
