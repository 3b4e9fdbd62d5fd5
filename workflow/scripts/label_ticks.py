"""The script of the rule label_ticks."""

from typing import Any

from wearlab.stages import label

snakemake: Any
snakemake.params.job.run(label.run, snakemake.log[0], snakemake.threads)  # noqa: F821
