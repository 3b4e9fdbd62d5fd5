"""Fetching a public data set, when the user asks for that."""

import sys
import time
import zipfile
import zlib
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path

import requests

from wearlab.errors import WearlabError
from wearlab.progress import track

_BLOCK_BYTES = 1 << 16
_TIMEOUT_S = 60


def download(
    url: str, path: Path, check: Callable[[Path], object], attempts: int = 5, pause_s: float = 2.0
) -> None:
    """Fetch a zip archive, resuming after a break, also one in an earlier call.

    Args:
        url: Where from.
        path: Where to. It appears only once `check` has passed.
        check: Reads the archive, and raises WearlabError if it is not the data set.
        attempts: How often to try.
        pause_s: The pause after the first attempt; later ones grow.
    """
    partial = path.with_suffix(f".part{path.suffix}")  # sources know an archive by its suffix
    path.parent.mkdir(parents=True, exist_ok=True)
    print(f"Downloading {url} to {path}", file=sys.stderr)
    for attempt in range(1, attempts + 1):
        try:
            _fetch_rest(url, partial)
            break
        except requests.RequestException as error:
            if attempt == attempts or _is_final(error):
                raise WearlabError(
                    f"{url} could not be downloaded ({error}). Run the command again to resume, "
                    f"or save the file as {path} yourself."
                ) from error
            print(f"  attempt {attempt} of {attempts} broke off; resuming", file=sys.stderr)
            time.sleep(pause_s * attempt)
    try:
        check(partial)
    except WearlabError as error:
        if _is_intact_zip(partial):  # The fault may lie in a setting, so spare a second download.
            raise WearlabError(
                f"{url} is not the data set that the config describes, and was kept as "
                f"{partial}: {error}"
            ) from error
        partial.unlink()
        raise WearlabError(f"{url} is not the data set, and was discarded: {error}") from error
    partial.replace(path)


def _fetch_rest(url: str, partial: Path) -> None:
    have = partial.stat().st_size if partial.exists() else 0
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
        if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # Nothing is left to fetch; the check tells whether the file is good.
        response.raise_for_status()
        resumed = response.status_code == HTTPStatus.PARTIAL_CONTENT
        blocks = -(-int(response.headers.get("Content-Length", 0)) // _BLOCK_BYTES)
        with partial.open("ab" if resumed else "wb") as file:
            for block in track(response.iter_content(_BLOCK_BYTES), "64 KiB blocks", blocks):
                file.write(block)


def _is_intact_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
        return False


def _is_final(error: requests.RequestException) -> bool:
    """Tell a refusal, which a retry will not change, from a passing fault."""
    status = getattr(error.response, "status_code", 0)
    return 400 <= status < 500 and status not in (408, 429)
