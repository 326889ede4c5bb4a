"""`footlift-lab import`."""

from pathlib import Path
from typing import Annotated

import typer

from footlift_lab.commands.options import Channels, Columns, Cues, Rate, Unit, check_outputs, check_suffix


def import_file(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="EDF, BDF, an OTBioLab file, or a table.")],
    out: Annotated[Path, typer.Option(metavar="FILE.edf", help="The recording to write.")],
    channels: Channels = "",
    columns: Columns = "",
    rate: Rate = None,
    unit: Unit = None,
    cues: Cues = None,
) -> None:
    """Convert another program's EMG file to footlift's EDF+."""
    from footlift.files import replacing
    from footlift.store.recordings.channels import MAX_CHANNELS
    from footlift_lab.sources import SourceOptions, open_recording
    from footlift_lab.sources.edf_writer import write_edf

    check_outputs([out], [source, cues])
    check_suffix(out, ".edf")
    with open_recording(
        source, SourceOptions(channels, rate, unit, cues, columns), MAX_CHANNELS
    ) as recording:
        with replacing(out) as file:
            write_edf(file, recording, recording.cues, source)
        count = recording.channel_count
        print(
            f"Wrote {out}: {count} channel{'s' * (count != 1)} at {recording.rate_hz:g} Hz, "
            f"{recording.sample_count / recording.rate_hz:.1f} s, {len(recording.cues)} cues."
        )
