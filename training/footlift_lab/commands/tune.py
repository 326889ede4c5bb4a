"""`footlift-lab tune`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec import structs

from footlift.files import write_json
from footlift_lab.commands.source_options import Channels, Rate, Unit
from footlift_lab.outputs import check_outputs, check_suffix

if TYPE_CHECKING:
    from footlift_lab.tuning.result import Tuning

Tuned = Annotated[Path | None, typer.Option(metavar="FILE.json", help="CatBoost's settings, from 'tune'.")]


def tune(
    recordings: Annotated[list[Path], typer.Argument(metavar="RECORDING...")],
    out: Annotated[Path, typer.Option(metavar="FILE.json", help="Rewritten after each trial.")],
    trials: Annotated[int, typer.Option(min=1, help="In all, counting other runs and machines.")] = 50,
    storage: Annotated[
        str, typer.Option(metavar="FILE|URL", help="Where the study is kept; by default beside --out.")
    ] = "",
    channels: Channels = "",
    rate: Rate = None,
    unit: Unit = None,
) -> None:
    """Search for CatBoost's settings over several people's calibrations. Run it again to resume."""
    from footlift.store.recordings.summaries import sha256_of
    from footlift_lab.commands.progress import stages
    from footlift_lab.sources import SourceOptions, open_recording
    from footlift_lab.tuning.people import people_in
    from footlift_lab.tuning.search import Search

    check_suffix(out, ".json")
    check_outputs([out], [*recordings, Path(storage[:255]) if storage else None])
    # In order of content, so that machines agree whatever the files are called and however they are listed.
    by_checksum = dict(sorted((sha256_of(path), path) for path in recordings))
    names, options = [path.name for path in by_checksum.values()], SourceOptions(channels, rate, unit, None)
    with ExitStack() as files, stages() as stage:
        stage("Computing features", 0)
        people = people_in(
            [files.enter_context(open_recording(each, options)) for each in by_checksum.values()]
        )
        search = Search(
            storage or str(out.with_suffix(".study")), [*by_checksum, f"{channels} {rate} {unit}"]
        )
        while (before := search.finished) < trials:
            search.try_one(people, lambda done: stage(f"Trial {before + 1}", (before + done) / trials))
            write_json(out, search.result(names))
    write_json(out, result := search.result(names))
    _print_result(result, len(people))
    print(f"Wrote {out}. Give it to 'train' or 'retrain' with --tuned.")


def _print_result(result: "Tuning", people: int) -> None:
    settings = ", ".join(f"{name} {value:.3g}" for name, value in structs.asdict(result.catboost).items())
    print(
        f"Best of {result.trials} trials over {people} {'person' if people == 1 else 'people'}: {settings}."
    )
    against = "" if result.default_accuracy is None else f", against {result.default_accuracy:.1%} untuned"
    print(f"Mean accuracy on the middle fifth of each class: {result.accuracy:.1%}{against}.")
