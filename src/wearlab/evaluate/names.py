"""What scoring calls its files, its baseline, and the metrics that a config can ask for."""

from typing import Any

from wearlab.errors import require_among

HELD_OUT = "held_out.csv"
PREDICTIONS = "predictions.parquet"
# The step that predicts the mean of the training labels, whatever the sensors say.
BASELINE = "prior"


def _part(name: str, module: str = "metrics", **settings: Any) -> dict[str, Any]:
    return {"_target_": f"wearlab.evaluate.{module}.{name}", **settings}


METRICS = {
    "accuracy": _part("Accuracy"),
    "balanced_accuracy": _part("BalancedAccuracy"),
    "f1": _part("Macro"),
    "precision": _part("Macro", of="precision"),
    "recall": _part("Macro", of="recall"),
    "g_mean": _part("GMean"),
    "kappa": _part("Kappa"),
    "mcc": _part("Mcc"),
    "auroc": _part("Auroc"),
    "average_precision": _part("AveragePrecision"),
    "log_loss": _part("LogLoss"),
    "brier": _part("Brier"),
    "mae": _part("Mae", "numbers"),
    "rmse": _part("Rmse", "numbers"),
    "r2": _part("R2", "numbers"),
    "bias": _part("Bias", "numbers"),
    "coverage": _part("Coverage", "numbers"),
    "interval_width": _part("IntervalWidth", "numbers"),
}


def with_named_metrics(section: Any) -> Any:
    """Return a config's `evaluate` with a part for its headline, and for a list of names."""
    if not isinstance(section, dict):
        return section
    metrics, headline = section.get("metrics"), section.get("headline")
    if isinstance(metrics, list):
        for name in metrics:
            require_among(str(name), METRICS, "evaluate.metrics: there is no metric")
        metrics = {name: METRICS[name] for name in metrics}
    if isinstance(metrics, dict) and isinstance(headline, str) and headline not in metrics:
        known = [*metrics, *(name for name in METRICS if name not in metrics)]
        require_among(headline, known, "evaluate.headline: there is no")
        metrics = metrics | {headline: METRICS[headline]}
    return section | {"metrics": metrics} if metrics else section
