"""Finding the recordings to predict, and dealing them into tasks."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.pipeline.driver import Pipeline
from wearlab.read.file import FileReader
from wearlab.read.inputs import Input, distinctly_named
from wearlab.sites import site_of

# Less than this is not worth a process. It is the same for any number of cores, so that the
# digits of the answers are too.
_TASK_BYTES = 8_000_000


def find_inputs(
    pipeline: Pipeline, paths: Iterable[Path], without: Iterable[Path]
) -> list[Input[Path]]:
    """Return the recordings at or under `paths`, each once and under a name of its own.

    A reader may say what they are with a method `find`. Otherwise a recording is a file, or a
    folder that has no folders in it.
    """
    paths = list({path.resolve(): path for path in paths}.values())
    reader = pipeline.reader
    if isinstance(reader, FileReader) and any(map(site_of, pipeline.sensors)):
        inputs = reader.find(paths, by_site=True)
    elif find := getattr(reader, "find", None):
        inputs = find(paths)
    else:
        leaves = [leaf for path in paths for leaf in _leaves(path)]
        inputs = [Input(p.resolve().name if p.is_dir() else p.stem, p) for p in leaves]
    unique = {each.path.resolve(): each for each in inputs}
    for output in without:
        unique.pop(output.resolve(), None)
    if not unique:
        raise WearlabError(f"{paths[0]} holds no recording.")
    return distinctly_named(list(unique.values()))


def with_companions(pipeline: Pipeline, path: Path) -> Input[Path] | None:
    """Return the recording that a path stands for, if the study's description adds files to it."""
    reader = pipeline.reader
    if not (isinstance(reader, FileReader) and getattr(reader, "files", None)):
        return None
    found = reader.find([path])
    if len(found) > 1:
        raise WearlabError(f"{path} holds {len(found)} recordings. Give them one at a time.")
    return found[0] if found and found[0].companions else None


def tasks_of(inputs: Iterable[Input[Path]]) -> Iterator[list[Input[Path]]]:
    """Yield the inputs in order, small ones together."""
    task, size = [], 0
    for each in inputs:
        task.append(each)
        files = each.path.iterdir() if each.path.is_dir() else [each.path, *each.companions]
        size += sum(file.stat().st_size for file in files if file.is_file())
        if size >= _TASK_BYTES:
            yield task
            task, size = [], 0
    yield from [task] if task else []


def _leaves(path: Path) -> list[Path]:
    folders = sorted(filter(Path.is_dir, path.glob("[!._]*"))) if path.is_dir() else []
    return [leaf for folder in folders for leaf in _leaves(folder)] or [path]
