"""Predicting many inputs, of which some may be bad."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from wearlab.errors import WearlabError
from wearlab.model.pipeline import Answer, answer_pieces
from wearlab.model.saved import Model
from wearlab.parts import Reader
from wearlab.read.inputs import Input, distinctly_named
from wearlab.recording import Recording

# Takes a message, and whether it means that an input has no answer.
Report: TypeAlias = Callable[[str, bool], None]

_BATCH_S = 3_000  # short recordings go together, since each call to a learner costs time


def find_inputs(reader: Reader, paths: Iterable[Path], without: Path) -> list[Input[Path]]:
    """Return the recordings at or under `paths`, each once and under a name of its own.

    A reader may say what they are with a method `find`. Otherwise a recording is a file, or a
    folder that has no folders in it.
    """
    paths = list({path.resolve(): path for path in paths}.values())
    if find := getattr(reader, "find", None):
        inputs = find(paths)
    else:
        leaves = [leaf for path in paths for leaf in _leaves(path)]
        inputs = [Input(p.resolve().name if p.is_dir() else p.stem, p) for p in leaves]
    unique = {each.path.resolve(): each for each in inputs}
    unique.pop(without.resolve(), None)
    if not unique:
        raise WearlabError(f"{paths[0]} holds no recording.")
    return distinctly_named(list(unique.values()))


def answer_inputs(
    model: Model, inputs: Iterable[Input[Path]], options: dict[str, Any], report: Report
) -> Iterator[Answer]:
    """Yield the answers in order, and report what was repaired and what gave none."""
    batch: list[list[Recording]] = []
    for each in inputs:
        try:
            own: dict[str, Any] = options | (
                {"companions": each.companions} if each.companions else {}
            )
            batch.append(model.pieces(each.path, each.name, **own))
        except (WearlabError, OSError) as error:
            report(str(error), True)
            continue
        if not batch[-1]:
            report(f"{each.name}: the model found nothing to answer for; see --between.", False)
        for note in dict.fromkeys(note for piece in batch[-1] for note in piece.notes):
            report(f"{each.name}: {note}", False)
        if sum(piece.end - piece.start for pieces in batch for piece in pieces) >= _BATCH_S:
            yield from _answer(model, batch, report)
            batch = []
    yield from _answer(model, batch, report)


def _answer(model: Model, batch: list[list[Recording]], report: Report) -> list[Answer]:
    def one_by_one() -> list[Answer]:
        """Tell which recording a fault or a warning is about."""
        return [answer for own in batch for answer in _answer(model, [own], report)]

    pieces = [piece for own in batch for piece in own]
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            answers = answer_pieces(model.pipeline, model.ensembles, pieces)
    except WearlabError as error:
        if len(batch) > 1:
            return one_by_one()
        report(str(error), True)
        return []
    remarks = dict.fromkeys(str(each.message) for each in caught if each.category is UserWarning)
    if remarks and len(batch) > 1:
        return one_by_one()
    for remark in remarks:
        report(f"{pieces[0].name}: {remark}", False)
    return answers


def _leaves(path: Path) -> list[Path]:
    folders = sorted(filter(Path.is_dir, path.glob("[!._]*"))) if path.is_dir() else []
    return [leaf for folder in folders for leaf in _leaves(folder)] or [path]
