"""The loader that a model's MLmodel file names, for `mlflow.pyfunc.load_model`."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import yaml

from wearlab.errors import WearlabError
from wearlab.model.saved import Model, load
from wearlab.read.options import OPTIONS


@dataclass(frozen=True)
class FrameModel:
    """A model that takes data frames; `options` say what a recording does not tell its reader."""

    model: Model
    options: dict[str, Any]

    def predict(self, frame: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """Return what `Model.predict` does, for a column of paths or for one recording's samples.

        Samples pass through the model's reader as a CSV file, so that columns, units and clocks
        are understood as in any file. Their recording is called `samples`. `params` are
        options for this call, written as their flags' values are.
        """
        given = {name: value for name, value in (params or {}).items() if value is not None}
        options = self.options | {name: _parsed(name, value) for name, value in given.items()}
        if not isinstance(frame, pd.DataFrame) or frame.empty:
            raise WearlabError("Give a data frame of samples, or one with only a column 'path'.")
        if list(frame.columns) == ["path"]:
            tables = [self.model.predict(path, **options) for path in frame["path"]]
            return pd.concat(tables, ignore_index=True).astype({"recording": "category"})
        with TemporaryDirectory() as folder:
            file = Path(folder, "samples.csv")
            timed = frame.index.name is not None or isinstance(frame.index, pd.DatetimeIndex)
            frame.to_csv(file, index=timed, index_label=frame.index.name or "time")
            return self.model.predict(file, **options)


def _parsed(name: str, value: Any) -> Any:
    parse = OPTIONS[name].parse if name in OPTIONS else None
    return parse(value) if parse and isinstance(value, str) else value


def _load_pyfunc(manifest: str, model_config: dict[str, Any] | None = None) -> FrameModel:
    """Load the model whose model.json is `manifest`; MLflow calls this by name."""
    config, written = model_config or {}, Path(manifest).with_name("MLmodel")
    # MLflow merges the caller's config with the folder's, and a folder must not vouch for itself.
    flavor = yaml.safe_load(written.read_text(encoding="utf-8"))["flavors"]["python_function"]
    if (flavor.get("config") or {}).get("trust"):
        raise WearlabError(f"{written} cannot grant trust. Give it in load_model's model_config.")
    return FrameModel(
        load(Path(manifest).parent, config.get("trust", ())), config.get("options", {})
    )
