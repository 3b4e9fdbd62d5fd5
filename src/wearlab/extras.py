"""Parts that need one of wearlab's optional extras."""

from importlib.util import find_spec

from wearlab.errors import WearlabError
from wearlab.parts import REQUIRES


class MissingExtraError(WearlabError):
    """A part needs a package that is not installed."""


def require_extras(part: object) -> None:
    """Refuse a part, or its class, whose `requires` (module: extra) names an absent module.

    Only the class is asked: a file sets an object's attributes, and `find_spec` may import.
    """
    cls = part if isinstance(part, type) else type(part)
    for module, extra in REQUIRES.of(cls).items():
        if find_spec(module) is None:
            raise MissingExtraError(
                f"{module} is not installed. In wearlab's folder, run: pip install '.[{extra}]'"
            )
