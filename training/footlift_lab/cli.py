"""The `footlift-lab` command. Each subcommand imports what is heavy only when it runs."""

from footlift.runtime.command_line import new_app, run_app
from footlift_lab.commands import decompose, importing, kinematics, outcomes, report, sync, train

app = new_app("The footlift workstation: train and push models, and analyse recordings.")
for command in (train.train, train.tune, sync.pair, sync.pull, sync.push, sync.retrain):
    app.command()(command)
app.command("import")(importing.import_file)
app.command()(decompose.decompose)
app.command()(kinematics.kinematics)
app.command()(report.report)
app.command()(report.compare)
app.command()(outcomes.outcomes)


def main() -> None:
    run_app(app, "footlift-lab", extra="lab")
