"""Activities, steps and fatigue from body-worn and home sensor recordings.

The names in `__all__` are the public API. They are imported on first use, so that commands and
workflow jobs start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wearlab.errors import WearlabError
    from wearlab.live.streaming import Streamer
    from wearlab.model.saved import Model, load
    from wearlab.plan.windows import windows
    from wearlab.read.file import FileReader
    from wearlab.recording import Recording, Stream
    from wearlab.runs import Run, run

__all__ = [
    "FileReader",
    "Model",
    "Recording",
    "Run",
    "Stream",
    "Streamer",
    "WearlabError",
    "load",
    "run",
    "windows",
]

_HOMES = {
    "FileReader": "read.file",
    "Streamer": "live.streaming",
    "Model": "model.saved",
    "load": "model.saved",
    "Recording": "recording",
    "Stream": "recording",
    "Run": "runs",
    "run": "runs",
    "windows": "plan.windows",
    "WearlabError": "errors",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wearlab' has no attribute '{name}'")
    return getattr(import_module(f"wearlab.{_HOMES[name]}"), name)
