from collections import Counter

import numpy as np
import pytest

from wearlab.datasets.phone import PhoneStudy
from wearlab.datasets.simulated.phone import SimulatedPhones
from wearlab.errors import WearlabError


def test_the_twin_is_seeded_and_reads_like_the_study(tmp_path):
    def first(folder, seed):
        SimulatedPhones(people=1, seconds=4, seed=seed).write(tmp_path / folder)
        return PhoneStudy().load(tmp_path / folder).recordings[0]

    one, again, other = first("a", 0), first("b", 0), first("c", 1)
    assert (one.name, one.person, one.subset) == ("sim1-dancing-v0", "sim1", "training")
    assert one.annotations["activity"][0].labels.tolist() == ["dancing"]
    assert one.end == pytest.approx(4, abs=0.05)
    angles = [each.streams["orientation"].values for each in (one, again, other)]
    assert np.array_equal(angles[0], angles[1])
    assert not np.array_equal(angles[0], angles[2])


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(WearlabError, match="has no files like"):
        PhoneStudy().load(tmp_path)


def test_the_real_study_has_its_people_and_no_table(real_data):
    recordings = PhoneStudy().load(real_data / "phone.zip").recordings
    assert Counter(each.subset for each in recordings) == {"training": 22, "validation": 12}
    people = {each.person for each in recordings}
    assert people == {"andy", "audun", "bjorn", "caroline", "jan", "svein"}
    assert {each.streams["orientation"].unit for each in recordings} == {"deg"}
