"""The script of the rule split_clips."""

from typing import Any

from wearlab.stages import split

snakemake: Any
snakemake.params.job.run(split.run, snakemake.log[0], snakemake.threads)  # noqa: F821
