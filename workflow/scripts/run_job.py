"""The script of every rule: the job names its stage, which is a module of wearlab.stages."""

from typing import Any

snakemake: Any
snakemake.params.job.run(snakemake.log[0], snakemake.threads)  # noqa: F821
