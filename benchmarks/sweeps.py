"""What one more variant costs if it has next to nothing to compute, beside plain Hydra and MLflow.

Each side runs a short sweep and a long one, from the same start. The difference in processor time,
over all processes, is divided by the difference in variants.
"""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.processes import cpu_seconds
from benchmarks.timing import at_most, print_table

_FEW = 2
_PLAIN = """
import os, pathlib
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
import hydra, mlflow

@hydra.main(version_base="1.3", config_path=".", config_name="plain")
def main(config):
    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    with mlflow.start_run():
        mlflow.log_params(dict(config))
        mlflow.log_metrics({f"metric_{n}": n * config.strength for n in range(40)})
        pathlib.Path("report.txt").write_text(str(config))
        mlflow.log_artifact("report.txt")

main()
"""
_WEARLAB = ("-m", "wearlab", "run", "--cores", "1", "experiment=activity", "simulate=true")
# Python's arguments, and the key to sweep.
_SIDES = {
    "plain Hydra and MLflow": (("plain.py", "-m"), "strength"),
    "wearlab": ((*_WEARLAB, "learner=quick"), "smooth.balance.strength"),
}


def variant_cost(folder: Path, words: tuple[str, ...], key: str, more: int, turns: int) -> float:
    """Return the processor seconds of one further variant, from the quickest of each sweep."""
    work, start = folder / "work", folder / "start"
    work.mkdir(parents=True)
    (work / "plain.py").write_text(_PLAIN)
    settings = ["strength: 0.5", *(f"setting_{n}: {n}" for n in range(79))]
    (work / "plain.yaml").write_text("\n".join(settings))
    cpu_seconds(work, sys.executable, *words)  # makes the store, and the jobs that all share
    shutil.copytree(work, start)

    def sweep(count: int) -> float:
        shutil.rmtree(work)
        shutil.copytree(start, work)
        values = ",".join(f"{(n + 1) / 1001:.4f}" for n in range(count))
        return cpu_seconds(work, sys.executable, *words, f"{key}={values}")

    short, long = zip(*((sweep(_FEW), sweep(_FEW + more)) for _ in range(turns)), strict=True)
    return float(min(long) - min(short)) / more


def main() -> None:
    """Measure both in a temporary folder."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", type=int, default=30, help="that the long sweep adds")
    parser.add_argument("--turns", type=int, default=2)
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        costs = {
            name: variant_cost(Path(folder, str(n)), *side, options.variants, options.turns)
            for n, (name, side) in enumerate(_SIDES.items())
        }
    plain, ours = costs.values()
    rows = [[name, f"{cost:.3f} CPU s", ""] for name, cost in costs.items()]
    rows.append(["ratio", f"{ours / plain:.1f}", at_most(ours / plain, 5)])
    print_table("One further variant, on SIMULATED data.", ["what", "measured", "target"], rows)


if __name__ == "__main__":
    main()
