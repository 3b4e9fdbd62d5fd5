"""What a phone may say over its WebSocket, as JSON; docs/live.md has the whole protocol."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, TypeAdapter, ValidationError

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.recording import Recording, Stream

MAX_MESSAGE_BYTES = 64 << 10
MAX_ROWS = 300

_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=40)]
_Time = Annotated[float, Field(ge=0, le=1e6)]
_Value = Annotated[float, Field(ge=-1e4, le=1e4)]


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Hello(_Message):
    """Opens or resumes the take with this random name; without an activity nothing is saved."""

    type: Literal["hello"]
    take: Annotated[str, StringConstraints(pattern="^[0-9a-f]{16}$")]
    person: _Name
    activity: _Name | None = None


class Samples(_Message):
    """Rows of seconds since the first; alpha, beta and gamma in degrees; x, y and z in m/s²."""

    type: Literal["samples"]
    rows: Annotated[
        list[tuple[_Time, _Value, _Value, _Value, _Value, _Value, _Value]],
        Field(min_length=1, max_length=MAX_ROWS),
    ]


class End(_Message):
    """All samples have been sent."""

    type: Literal["end"]


Message: TypeAlias = Hello | Samples | End
_MESSAGES: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="type")])


def parse(text: str) -> Message:
    """Return a checked message."""
    try:
        return _MESSAGES.validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise WearlabError(f"Bad message {where}: {first['msg']}."[:200]) from error


def as_recording(name: str, rows: Floats) -> Recording:
    """Return rows as `Samples` has them as a recording that ends with the last one."""
    times = rows[:, 0]
    streams = {
        "acceleration": Stream(times, rows[:, 4:], unit="m/s^2", gravity=True),
        "orientation": Stream(times, rows[:, 1:4], ("alpha", "beta", "gamma"), "deg"),
    }
    return Recording(name, streams, float(times[0]), float(times[-1]))
