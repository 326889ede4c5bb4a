"""The bedside unit. Its commands are the public interface; these modules are internal."""

import os

__version__ = "0.3.0"

# onnxruntime reads this as it is imported, and would otherwise keep a device ID and queue events to send.
# Every way in passes here first, and child processes inherit it.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
