"""Writing small studies, and reading their labels back."""

from wearlab.clean.timestamps import RepairTimestamps
from wearlab.study.folder import StudyFolder


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder


def load(folder, files, **settings):
    return StudyFolder(**settings).load(write(folder, files))


def spans_of(recording):
    """Each annotator's spans after cleaning."""
    return [
        list(zip(own.starts.round(6), own.ends.round(6), own.labels, strict=True))
        for own in RepairTimestamps().clean(recording)[0].annotations["activity"]
    ]
