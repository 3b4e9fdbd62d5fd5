"""The script of the rule fit_simple_rule."""

from typing import Any

from wearlab.stages import fit

snakemake: Any
snakemake.params.job.run(fit.run, snakemake.log[0], snakemake.threads)  # noqa: F821
