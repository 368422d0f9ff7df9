"""Small runs on simulated prices, and ways to read a page."""

from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd

SCRIPT = "<script>document.title='pwned'</script>"
IMAGE = '"><img src=x onerror=document.title=1>'
ASSETS = [SCRIPT, "=1+1", "[bold]", "$x$", "../x", "{{ 7 * 7 }}; " + "W" * 60]
CONSTANT = "../x"
VINE, HAC, FACTOR, EWMA = f"</svg>{SCRIPT}", "=2+2", IMAGE, "@ewma"


def write_prices(path, assets, days):
    random = np.random.default_rng(1)
    shocks = random.standard_t(6, (days, 1)) + random.standard_t(6, (days, len(assets)))
    dates = pd.bdate_range(end="2025-06-30", periods=days, name="date")
    prices = pd.DataFrame(100 * np.exp(0.005 * shocks.cumsum(axis=0)), dates, assets)
    prices.loc[:, prices.columns == CONSTANT] = 5.0
    prices.to_csv(path)


def with_tables(content, **tables):
    """A table given as None is removed."""
    merged = dict(content.tables) | tables
    return replace(content, tables={n: table for n, table in merged.items() if table is not None})


def enlarged(content, assets=50, models=10, days=5000):
    """The same tables at a large size. The numbers are filler."""
    random = np.random.default_rng(2)
    names = [f"Holding number {i}" for i in range(assets)]
    model_names = [content.model, *(f"filtered_model_{i}" for i in range(1, models))]
    dates = pd.bdate_range(end="2025-06-30", periods=days)
    tables = dict(content.tables)

    def repeated(table, column, values):
        own = table[table[column] == table[column].iloc[0]]
        return pd.concat([own.assign(**{column: value}) for value in values], ignore_index=True)

    def lengthened(table):
        return table.sample(days, replace=True, random_state=random).assign(date=dates)

    for name in ("forecasts", "traffic_light"):
        tables[name] = lengthened(content.rows(name, model=content.model, level=content.level))
    tables["residuals"] = lengthened(content.rows("residuals", asset=ASSETS[0]))
    tables["residuals"]["z"] += random.normal(0, 0.1, days)
    # The longest verdict makes the widest tables.
    tables["tests"] = tables["tests"].replace({"verdict": {"pass": "borderline"}})
    pairs = [(a, b) for i, a in enumerate(names) for b in names[i + 1 :]]
    sample = content.rows("dependence", model=content.model)
    sample = sample.sample(len(pairs), replace=True, random_state=random)
    tables["dependence"] = sample.assign(first=[a for a, _ in pairs], second=[b for _, b in pairs])
    # A path is the deepest tree there is.
    edge = content.rows("copula_parameters", model=VINE, tree=1).iloc[[0] * (assets - 1)]
    tables["copula_parameters"] = edge.assign(variables=list(zip(names, names[1:], strict=False)))
    for name, table in tables.items():
        if "asset" in table and name not in ("data_issues", "worst_days"):
            tables[name] = table = repeated(table, "asset", names)
        if "model" in table and len(table) and name != "margin_fits":
            tables[name] = repeated(table, "model", model_names)
    return replace(content, tables=tables, data=dict(content.data) | {"assets": names})


class Element:
    def __init__(self, tag, attributes):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    @property
    def text(self):
        parts = (child if isinstance(child, str) else child.text for child in self.children)
        return " ".join(" ".join(parts).split())

    def all(self, tag=None, style=None):
        for child in self.children:
            if isinstance(child, Element):
                styles = child.attributes.get("class", "").split()
                if tag in (None, child.tag) and style in (None, *styles):
                    yield child
                yield from child.all(tag, style)

    def section(self, key):
        return next((s for s in self.all("section") if s.attributes["id"] == key), None)

    def figure(self, words):
        captions = ((f, c.text) for f in self.all("figure") for c in f.all("figcaption"))
        return next(figure for figure, caption in captions if words in caption)

    @property
    def rows(self):
        return [
            [cell.text for cell in row.all() if cell.tag in ("th", "td")] for row in self.all("tr")
        ]


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("document", [])]

    def handle_starttag(self, tag, attributes):
        self.open[-1].children.append(element := Element(tag, attributes))
        if tag != "meta":
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        if self.open[-1].tag != "style":
            self.open[-1].children.append(data)


def parsed(page):
    """Fails unless every element is closed in order."""
    reader = _Reader()
    reader.feed(page)
    (document,) = reader.open
    return document
