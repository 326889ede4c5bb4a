"""Putting the report together. Each chapter goes to disk as it is made, so memory does not grow."""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from footlift.files import replacing
from footlift.spreadsheet import encode_csv
from footlift.store.recordings.reader import Recording
from footlift.therapy.progress import sheet
from footlift.therapy.progress.history import COLUMNS as PROGRESS_COLUMNS
from footlift_lab.kinematics.result import Motion
from footlift_lab.report.chapter import COLUMNS, Chapter, chapter_of, motion_blocks
from footlift_lab.report.inputs import NO_PATIENT, ReportInputs, read_each, simulated_remarks
from footlift_lab.report.page import Block, Lines, section, write_page
from footlift_lab.report.summary import MOST_PROBLEMS, Listed, contents, history, patient_summary


class _Spooled(NamedTuple):
    listed: Listed
    html: range  # Bytes of the spool.
    csv: range


def write_report(inputs: ReportInputs, outputs: Sequence[Path], sheet_first: bool = False) -> list[str]:
    """Writes the page and its two tables, and returns why any recordings were left out."""
    with tempfile.TemporaryFile() as spool:
        anchors = (f"recording-{number}" for number in itertools.count(1))

        def read(recording: Recording, name: str) -> _Spooled:
            return _spool(chapter_of(recording, name, inputs.motions), next(anchors), spool)

        spooled, failures = read_each(inputs, read)
        spooled.sort(key=lambda each: each.listed.entry.order)
        listed, motions = [each.listed for each in spooled], inputs.motions
        if sheet_first:  # Another patient's angles are no part of this one's report.
            patient = listed[0].entry.patient.lower()
            motions = [each for each in motions if (each.patient or "").lower() in ("", patient)]
        by_patient = [list(own) for _, own in itertools.groupby(listed, lambda each: each.entry.order[0])]
        named = [own for own in by_patient if own[0].entry.patient != NO_PATIENT]
        histories = [history([each.entry for each in own], motions) for own in named]
        sheets = [sheet.render(each).encode(errors="replace") for each, _ in histories]
        warnings = [f"Left out: {failure}" for failure in failures]
        warnings += [why for _, some in histories for why in some]
        summary = [_summary(by_patient, warnings)]
        opening = [*(sheets + summary if sheet_first else summary + sheets), *_lists(listed, motions)]
        with replacing(outputs[0]) as page, replacing(outputs[1]) as table, replacing(outputs[2]) as progress:
            chapters = (_read(spool, each.html) for each in spooled)
            write_page(page, "footlift report", itertools.chain(opening, chapters), headed=not sheet_first)
            table.write(encode_csv([COLUMNS]))
            table.writelines(_read(spool, each.csv) for each in spooled)
            rows = (row for each, _ in histories for row in each.rows())
            progress.write(encode_csv([PROGRESS_COLUMNS, *rows]))
    return failures


def _spool(chapter: Chapter, anchor: str, spool: IO[bytes]) -> _Spooled:
    entry, spans = chapter.entry, []
    title = f"{entry.title}: {entry.patient}, {entry.started[:16]}" if entry.start else entry.name
    for content in (section(title, chapter.blocks, anchor), encode_csv(chapter.rows)):
        start = spool.tell()
        spans.append(range(start, start + spool.write(content)))
    return _Spooled(Listed(entry, anchor, chapter.problems, chapter.findings), *spans)


def _read(spool: IO[bytes], span: range) -> bytes:
    spool.seek(span.start)
    return spool.read(len(span))


def _summary(by_patient: list[list[Listed]], warnings: list[str]) -> bytes:
    remarks = simulated_remarks([each.entry for own in by_patient for each in own])
    blocks: list[Block] = [Lines(remarks + warnings, "attention")]
    return section("Summary", blocks + [block for own in by_patient for block in patient_summary(own)])


def _lists(listed: list[Listed], motions: Sequence[Motion]) -> Iterator[bytes]:
    entries = [each.entry for each in listed]
    for motion in motions:
        if motion.recording not in {entry.path.name for entry in entries}:
            apart = f"It is aligned to {motion.recording or 'no recording'}, and so stands by itself here."
            yield section("Range of motion", [Lines([apart]), *motion_blocks(motion, None)])
    if len(listed) > MOST_PROBLEMS or len({entry.visit for entry in entries}) > 1:
        yield section("Recordings", [contents(listed)])
