"""A SIMULATED market whose last prices are round, and running a file of positions on it."""

import logging
from contextlib import contextmanager

import numpy as np
import pandas as pd
import yaml

from copulavar import load_config, stages

DAYS = pd.bdate_range(end="2024-06-28", periods=160, name="date")
LAST = {"AAA": 50.0, "BBB": 20.0, "USD": 88.0, "CASH": 55.0, "NOTE": 98.5}


def walk(last, seed, volatility=0.01):
    steps = volatility * np.random.default_rng(seed).standard_normal(len(DAYS)).cumsum()
    return pd.Series(last * np.exp(steps - steps[-1]), DAYS)


def market(**others):
    return pd.DataFrame({name: walk(LAST[name], seed) for seed, name in enumerate(LAST)} | others)


def config_for(folder, positions, prices=None, data=(), **portfolio):
    """`positions` is the file's text."""
    (market() if prices is None else prices).to_csv(folder / "prices.csv")
    (folder / "held.csv").write_bytes(
        positions if isinstance(positions, bytes) else positions.encode()
    )
    config = {
        "output": "out",
        "data": {"source": "prices.csv", **dict(data)},
        "portfolio": {"positions": "held.csv", **portfolio},
        "models": {"historical": "historical"},
        "backtest": {"window": 150, "levels": [0.99]},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return load_config(folder / "config.yaml")


@contextmanager
def warnings_given():
    said, handler = [], logging.Handler()
    handler.emit = lambda record: said.append(record.getMessage())
    logging.getLogger("copulavar").addHandler(handler)
    try:
        yield said
    finally:
        logging.getLogger("copulavar").removeHandler(handler)


def checked(config):
    """Return the book by id, and the warnings as one text."""
    with warnings_given() as said:
        book = stages.check(config).positions
    return book.set_index("id"), "\n".join(said)
