"""latex/main.tex, and the files that it takes in.

A new table or figure is a function and a line in SECTIONS. The function yields a PaperTable or a
PaperFigure for each that it has, and nothing if its data is absent. All text is plain, and is
escaped here.
"""

from collections.abc import Callable, Iterable

from copulavar.report import drawing
from copulavar.report.content import ReportContent
from copulavar.report.latex import backtests, dependence, fits, grid, portfolios
from copulavar.report.latex.parts import PaperFigure
from copulavar.report.paper_tables import PaperTable, as_csv, as_latex_floats, latex_text
from copulavar.wording import counted

Exhibits = Callable[[ReportContent], Iterable[PaperTable | PaperFigure]]
SECTIONS: dict[str, list[Exhibits]] = {
    "Data": [
        fits.descriptives,
        fits.returns,
    ],
    "Margins": [
        fits.margins,
        fits.margin_parameters,
    ],
    "Dependence": [
        fits.copulas,
        fits.copula_parameters,
        dependence.goodness_of_fit,
        dependence.change_points,
        dependence.log_scores,
        dependence.daily,
    ],
    "Backtests": [
        backtests.coverage,
        backtests.scores,
        backtests.flags,
        backtests.var,
        backtests.cumulative_loss,
    ],
    "CoVaR": [
        dependence.covar,
        dependence.covar_plot,
    ],
    "Sub-periods and variants": [
        backtests.periods,
        grid.variants,
    ],
    "Portfolios": [
        portfolios.performance,
        portfolios.wealth,
        portfolios.chosen_weights,
    ],
}

_SIMULATED = "SIMULATED data"
_MOST_WARNINGS = 20
_MAIN = r"""\documentclass{article}
\usepackage[a4paper,margin=20mm]{geometry}
\usepackage{booktabs,graphicx}
\setlength{\emergencystretch}{3em}
\begin{document}
\begin{center}\Large %s\end{center}

%s

\end{document}
"""
_FIGURE = r"""\begin{figure}[!htbp]
\centering
\includegraphics[width=\linewidth,height=0.85\textheight,keepaspectratio]{figures/%s.pdf}
\caption{%s}\label{fig:%s}
\end{figure}"""


def latex_files(content: ReportContent) -> dict[str, str | bytes]:
    """Return main.tex, then every table and figure, by their paths in the results folder."""
    label = _SIMULATED if content.simulated else ""
    files: dict[str, str | bytes] = {}
    sections = []
    with drawing.styled():
        for title, makers in SECTIONS.items():
            exhibits = (each for make in makers for each in make(content))
            if body := [_written(each, label, files) for each in exhibits]:
                sections.append("\n".join([rf"\section{{{latex_text(title)}}}", *body]))
    heading = latex_text(f"{content.name} ({label})" if label else content.name)
    body = [*map(latex_text, _introduction(content)), "\n\\clearpage\n\n".join(sections)]
    files = {"main.tex": _MAIN % (heading, "\n\n".join(body))} | files
    return {f"latex/{name}": file for name, file in files.items()}


def _written(exhibit: PaperTable | PaperFigure, label: str, files: dict[str, str | bytes]) -> str:
    """Add an exhibit's files, and return the LaTeX that takes it in."""
    if isinstance(exhibit, PaperTable):
        path = f"tables/{exhibit.number}"
        files[f"{path}.tex"] = as_latex_floats(exhibit, label)
        files[f"{path}.csv"] = as_csv(exhibit, label)
        return rf"\input{{{path}}}"
    for suffix, image in drawing.rendered(exhibit.figure, label).items():
        files[f"figures/{exhibit.name}.{suffix}"] = image
    caption = latex_text(f"{exhibit.caption}. {label}".strip())
    return _FIGURE % (exhibit.name, caption, exhibit.name)


def _introduction(content: ReportContent) -> list[str]:
    """Return paragraphs on the data, the backtest's design and the run's warnings."""
    data, settings = content.data, content.manifest["config"]["backtest"]
    dates = content.rows("forecasts")["date"]
    window = "an expanding window of at least" if settings["expanding"] else "a rolling window of"
    source = data["source"].replace("\\", "/").rpartition("/")[2]
    paragraphs = [
        f"The data are {counted(data['returns'], 'return')} of "
        f"{counted(len(data['assets']), 'series')}, {data['first']} to {data['last']}, from "
        f"{source}. {data['credit']}".strip(),
        f"The backtest forecasts {counted(dates.nunique(), 'day')}, {dates.min():%Y-%m-%d} to "
        f"{dates.max():%Y-%m-%d}, on {window} {settings['window']:,} days. Models are estimated "
        f"every {counted(settings['refit_every'], 'day')} and selected every "
        f"{settings['select_every']:,}, with batches of {settings['scenarios']:,} scenarios and "
        f"the seed {settings['seed']}.",
        *(f"Warning: {warning}" for warning in content.warnings[:_MOST_WARNINGS]),
    ]
    if more := len(content.warnings[_MOST_WARNINGS:]):
        paragraphs.append(f"manifest.json has {counted(more, 'more warning')}.")
    return paragraphs
