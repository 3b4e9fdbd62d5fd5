"""The script of the rule gather_shards."""

from typing import Any

from wearlab.stages import gather

snakemake: Any
snakemake.params.job.run(gather.run, snakemake.log[0], snakemake.threads)  # noqa: F821
