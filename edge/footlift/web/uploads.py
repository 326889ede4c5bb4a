"""An uploaded file goes to the data folder as it arrives: /tmp may be memory."""

import contextlib
import hashlib
import shutil
import tempfile
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from flask import Request, request

from footlift.decoding.model import MAX_MODEL_BYTES
from footlift.errors import FootliftError
from footlift.files import written_unless_full
from footlift.folder import DataFolder
from footlift.web.site import site

CHUNK_BYTES = 1 << 16
TOO_LARGE = f"The model is over the limit of {MAX_MODEL_BYTES // 10**6} MB. Train a smaller one."


class UploadingRequest(Request):
    """Its files are deleted when it ends, however it ends."""

    @cached_property
    def _files(self) -> contextlib.ExitStack:
        return contextlib.ExitStack()

    def new_file(self) -> IO[bytes]:
        _incoming(site().folder).mkdir(exist_ok=True)
        return self._files.enter_context(tempfile.NamedTemporaryFile(dir=_incoming(site().folder)))

    def _get_file_stream(self, *_: object, **__: object) -> IO[bytes]:
        return self.new_file()

    def close(self) -> None:
        super().close()
        self._files.close()


def clear_incoming(folder: DataFolder) -> None:
    """Of whatever a killed process left."""
    shutil.rmtree(_incoming(folder), ignore_errors=True)
    written_unless_full(_incoming(folder).mkdir)


def received_body(sha256: str) -> Path:
    file, digest = cast(UploadingRequest, request).new_file(), hashlib.sha256()
    while chunk := request.stream.read(CHUNK_BYTES):
        file.write(chunk)
        digest.update(chunk)
    if digest.hexdigest() != sha256.lower():
        raise FootliftError("What arrived does not have the SHA-256 that was given. Send the model again.")
    file.flush()
    return Path(file.name)


def received_field(field: str) -> tuple[Path, str]:
    """Where the file is, and what its sender calls it. That name is never used as a path."""
    upload = request.files.get(field)
    if upload is None or not upload.filename:
        raise FootliftError("No file arrived. Choose one, then upload it.")
    upload.stream.flush()
    return Path(upload.stream.name), upload.filename


def _incoming(folder: DataFolder) -> Path:
    return folder.web / "incoming"
