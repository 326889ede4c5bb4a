"""The tar archive in which OTBioLab keeps interleaved counts beside their XML description."""

import lzma
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from footlift.errors import FootliftError
from footlift.store.recordings.signal_names import listed
from footlift_lab.sources.samples import check_unpacked_size

MAX_MEMBERS = 1000
MAX_XML_BYTES = 5_000_000
EXPORT = "Export it from OTBioLab as a MATLAB file."
_UNREADABLE = (tarfile.TarError, zlib.error, lzma.LZMAError, ElementTree.ParseError, OSError, EOFError)


class Archive:
    """Read into memory, so that no name in the archive ever becomes a path."""

    def __init__(self, path: Path, tar: tarfile.TarFile) -> None:
        self._path, self._tar, self._xml_bytes, self._read_bytes = path, tar, 0, 0
        self._members: dict[str, tarfile.TarInfo] = {}
        size_bytes = 0
        for count, member in enumerate(tar, 1):
            size_bytes += abs(member.size)
            check_unpacked_size(path, size_bytes)
            if count > MAX_MEMBERS:
                raise FootliftError(f"{path} holds over {MAX_MEMBERS} files. Export one signal.")
            if member.isfile():
                self._members[member.name.lower()] = member

    def named(self, pattern: str) -> list[str]:
        return sorted(name for name in self._members if fnmatchcase(_last_part(name), pattern))

    def text(self, name: str) -> bytes:
        self._xml_bytes += self._members[name].size
        if self._xml_bytes > MAX_XML_BYTES:
            raise FootliftError(f"{self._path} has over {MAX_XML_BYTES / 1e6:g} MB of description. {EXPORT}")
        return self._content(name)

    def counts(self, name: str, width: int, sample_bytes: int) -> NDArray[np.signedinteger]:
        """Samples by columns."""
        found = [each for each in self._members if _last_part(each) == _last_part(name)]
        if len(found) != 1:
            raise FootliftError(
                f"{self._path} holds {len(found)} signals named {listed([name])}. Save it again in OTBioLab."
            )
        content = self._content(found[0])
        if width < 1 or sample_bytes not in (2, 3, 4) or len(content) % (width * sample_bytes):
            raise FootliftError(
                f"The signal in {self._path} is not whole samples of {width} channels "
                f"with {sample_bytes} bytes each, as its description says. {EXPORT}"
            )
        if sample_bytes == 3:  # Each is read with the byte before it, which the shift drops.
            words = np.ndarray(len(content) // 3, "<i4", b"\0" + content, strides=3)
            return np.asarray(words >> 8, np.int32).reshape(-1, width)
        return np.frombuffer(content, f"<i{sample_bytes}").reshape(-1, width)

    def _content(self, name: str) -> bytes:
        # A description that names one signal in many ways must not fill the memory.
        self._read_bytes += self._members[name].size
        check_unpacked_size(self._path, self._read_bytes)
        file = self._tar.extractfile(self._members[name])
        return file.read() if file else b""


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Within the block, a missing or senseless entry of the description is refused as damage."""
    check_unpacked_size(path, path.stat().st_size)
    try:
        with tarfile.open(path) as tar:
            yield Archive(path, tar)
    except (*_UNREADABLE, LookupError, ValueError, OverflowError) as error:
        raise FootliftError(
            f"{path} is damaged, or not an OTBioLab file. Copy it again, or export it as a MATLAB file."
        ) from error


def number(text: str) -> float:
    """OTBioLab may write with the decimal mark of the computer's language."""
    return float(text.replace(",", "."))


def remarks(uv_per_count: list[float], markers: int) -> list[str]:
    scale = f"A count is {listed(f'{each:.4g} uV' for each in dict.fromkeys(uv_per_count))}."
    return [scale, f"Its markers ({markers}) are not read as cues."] if markers else [scale]


def _last_part(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2].lower()
