"""`copulas`: each copula on the whole sample, and how they compare."""

from typing import Any

from copulavar.config.schema import Config
from copulavar.stages.run import Built, Options, Run, parquet_files, run_stages
from copulavar.store.results import Results


def copulas(config: Config, **options: Any) -> Results:
    """Write each copula's estimates and tests, the pairs' dependence, and its change points."""
    return run_stages(config, Options(**options), "margins", "copulas")


def build(run: Run) -> Built:
    """Fit and compare the copulas on the whole sample."""
    from copulavar.analytics.copula_tables import whole_sample_tables

    tables, facts = whole_sample_tables(run.study)
    return Built(parquet_files(tables.items()), facts)
