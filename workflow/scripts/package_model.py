"""The script of the rule package_model."""

from typing import Any

from wearlab.stages import package

snakemake: Any
snakemake.params.job.run(package.run, snakemake.log[0], snakemake.threads)  # noqa: F821
