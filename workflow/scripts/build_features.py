"""The script of the rule build_features."""

from typing import Any

from wearlab.stages import features

snakemake: Any
snakemake.params.job.run(features.run, snakemake.log[0], snakemake.threads)  # noqa: F821
