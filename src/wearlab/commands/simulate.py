"""Write a small simulated study into a new folder, to try wearlab without data of your own."""

import argparse
import shlex
from pathlib import Path

from wearlab.datasets.simulated import MARK
from wearlab.errors import WearlabError

_KINDS = {
    "activity": "four people who sit, stand, walk and run, as CSV files",
    "cohort": "three people who wear a device on the wrist for 40 hours, as Axivity files",
    "days": "two people who wear a device on the wrist for 79 hours, as Axivity files",
    "phone": "four people who sit, walk and dance with a phone in the pocket, as CSV files",
    "outcome": "24 short walks of controls and patients, and participants.csv with group and age",
    "regression": "six runners with optical sensors on the wrist, and their heart rates, as CSV",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    kinds = "; ".join(f"{name}: {about}" for name, about in _KINDS.items())
    parser.add_argument("experiment", choices=_KINDS, help=kinds)
    parser.add_argument("folder", type=Path, metavar="FOLDER")


def run(arguments: argparse.Namespace) -> int:
    """Write the recordings, with any labels."""
    from wearlab.datasets.simulated.cohort import SimulatedCohort
    from wearlab.datasets.simulated.days import SimulatedDays
    from wearlab.datasets.simulated.phone import SimulatedPhones
    from wearlab.datasets.simulated.pulse import SimulatedPulse
    from wearlab.datasets.simulated.study_folder import SimulatedStudy
    from wearlab.datasets.simulated.walkers import SimulatedWalkers

    experiment, folder = arguments.experiment, arguments.folder
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise WearlabError(f"{folder} is there already. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARK).write_text("Delete this file if you put real recordings here.\n", "utf-8")
    if experiment == "cohort":
        SimulatedCohort(people=3, hours=40, rate_hz=25, bout_s=1200).write_devices(folder)
    elif experiment == "days":
        SimulatedDays(hours=79).write(folder)
    elif experiment == "phone":
        SimulatedPhones().write(folder)
    elif experiment == "outcome":
        SimulatedWalkers().write(folder)
    elif experiment == "regression":
        SimulatedPulse().write(folder)
    else:
        SimulatedStudy().write(folder)
    print(f"{folder} holds SIMULATED data: {_KINDS[experiment]}.")
    print(f"Next: wearlab run experiment={experiment} {shlex.quote(f'data.path={folder}')}")
    return 0
