"""`margins`: each asset's margin on the whole sample."""

from typing import Any

from copulavar.config.schema import Config
from copulavar.stages.run import Built, Options, Run, parquet_files, run_stages
from copulavar.store.results import Results


def margins(config: Config, **options: Any) -> Results:
    """Write margins, margin_fits, residuals and multivariate_arch, from the whole sample."""
    return run_stages(config, Options(**options), "margins")


def build(run: Run) -> Built:
    """Fit and test the margins on the whole sample."""
    from copulavar.analytics.margin_tables import whole_sample_tables

    tables, warnings = whole_sample_tables(run.study)
    return Built(parquet_files(tables.items()), {"warnings": warnings})
