"""The `footlift` command. Each subcommand imports what is heavy only when it runs, so `ctl stop` is quick."""

from footlift.cli import appliance, commission, ctl, offline, probe, run
from footlift.runtime.command_line import new_app, run_app

app = new_app("EMG-controlled stimulation of the foot. Research equipment, not a medical device.")
for command in (run.demo, run.run, probe.probe, offline.replay, offline.evaluate, ctl.settings):
    app.command()(command)
for more in (offline.train, offline.adapt, appliance.doctor, appliance.backup, appliance.restore):
    app.command()(more)
app.command()(commission.commission)
app.add_typer(ctl.app, name="ctl")


def main() -> None:
    run_app(app, "footlift")
