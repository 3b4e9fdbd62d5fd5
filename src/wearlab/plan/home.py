"""Where the workflow, its configs and the public data sets lie."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
HOME = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]


def config_folders() -> list[Path]:
    """Return the folders to look for configs in: the user's `./config` first, then wearlab's."""
    folders = dict.fromkeys([Path("config").resolve(), HOME / "config"])
    return [folder for folder in folders if folder.is_dir()]


def options_of(group: str) -> list[str]:
    """Return the names of a config group's files."""
    files = [file for folder in config_folders() for file in (folder / group).glob("*.yaml")]
    return sorted({file.stem for file in files})


def file_of(group: str, option: str) -> Path | None:
    """Return the file of a group that has this name, the user's before wearlab's."""
    files = (folder / group / f"{option}.yaml" for folder in config_folders())
    return next((file for file in files if file.is_file()), None)


def data_folder() -> Path:
    """Return where the public data sets are looked for."""
    return Path(os.environ.get("WEARLAB_DATA") or "resources").expanduser()
