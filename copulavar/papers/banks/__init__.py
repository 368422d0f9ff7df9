"""Sampid and Hasim: elliptical and Archimedean copulas for each country's banks."""

from copulavar.papers.banks.exhibits import COPULAS, KINDS, WINDOWS, figures, tables
from copulavar.papers.banks.judging import claims
from copulavar.papers.content import Paper

PAPER = Paper(
    axes=2,
    needs={
        "fits": (["copulas"], list(COPULAS)),
        **dict.fromkeys(WINDOWS, (["backtest"], KINDS)),
    },
    tables=tables,
    figures=figures,
    claims=claims,
)
