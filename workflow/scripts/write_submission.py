"""The script of the rule write_submission."""

from typing import Any

from wearlab.stages import submit

snakemake: Any
snakemake.params.job.run(submit.run, snakemake.log[0], snakemake.threads)  # noqa: F821
