"""Any supported file as a `Recording`, through a temporary EDF+ where it needs converting."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from footlift.emg.frame import CHANNELS
from footlift.errors import FootliftError
from footlift.store.recordings.channels import Asked, parse_channels
from footlift.store.recordings.reader import Recording
from footlift_lab.sources.csv_emg import read_csv_emg
from footlift_lab.sources.cue_table import read_cues
from footlift_lab.sources.edf_writer import write_edf
from footlift_lab.sources.otb_four import read_otb_four
from footlift_lab.sources.otb_mat import read_otb_mat
from footlift_lab.sources.otb_plus import read_otb_plus
from footlift_lab.sources.samples import SourceOptions

__all__ = ["SourceOptions", "open_recording"]

CUES_ENDING = ".cues.csv"
_READERS = {
    ".mat": read_otb_mat,
    ".otb+": read_otb_plus,
    ".otb4": read_otb_four,
    **dict.fromkeys((".csv", ".tsv", ".txt"), read_csv_emg),
}


@contextmanager
def open_recording(
    path: Path, options: SourceOptions, most: int = CHANNELS, say: Callable[[str], object] = print
) -> Iterator[Recording]:
    """The recording's `path` has the file's own name, but may lie in a folder that ends with the block."""
    asked = Asked(parse_channels(options.channels), most, options.unit, options.rate_hz, options.columns)
    with tempfile.TemporaryDirectory(prefix="footlift-") as folder:
        converted = Path(folder, path.name)
        try:
            recording = Recording(path, asked=asked) if _is_edf(path) else _converted(path, converted, asked)
            beside = path.with_name(path.stem + CUES_ENDING)
            if cues := options.cues or (beside if beside.is_file() else None):
                own = f", in place of its own {len(recording.cues)}" if recording.cues else ""
                recording.cues = read_cues(cues, recording.sample_count / recording.rate_hz)
                recording.origin.append(f"Its {len(recording.cues)} cues are those of {cues.name}{own}.")
            say("\n".join(recording.account()))
            yield recording
        except FootliftError as error:
            raise FootliftError(str(error).replace(str(converted), str(path))) from error


def _is_edf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(8) in (b"0       ", b"\xffBIOSEMI") or path.suffix.lower() in (".edf", ".bdf")
    except OSError as error:
        raise FootliftError(f"Cannot read {path}: {error.strerror}. Check the name.") from error


def _converted(path: Path, converted: Path, asked: Asked) -> Recording:
    if path.suffix.lower() not in _READERS:
        raise FootliftError(
            f"{path} is not a kind of file that footlift reads. Give .edf, .bdf, {', '.join(_READERS)}."
        )
    samples = _READERS[path.suffix.lower()](path, asked)
    with converted.open("wb") as file:
        write_edf(file, samples, [], path)
    recording = Recording(converted, asked=Asked(most=asked.most), sample_count=samples.sample_count)
    recording.origin = [
        *samples.selection.account(path.name, samples.sample_count / samples.rate_hz),
        *samples.remarks,
    ]
    return recording
