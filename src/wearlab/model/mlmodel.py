"""The files that make a model's folder an MLflow model: its loader, signature and environment."""

import json
from collections.abc import Collection, Sequence
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import yaml

from wearlab.files import write_text
from wearlab.read.options import OPTIONS

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_TYPES: dict[Any, str] = {bool: "boolean", int: "long", float: "double"}
# What `predict` takes as `params`, with MLflow's types.
_PARAMS = {"details": "boolean", "site": "string", "zone": "string"} | {
    name: _TYPES.get(option.parse, "string") for name, option in OPTIONS.items() if option.parse
}


def write_mlmodel(folder: Path, columns: Sequence[str], extras: Collection[str]) -> None:
    """Write the files of a model that predicts these columns, and needs these extras of wearlab."""
    package = f"wearlab[{','.join(sorted(extras))}]" if extras else "wearlab"
    needed = [f"{package}=={version('wearlab')}", f"scikit-learn=={version('scikit-learn')}"]
    write_text(folder / "requirements.txt", "\n".join([*needed, ""]))
    python = python_version()
    flavor = {
        "config": {"options": {}, "trust": []},
        "data": "model.json",
        "env": {"conda": "conda.yaml", "virtualenv": "python_env.yaml"},
        "loader_module": "wearlab.tracking.pyfunc",
        "python_version": python,
    }
    files = {
        "MLmodel": {"flavors": {"python_function": flavor}, "signature": _signature(columns)},
        "conda.yaml": {
            "channels": ["conda-forge"],
            "dependencies": [f"python={python}", "pip", {"pip": needed}],
        },
        "python_env.yaml": {
            "python": python,
            "build_dependencies": ["pip"],
            "dependencies": ["-r requirements.txt"],
        },
    }
    for name, content in files.items():
        write_text(folder / name, yaml.dump(content, Dumper=_DUMPER))


def _signature(columns: Sequence[str]) -> dict[str, str | None]:
    """Name no inputs: MLflow would drop any other column, and each file names its own."""
    types = {"recording": "string"} | dict.fromkeys(["start", "end", *columns], "double")
    outputs = [{"name": name, "type": kind} for name, kind in types.items()]
    params = [{"name": name, "type": kind, "default": None} for name, kind in _PARAMS.items()]
    return {"inputs": None, "outputs": json.dumps(outputs), "params": json.dumps(params)}
