"""The script of the rule search_settings."""

from typing import Any

from wearlab.stages import search

snakemake: Any
snakemake.params.job.run(search.run, snakemake.log[0], snakemake.threads)  # noqa: F821
