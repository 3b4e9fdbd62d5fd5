"""How the fields of a part that an earlier release saved become today's.

A new field needs only a default, and a class that moves only a line in `store/names.txt`.
"""

from collections.abc import Callable
from typing import Any

from wearlab.learn.wrappers import plain_estimator
from wearlab.store.checks import checked
from wearlab.store.payload import Described, Payload


def _plain_classifier(fields: dict[str, Any]) -> None:
    """Format 1 kept every estimator by skops. Its arrays are read without scikit-learn."""
    payload = fields.get("estimator")
    if isinstance(payload, Payload) and isinstance(estimator := payload.content, Described):
        plain = plain_estimator(estimator.path, estimator, lambda each: each.state)
        fields["estimator"] = payload if plain is None else checked(plain)


MIGRATIONS: dict[str, Callable[[dict[str, Any]], None]] = {"Classifier": _plain_classifier}
