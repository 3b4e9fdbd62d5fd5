"""The script of the rule index_runs."""

from typing import Any

from wearlab.stages import index

snakemake: Any
snakemake.params.job.run(index.run, snakemake.log[0], snakemake.threads)  # noqa: F821
