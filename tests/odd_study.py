"""A small finished study whose classes and people have names that pages and stores dislike."""

import csv
from contextlib import chdir

from running import run_here

from wearlab.datasets.simulated.study_folder import SimulatedStudy

CLASSES = {
    "run": "<script>alert(1)</script>",
    "sit": 'sit "still" & ../wait',
    "stand": "立つ (50%)",
    "walk": "walk" * 80,
}
PERSON = "O'Neil <b>"
_EXPERIMENT = """\
# @package _global_
defaults:
  - activity
  - override /features: movement
  - override /learner: forest
  - override /stack: null
  - override /smooth: neighbours
about:
  title: Odd <i>names</i>
  published: {value: 0.625, source: A paper & its <authors>}
  caveats: [Mind the <gap>.]
data: {path: study}
split: {folds: {groups: 2}}
rule: {halves: {_target_: wearlab.learn.rules.Halves}}
learner: {forest: {trees: 3}}
search: {forest: {grid: {trees: [1, 2, 3]}}}
"""


def run_odd_study(folder):
    """Return the folders of the plain run and of one without smoothing."""
    study, experiments = folder / "study", folder / "config/experiment"
    study.mkdir()
    experiments.mkdir(parents=True)
    (experiments / "odd.yaml").write_text(_EXPERIMENT)
    SimulatedStudy(bouts=4).write(study)
    with (study / "labels.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    with (study / "labels.csv").open("w", encoding="utf-8", newline="") as file:
        names = CLASSES | {"p1": PERSON}
        csv.writer(file).writerows([names.get(cell, cell) for cell in row] for row in rows)
    with chdir(folder):
        runs = run_here("experiment=odd") + run_here("experiment=odd", "smooth.neighbours=null")
    return [folder / run for run in runs]
