"""A full card without a mount: under one folder, no file can grow until a file has been deleted."""

import errno
import os
from pathlib import Path


class FullCard:
    def __init__(self, root, monkeypatch, deletions_for_room=1, code=errno.ENOSPC):
        self.deletions_for_room = deletions_for_room
        fsync, write, unlink = os.fsync, os.write, os.unlink

        def is_refused(descriptor):
            path = Path(f"/proc/self/fd/{descriptor}").resolve()
            return self.deletions_for_room > 0 and path.is_relative_to(root) and path.is_file()

        def refusing(real):
            def call(descriptor, *rest):
                if is_refused(descriptor):
                    raise OSError(code, os.strerror(code))
                return real(descriptor, *rest)

            return call

        def counted_unlink(path, **options):
            unlink(path, **options)
            self.deletions_for_room -= Path(path).suffix in (".edf", ".onnx")

        monkeypatch.setattr(os, "fsync", refusing(fsync))
        monkeypatch.setattr(os, "write", refusing(write))
        monkeypatch.setattr(os, "unlink", counted_unlink)

    def make_room(self):
        self.deletions_for_room = 0
