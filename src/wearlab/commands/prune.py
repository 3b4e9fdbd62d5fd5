"""Delete the cached work that no run in ./results was made from, and deleted runs in the index."""

import argparse

from wearlab.errors import WearlabError
from wearlab.files import remove


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.add_argument("-n", "--dry-run", action="store_true", help="only say what would go")


def run(arguments: argparse.Namespace) -> int:
    """Delete the folders, and say how much space that frees."""
    from wearlab.plan.graph import Plan
    from wearlab.plan.housekeeping import locked_results, remove_leftovers, unused_cache
    from wearlab.stages.job import CACHE

    if not CACHE.is_dir():
        raise WearlabError(f"There is no {CACHE} here. Go to the folder that you ran wearlab in.")
    with locked_results():
        folders = unused_cache()
        size = sum(file.stat().st_size for folder in folders for file in folder.rglob("*"))
        if not arguments.dry_run:
            remove_leftovers()
            for folder in folders:
                remove(folder)
            Plan.renew_index()
    verb = "Would delete" if arguments.dry_run else "Deleted"
    print(f"{verb} {len(folders)} unused cache entries, {size / 1e6:.1f} MB.")
    return 0
