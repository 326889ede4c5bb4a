"""OTBioLab's MATLAB export: `Data`, a `Description` of each column, and `SamplingFrequency`."""

import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from footlift.errors import FootliftError
from footlift.store.recordings.channels import Asked, Channel, select
from footlift_lab.sources.samples import Samples, check_unpacked_size, stated_unit

_HEADER_BYTES = 128
_COMPRESSED = 15
_MOST_VARIABLES = 1000


def read_otb_mat(path: Path, asked: Asked) -> Samples:
    variables = _variables(path)
    data = _matrix(path, variables.get("Data"))
    names = _texts(variables.get("Description", np.array([]))) or [""] * data.shape[1]
    if len(names) != data.shape[1]:
        raise FootliftError(
            f"{path} describes {len(names)} columns but has {data.shape[1]}. Export it again."
        )
    rate_hz = _rate_hz(path, variables.get("SamplingFrequency"))
    channels = [Channel(name or f"column {n}", stated_unit(name), rate_hz) for n, name in enumerate(names, 1)]
    selection = select(path, channels, asked)
    return Samples(data, selection.indices, selection)


def _variables(path: Path) -> dict[str, Any]:
    try:
        check_unpacked_size(path, path.stat().st_size)
        check_unpacked_size(path, _unpacked_bytes(path))
        with warnings.catch_warnings(action="error"):
            return dict(loadmat(path, variable_names=["Data", "Description", "SamplingFrequency"]))
    except FootliftError:
        raise
    except Exception as error:  # SciPy's reader fails on a damaged file in a dozen different ways.
        raise FootliftError(f"{path} is damaged or truncated. Export or copy it again.") from error


def _unpacked_bytes(path: Path) -> int:
    """From the size with which each variable opens, so that nothing large is unpacked to learn it."""
    total = 0
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3"):
            raise FootliftError(f"{path} is a MATLAB 7.3 file. Save it again with save(..., '-v7').")
        tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
        for _ in range(_MOST_VARIABLES):
            if len(opening := file.read(tag.size)) < tag.size:
                break
            kind, size = tag.unpack(opening)
            end = file.tell() + size
            if kind == _COMPRESSED:
                size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))[1]
            total += size
            file.seek(end)
        else:
            raise FootliftError(f"{path} has over {_MOST_VARIABLES} variables. Save only OTBioLab's.")
    return total


def _matrix(path: Path, data: Any) -> NDArray[np.generic]:
    while isinstance(data, np.ndarray) and data.dtype == object and data.size == 1:
        data = data.item()
    if not (isinstance(data, np.ndarray) and data.ndim == 2 and data.dtype.kind in "iuf"):
        raise FootliftError(
            f"{path} has no single matrix named Data. Export one signal from OTBioLab as a MATLAB file."
        )
    return data


def _texts(value: Any) -> list[str]:
    """From a cell array at any depth, or a character matrix."""
    if not isinstance(value, np.ndarray):
        return [str(value)]
    if value.dtype == object:
        return [text for cell in value.ravel() for text in _texts(cell) or [""]]
    return [str(text).strip() for text in value.ravel()]


def _rate_hz(path: Path, value: Any) -> float | None:
    if value is None:
        return None
    try:
        (rate_hz,) = {float(text) for text in _texts(value)}
    except ValueError as error:
        raise FootliftError(f"{path} has no single SamplingFrequency. Export one signal.") from error
    return rate_hz
