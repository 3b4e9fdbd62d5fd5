import numpy as np
import pytest

from wearlab import Recording, Stream, WearlabError


def test_code_for_one_sensor_finds_a_stream_in_a_study_of_several_sites():
    ankle, wrist = (Stream(np.zeros(1), np.zeros((1, 3))) for _ in range(2))
    recording = Recording("a", {"wrist/acceleration": wrist, "ankle/acceleration": ankle}, 0, 1)
    assert recording.stream("acceleration") is ankle
    with pytest.raises(WearlabError, match="a has no gyroscope data"):
        recording.stream("gyroscope")
