"""The script of the rule write_report."""

from typing import Any

from wearlab.stages import report

snakemake: Any
snakemake.params.job.run(report.run, snakemake.log[0], snakemake.threads)  # noqa: F821
