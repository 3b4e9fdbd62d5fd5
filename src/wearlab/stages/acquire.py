"""Read a data set, or simulate one and read that."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from wearlab.errors import WearlabError
from wearlab.files import write_json
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.stages.shelf import shelve


def run(job: Job, out: Path) -> None:
    """Save the labelled recordings, and apart from them those to submit answers for."""
    source = build(job.spec["source"])
    if job.spec["twin"]:
        with TemporaryDirectory() as folder:
            build(job.spec["twin"]).write(Path(folder))
            dataset = replace(source.load(Path(folder)), release="simulated")
    else:
        dataset = source.load(Path(job.facts["path"]))
    if not dataset.recordings:
        raise WearlabError(f"{job.facts['path']} holds no recording that data.source keeps.")
    cached.save_dataset(dataset, dataset.recordings, out)
    shelve(dataset.unlabelled, out / cached.UNLABELLED)
    details = {
        "release": dataset.release,
        "recordings": len(dataset.recordings),
        "people": len({recording.person for recording in dataset.recordings}),
        "seconds": sum(recording.end - recording.start for recording in dataset.recordings),
    }
    write_json(out / cached.DETAILS, details)
