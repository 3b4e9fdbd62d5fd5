"""Write one table over data sets and configs, with seeds folded and intervals against the best."""

import argparse
import sys
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.files import write_text
from wearlab.outputs import prepare_to_replace
from wearlab.plan.freshness import studies_changed
from wearlab.plan.summary import print_table
from wearlab.progress import say
from wearlab.report.comparison import differ_in_code, outdated_runs
from wearlab.report.result import METRICS, Result, read_results
from wearlab.report.table import FORMATS, ComparisonTable, data_name
from wearlab.stages.job import RESULTS, published_runs


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    about = "a run's folder, or a folder of runs; by default all in ./results on the current data"
    parser.add_argument("runs", type=Path, nargs="*", metavar="RUN", help=about)
    about = f"the file to write: {', '.join(FORMATS)}"
    parser.add_argument("-o", "--output", type=Path, metavar="TABLE", help=about)


def run(arguments: argparse.Namespace) -> int:
    """Print the table with a conclusion for each data set, and write it."""
    if (output := arguments.output) and (output.suffix.lower() not in FORMATS or output.is_dir()):
        raise WearlabError(f"-o {output}: name a file that ends in one of {', '.join(FORMATS)}.")
    results = _read(arguments.runs)
    outdated = outdated_runs(results, studies_changed(each.folder for each in results))
    if not arguments.runs:
        results = _without_superseded(results, outdated)
    table = ComparisonTable.of(results, outdated)
    if output:
        prepare_to_replace(output)
        write_text(output, FORMATS[output.suffix.lower()](table))
    cells = table.cells()
    print_table(sys.stdout, list(cells[0]), (list(row.values()) for row in cells))
    for name, standings in table.data_sets.items():
        if standings.comparisons:
            print(f"{name}: {standings.conclusion()}")
        runs = (run for each in standings.contenders for run in each.runs)
        if edited := next((run for run in runs if differ_in_code(run, standings.first)), None):
            say(f"The source code was edited between {standings.first.name} and {edited.name}.")
    if output:
        print(f"Wrote {output}")
    return 0


def _read(named: list[Path]) -> list[Result]:
    """Return the runs with a score; a damaged one is refused if it was named, or else noted."""
    if named:
        folders = {run.resolve(): run for path in named for run in _runs_in(path)}
        results = list(map(Result.read, folders.values()))
    else:
        results, problems = read_results(dict.fromkeys(str(r.parent) for r in published_runs()))
        say(*(f"Left out: {problem}" for problem in problems))
    say(*(f"Left out: {each.name} has no score." for each in results if not each.has_target))
    if not (scored := [each for each in results if each.has_target]):
        raise WearlabError(
            f"There is no scored run {'among these' if named else f'in ./{RESULTS}'}. Go to the "
            "folder that you ran wearlab in, or name the runs' folders."
        )
    return scored


def _runs_in(path: Path) -> list[Path]:
    for folder in (path, RESULTS / path):
        for depth in ("", "*/", "*/*/"):
            if found := sorted(folder.glob(depth + METRICS)):
                return [file.parent for file in found]
    raise WearlabError(f"{path} is no run's folder, and holds none: there is no {METRICS}.")


def _without_superseded(results: list[Result], outdated: set[Result]) -> list[Result]:
    """Leave out the runs on a study's earlier state, if any run is on its current one."""
    current = {data_name(each) for each in results if each not in outdated}
    gone = [each for each in results if each in outdated and data_name(each) in current]
    say(*(f"Left out, as its study has changed since: {each.metrics['command']}" for each in gone))
    return [each for each in results if each not in gone]
