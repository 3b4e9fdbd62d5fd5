"""The script of the rule track_runs."""

from typing import Any

from wearlab.stages import track

snakemake: Any
snakemake.params.job.run(track.run, snakemake.log[0], snakemake.threads)  # noqa: F821
