"""The data, and the margins and copulas on the whole sample."""

from collections.abc import Iterator

import pandas as pd

from copulavar.report import drawing
from copulavar.report.content import ReportContent
from copulavar.report.formats import short
from copulavar.report.latex.parts import FIGURE_WIDTH, PaperFigure, figures, frame_of
from copulavar.report.paper_tables import PaperTable
from copulavar.wording import listed

_MOST_PANELS = 12
_MOST_PARAMETERS = 100


def descriptives(content: ReportContent) -> Iterator[PaperTable]:
    """Yield each series' moments and tests."""
    rows = content.rows("descriptives")
    scale = rows["asset"].isin(content.in_money).map({True: 1, False: 100})
    sizes = {"mean": "Mean", "std": "Std. dev.", "min": "Min.", "max": "Max."}
    tests = {"jarque_bera_p": "JB p", "ljung_box_p": "LB p", "arch_lm_p": "ARCH p"}
    columns = {
        "Series": rows["asset"],
        "N": rows["n"],
        **{header: figures(scale * rows[name]) for name, header in sizes.items()},
        "Skewness": figures(rows["skewness"], "z.2f"),
        "Ex. kurt.": figures(rows["excess_kurtosis"], "z.2f"),
        **{header: figures(rows[name]) for name, header in tests.items()},
    }
    note = "Log returns in percent, and changes of rates in percentage points."
    if content.in_money:
        note += f" Changes of price for {listed(content.in_money)}."
    note += f" JB is Jarque and Bera's test; Ljung-Box and ARCH-LM have {_lags(content)} lags."
    yield PaperTable("descriptives", "Descriptive statistics", frame_of(columns), note=note)


def _lags(content: ReportContent) -> int:
    return content.manifest["config"]["diagnostics"]["lags"]


def returns(content: ReportContent) -> Iterator[PaperFigure]:
    """Yield a plot of each series' moves."""
    rows = content.rows("returns")
    every = list(rows.columns[1:])
    names = every[:_MOST_PANELS]
    figure, panels = drawing.panels("", len(names), min(len(names), 2), 1.4, FIGURE_WIDTH)
    for axes, name in zip(panels, names, strict=True):
        is_money = name in content.in_money
        axes.plot(rows["date"], rows[name] * (1 if is_money else 100), linewidth=0.4)
        axes.set(title=short(name, 40), ylabel="Change" if is_money else "%")
        drawing.date_axis(axes)
    some = f" of the first {len(names)} series" if len(names) < len(every) else ""
    yield PaperFigure(
        "returns", f"Log returns, or changes for rates,{some or ' by series'}", figure
    )


def _margin_sets(content: ReportContent) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield each set of margins' file suffix, its words for a title, and its fits."""
    groups = content.rows("margin_fits").groupby("margins", sort=False)
    for number, (label, fits) in enumerate(groups, 1):
        yield (f"-{number}", f" ({label})", fits) if groups.ngroups > 1 else ("", "", fits)


def margins(content: ReportContent) -> Iterator[PaperTable]:
    """Yield each margin's fit and residual tests."""
    for suffix, whose, fits in _margin_sets(content):
        columns = {
            "Series": fits["asset"],
            "Model": fits["model"],
            "Tails": fits["tails"],
            "Log-lik.": figures(fits["loglik"], ".1f"),
            "BIC": figures(fits["bic"], ".1f"),
            "Persistence": figures(fits["persistence"]),
            "LB p": figures(fits["ljung_box_p"]),
            "ARCH p": figures(fits["arch_lm_p"]),
            "Status": fits["status"],
        }
        note = (
            "Likelihoods are of returns as fractions. The tests are of the standardised residuals, "
            f"with {_lags(content)} lags."
        )
        if fits["status"].str.contains("short_history").any():
            note += " A series with a short history is fitted in part to a SIMULATED past."
        title = f"Margins on the whole sample{whose}"
        yield PaperTable(f"margins{suffix}", title, frame_of(columns), note=note)


def margin_parameters(content: ReportContent) -> Iterator[PaperTable]:
    """Yield the margins' estimates with their standard errors, a few series to a table."""
    across = 8
    for suffix, whose, fits in _margin_sets(content):
        rows, assets = content.rows("margins", margins=fits["margins"].iloc[0]), list(fits["asset"])
        for start in range(0, min(len(assets), 3 * across), across):
            names = assets[start : start + across]
            lines = []
            for parameter, own in rows[rows["asset"].isin(names)].groupby("parameter", sort=False):
                own = own.set_index("asset").reindex(names)
                style = "z.2e" if own["estimate"].abs().max() < 0.005 else "z.3f"
                style = ".0f" if str(parameter).endswith("_count") else style
                lines.append([parameter, *figures(own["estimate"], style)])
                if own["std_error"].notna().any():
                    lines.append(["(s.e.)", *figures(own["std_error"], style)])
            note = "For returns as fractions. Lower and upper are the Pareto tails, if any."
            if len(assets) > 3 * across:
                note += f" margins.parquet has all {len(assets):,} series."
            frame = pd.DataFrame(lines, columns=["Parameter", *names], dtype=object)
            name = f"margin-parameters{suffix}" + (f"-from-{start + 1}" if start else "")
            yield PaperTable(name, f"The margins' estimates{whose}", frame, note=note)


def copulas(content: ReportContent) -> Iterator[PaperTable]:
    """Yield each copula's likelihood and information criteria."""
    if (rows := content.rows("copula_fits")).empty:
        return
    columns = {
        "Model": rows["model"],
        "Copula": rows["copula"],
        "Margins": rows["margins"],
        "Fit": rows["fit"].str.upper(),
        "Parameters": rows["n_params"],
        "Log-lik.": figures(rows["loglik"], ".1f"),
        "AIC": figures(rows["aic"], ".1f"),
        "BIC": figures(rows["bic"], ".1f"),
    }
    note = "Likelihoods compare only between models with the same margins and the same fit."
    yield PaperTable("copulas", "Copulas on the whole sample", frame_of(columns), note=note)


def copula_parameters(content: ReportContent) -> Iterator[PaperTable]:
    """Yield each copula's estimates. Models that share them share a table."""
    if (every := content.rows("copula_parameters")).empty:
        return
    alike: dict[str, list[str]] = {}
    for model, rows in every.groupby("model", sort=False):
        alike.setdefault(rows.drop(columns="model").to_json(orient="values"), []).append(str(model))
    for number, models in enumerate(alike.values(), 1):
        own = content.rows("copula_parameters", model=models[0])
        rows = own.head(_MOST_PARAMETERS)
        columns = {
            "Series": [
                " | ".join(filter(None, [listed(row.variables, 4) or "all", listed(row.given, 4)]))
                for row in rows.itertuples()
            ],
            "Family": [
                f"{row.family} {row.rotation}" if row.rotation else row.family
                for row in rows.itertuples()
            ],
            "Parameter": rows["parameter"],
            "Estimate": figures(rows["estimate"]),
            "Std. error": figures(rows["std_error"]),
            "Tau": figures(rows["tau"]),
            "Lower tail": figures(rows["lower_tail"]),
            "Upper tail": figures(rows["upper_tail"]),
        }
        note = "Series after a bar are conditioned on. A number after a family is its rotation."
        if any(content.settings_of(model).get("dynamic") for model in models):
            note += " A parameter that moves is given for the day after the sample."
        if len(own) > len(rows):
            note += f" copula_parameters.parquet has all {len(own):,} estimates."
        title = f"The copula of {listed(models, 4)}"
        yield PaperTable(f"copula-parameters-{number}", title, frame_of(columns), note=note)
