"""No change strands a name or a field that a release has used in a model file or a config."""

import ast
import dataclasses
from collections import defaultdict
from pathlib import Path

import pytest
from running import ROOT

from wearlab import store
from wearlab.label.ticks import Windows
from wearlab.parts import build, locate
from wearlab.store.names import current_path, path_of, stable_names

PARTS = Path(__file__).with_name("parts.txt").read_text()
LINES = [line.split() for line in PARTS.splitlines() if not line.startswith("#")]
RELEASED = defaultdict(set)  # by where each class is now
for name, *own in LINES:
    RELEASED[current_path(name)].update(own)


@pytest.mark.parametrize("name", dict.fromkeys(line[0] for line in LINES))
def test_a_released_part_keeps_its_name_and_fields_and_new_fields_have_defaults(name):
    cls = locate(name)
    assert path_of(cls) == current_path(name), "add the move to store/names.txt"
    fields = {field.name: field for field in dataclasses.fields(cls)}
    released = RELEASED[current_path(name)]
    assert released <= fields.keys()
    new = [fields[each] for each in fields.keys() - released]
    kept = [field for field in new if field.init or issubclass(cls, store.Storable)]
    assert not [field.name for field in kept if field.default is field.default_factory]


def test_every_class_that_can_be_saved_has_one_stable_name():
    for path in stable_names():
        assert path_of(locate(path)) == path
    bases = {"Storable", *(path.rpartition(".")[2] for path in stable_names())}
    for file in (ROOT / "src").rglob("*.py"):
        module = ".".join(file.relative_to(ROOT / "src").with_suffix("").parts)
        for node in ast.parse(file.read_text()).body:
            if isinstance(node, ast.ClassDef) and bases & set(map(ast.unparse, node.bases)):
                assert f"{module.removesuffix('.__init__')}.{node.name}" in stable_names()
    lines = (ROOT / "src/wearlab/store/names.txt").read_text().splitlines()
    names = [line.split()[0] for line in lines if line and not line.startswith("#")]
    assert len(names) == len(set(names))
    assert len([name for name in names if "." not in name]) == len(stable_names())


def test_a_file_names_no_module_of_wearlab(tmp_path):
    store.save(Windows(), tmp_path / "part")
    assert b"wearlab" not in (tmp_path / "part").read_bytes()


def test_a_former_target_builds_the_class_that_moved():
    assert build({"_target_": "wearlab.learn.search.Grid", "grid": {"a": [1]}}).candidates()
