"""The script of the rule acquire_data."""

from typing import Any

from wearlab.stages import acquire

snakemake: Any
snakemake.params.job.run(acquire.run, snakemake.log[0], snakemake.threads)  # noqa: F821
