"""`prepare`: returns, their statistics, and what the checks found."""

from typing import Any

from copulavar.atomic import write_atomically
from copulavar.config.schema import Config
from copulavar.market.market import UnusableDataError
from copulavar.stages.run import Built, Options, Run, opened, parquet_files, run_stages
from copulavar.store.folder import as_bytes
from copulavar.store.results import Results


def prepare(config: Config, **options: Any) -> Results:
    """Write returns, descriptives and data_issues."""
    try:
        return run_stages(config, Options(**options))
    except UnusableDataError as error:
        with opened(config, Options()) as run:
            # The last good results keep their own list.
            taken = run.folder.manifest.get("stages")
            path = (run.folder.private if taken else run.folder.path) / "data_issues.parquet"
            write_atomically(path, as_bytes(error.issues))
        raise UnusableDataError(f"{error} All findings are in {path}.", error.issues) from None


def build(run: Run) -> Built:
    """Tabulate the returns, their statistics and the checks' findings."""
    from copulavar.evaluation.diagnostics import describe_returns

    market = run.study.market
    returns = market.returns.rename_axis(index="date", columns=None).reset_index()
    tables = {
        "returns": returns.astype({"date": "datetime64[ns]"}),
        "descriptives": describe_returns(market.returns, run.config.diagnostics.lags),
        "data_issues": market.issues,
    }
    return Built(parquet_files(tables.items()), run.study.facts())
