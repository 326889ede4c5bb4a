"""`footlift-lab train` and `tune`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

import typer
from msgspec import structs

from footlift.errors import FootliftError
from footlift.files import check_output, write_atomically, write_json
from footlift.movements import parse_movements
from footlift_lab.commands.options import Channels, Columns, Cues, Rate, Unit, check_outputs, check_suffix
from footlift_lab.commands.progress import stages

ModelKind = Literal["lda", "catboost", "graded"]
Tuned = Annotated[Path | None, typer.Option(metavar="FILE.json", help="CatBoost's settings, from 'tune'.")]


def train(
    recordings: Annotated[list[Path], typer.Argument(metavar="RECORDING...")],
    model: Annotated[ModelKind, typer.Option(case_sensitive=False)],
    out: Annotated[Path, typer.Option(metavar="FILE.onnx")],
    patient: Annotated[
        str | None, typer.Option(metavar="ID", help="By default the one that the recordings name.")
    ] = None,
    movements: Annotated[str, typer.Option(help="Comma-separated; by default all that are cued.")] = "",
    mains: Annotated[int | None, typer.Option(help="50 or 60 Hz; by default found in the recording.")] = None,
    tuned: Tuned = None,
    channels: Channels = "",
    columns: Columns = "",
    rate: Rate = None,
    unit: Unit = None,
    cues: Cues = None,
) -> None:
    """Train a model, score it offline, export it and verify the export."""
    from footlift.learning.scores import print_scores, wrote
    from footlift.learning.train import train as train_model
    from footlift_lab.sources import SourceOptions, open_recording
    from footlift_lab.training.recipe import Recipe
    from footlift_lab.tuning.result import catboost_settings

    if mains not in (None, 50, 60):
        raise FootliftError(f"--mains cannot be {mains}. Give 50 or 60.")
    if tuned and model != "catboost":
        raise FootliftError("--tuned holds CatBoost's settings. Leave it out, or use --model catboost.")
    check_output(out, recordings)
    chosen = parse_movements(movements)
    recipe = Recipe(model, patient, chosen, mains, catboost=catboost_settings(tuned))
    options = SourceOptions(channels, rate, unit, cues, columns)
    with ExitStack() as files, stages() as stage:
        opened = [files.enter_context(open_recording(path, options)) for path in recordings]
        trained = train_model(opened, recipe, stage)
    write_atomically(out, trained.content)
    print_scores(trained)
    print(wrote(out, trained))


def tune(
    recordings: Annotated[list[Path], typer.Argument(metavar="RECORDING...")],
    out: Annotated[Path, typer.Option(metavar="FILE.json", help="Rewritten after each trial.")],
    trials: Annotated[int, typer.Option(min=1, help="In all, counting other runs and machines.")] = 50,
    storage: Annotated[
        str, typer.Option(metavar="FILE|URL", help="Where the study is kept; by default beside --out.")
    ] = "",
    channels: Channels = "",
    columns: Columns = "",
    rate: Rate = None,
    unit: Unit = None,
) -> None:
    """Search for CatBoost's settings over several people's calibrations. Run it again to resume."""
    from footlift.store.recordings.summaries import sha256_of
    from footlift_lab.sources import SourceOptions, open_recording
    from footlift_lab.tuning.search import Search, people_in

    check_suffix(out, ".json")
    check_outputs([out], [*recordings, Path(storage[:255]) if storage else None])
    # In order of content, so that machines agree whatever the files are called and however they are listed.
    by_checksum = dict(sorted((sha256_of(path), path) for path in recordings))
    names = [path.name for path in by_checksum.values()]
    options = SourceOptions(channels, rate, unit, None, columns)
    with ExitStack() as files, stages() as stage:
        stage("Computing features", 0)
        opened = [files.enter_context(open_recording(path, options)) for path in by_checksum.values()]
        people, study = people_in(opened), storage or str(out.with_suffix(".study"))
        search = Search(study, [*by_checksum, f"{channels} {rate} {unit} {columns}".rstrip(" ")])
        while (before := search.finished) < trials:
            search.try_one(people, lambda done: stage(f"Trial {before + 1}", (before + done) / trials))
            write_json(out, search.result(names))
    write_json(out, result := search.result(names))
    settings = ", ".join(f"{name} {value:.3g}" for name, value in structs.asdict(result.catboost).items())
    whom = "1 person" if len(people) == 1 else f"{len(people)} people"
    against = "" if result.default_accuracy is None else f", against {result.default_accuracy:.1%} untuned"
    print(f"Best of {result.trials} trials over {whom}: {settings}.")
    print(f"Mean accuracy on the middle fifth of each class: {result.accuracy:.1%}{against}.")
    print(f"Wrote {out}. Give it to 'train' or 'retrain' with --tuned.")
