"""What a job has cost."""

from pathlib import Path

import psutil


def usage() -> dict[str, float]:
    """Return the processor time and peak memory of this process and its workers."""
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    seconds = megabytes = 0.0
    for process in processes:
        try:
            seconds += sum(process.cpu_times()[:2])
            megabytes += _peak_bytes(process) / 1e6
        except (psutil.Error, OSError):
            continue
    return {"cpu_seconds": round(seconds, 2), "peak_mb": round(megabytes)}


def _peak_bytes(process: psutil.Process) -> int:
    """Return the high-water mark where the system keeps one, else the present size."""
    status = Path(f"/proc/{process.pid}/status")
    for line in status.read_text().splitlines() if status.exists() else ():
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024
    return process.memory_info().rss
