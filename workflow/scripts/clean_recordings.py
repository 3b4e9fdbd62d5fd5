"""The script of the rule clean_recordings."""

from typing import Any

from wearlab.stages import clean

snakemake: Any
snakemake.params.job.run(clean.run, snakemake.log[0], snakemake.threads)  # noqa: F821
