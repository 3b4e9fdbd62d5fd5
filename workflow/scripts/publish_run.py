"""The script of the rule publish_run."""

from typing import Any

from wearlab.stages import publish

snakemake: Any
snakemake.params.job.run(publish.run, snakemake.log[0], snakemake.threads)  # noqa: F821
