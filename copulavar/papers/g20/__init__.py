"""Song, Liu and Sriboonchitta: factor copulas against vines, by group and period."""

from copulavar.papers.content import Paper
from copulavar.papers.g20.exhibits import LINKS, METHODS, figures, tables
from copulavar.papers.g20.judging import claims

PAPER = Paper(
    axes=3,
    needs={"fits": (["copulas"], list(LINKS)), "forecasts": (["backtest"], list(METHODS))},
    tables=tables,
    figures=figures,
    claims=claims,
)
