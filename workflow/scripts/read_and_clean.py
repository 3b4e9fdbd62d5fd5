"""The script of the rule read_and_clean."""

from typing import Any

from wearlab.stages import clean

snakemake: Any
snakemake.params.job.run(clean.run, snakemake.log[0], snakemake.threads)  # noqa: F821
