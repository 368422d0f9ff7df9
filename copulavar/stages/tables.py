"""`tables`: a paper's runs, then its tables and figures."""

from typing import Any

from copulavar.config.paper_runs import Plan, planned_runs
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.stages.fingerprints import digest, input_files, plan_digest
from copulavar.stages.run import Options, opened, run_stages
from copulavar.stages.variants import run_plan
from copulavar.store.results import Results


def tables(config: Config, **keywords: Any) -> Results:
    """Do the runs of the config's `paper:` section, and write the paper's tables and figures.

    Without a paper's name the runs are a grid, and `variants` sets their backtests side by side.
    """
    options = Options(**keywords)
    if config.paper is None:
        raise InputError(
            f"{config.path} has no paper section. Name one of the configs in configs/papers, or "
            "add a grid such as paper: {variants: [backtest.window: [500, 1000]]}."
        )
    if config.paper.name is None:
        return run_stages(config, options, "variants")
    name, plan = config.paper.name, planned_runs(config)
    _require_data(plan)
    key = digest(name, plan_digest(plan))
    with opened(config, options) as run:
        if options.force or not run.folder.is_current("tables", key):
            # Imported late, so that a run with nothing to do loads no plotting code.
            from copulavar.analytics.paper_extras import extra_tables
            from copulavar.papers.content import Runs
            from copulavar.papers.outputs import paper_outputs

            _require_runs(config, plan)
            results = run_plan(plan, run)
            extras = {names: extra_tables(name, each) for names, each in plan.items()}
            changed = [override.partition("=")[0] for override in config.overrides]
            outputs = paper_outputs(name, Runs(results, extras), changed)
            facts = {
                "paper": name,
                "label": outputs.label,
                "claims": {claim.statement: claim.verdict for claim in outputs.claims},
            }
            run.folder.stage("tables", key, outputs.files, facts)
            simulated = any(each.simulated for each in results.values())
            run.folder.publish(run.header(simulated), run.keys | {"tables": key})
        return Results(config.folder, run.folder.manifest)


def _require_data(plan: Plan) -> None:
    for each in plan.values():
        for path in input_files(each.config):
            if not path.exists():
                wanted = each.config.data.source if path == each.config.data.stand_in else path
                raise InputError(
                    f"{wanted} does not exist. Run `make data` to build the papers' prices, or put "
                    "your own file there."
                )


def _require_runs(config: Config, plan: Plan) -> None:
    """Refuse variants that lack what the paper's tables read, before time is spent on them."""
    from copulavar.papers.outputs import paper_named

    assert config.paper and config.paper.name
    paper, key = paper_named(config.paper.name), ("paper", "variants")
    example = f"see configs/papers/{config.paper.name}.yaml"
    if len(config.paper.variants) != paper.axes or paper.needs.keys() - config.paper.variants[-1]:
        raise config.refusal(
            key,
            f"this paper needs a list of {paper.axes}, whose last entry has "
            f"{', '.join(paper.needs)}; {example}.",
        )
    for names, each in plan.items():
        stages, models = paper.needs.get(names[-1], ((), ()))
        if lacking := [stage for stage in stages if stage not in each.stages]:
            raise config.refusal(key, f"{names[-1]} must run {lacking[0]}; {example}.")
        if set(models) - each.config.models.keys():
            raise config.refusal(
                key, f"{names[-1]} needs models named {', '.join(models)}; {example}."
            )
        if each.config.data.assets and len(each.config.data.assets) < 2:
            raise config.refusal(("data", "assets"), "a copula needs two assets; list more.")
