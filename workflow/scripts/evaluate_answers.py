"""The script of the rule evaluate_answers."""

from typing import Any

from wearlab.stages import evaluate

snakemake: Any
snakemake.params.job.run(evaluate.run, snakemake.log[0], snakemake.threads)  # noqa: F821
