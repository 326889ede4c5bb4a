"""`footlift ctl foot`."""

from typing import Annotated

import typer

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.client import Client
from footlift.runtime.command_line import new_app

_STEPS = {"rest": "Let the foot rest for 2 s.", "lift": "Lift it by 10° or more.", "let down": "Let it down."}

app = new_app("The sensor on the foot.")


@app.command()
def align(
    context: typer.Context,
    wait: Annotated[bool, typer.Option("--wait", help="Show each step, until it is aligned.")] = False,
) -> None:
    """Learn how the sensor sits: the foot rests for 2 s, is lifted by 10° or more, and is let down."""
    with Client(context.obj) as client:
        status, shown = client.ask(messages.AlignFoot()), None
        if not wait:
            print(*_STEPS.values())
            return
        watching = client.watch()
        while status.foot and status.foot.step:
            if status.foot.step != shown:
                print(_STEPS[shown := status.foot.step], flush=True)
            status = next(watching)
    if not (status.foot and status.foot.aligned):
        raise FootliftError(status.foot_warning or "The aligning was ended. Start it again.")
    print("Aligned.")


@app.command()
def neutral(
    context: typer.Context,
    resting: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="The resting angle, such as -15, toes up being positive."),
    ] = None,
) -> None:
    """Say that the foot is being held at neutral now, or give its resting angle."""
    low_deg, high_deg = messages.RESTING_DEG
    if resting is not None and not low_deg <= resting <= high_deg:
        raise FootliftError(f"A resting angle is from {low_deg}° to {high_deg}°, toes up being positive.")
    with Client(context.obj) as client:
        foot = client.ask(messages.SetNeutral(resting)).foot
    print(f"The foot rests at {-((foot and foot.neutral_deg) or 0):g}° from neutral.")
