import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.cluster import hierarchy

from copulavar.flags import flags_of
from copulavar.report import formats
from copulavar.report.axes import Axis, date_axis, day_numbers, number_axis
from copulavar.report.plot import SIDE, Plot
from copulavar.report.sections.margins import gpd_mean_excess, mean_excesses
from copulavar.report.tree_layout import dendrogram, outline


@pytest.mark.parametrize("unit", ["", "%"])
def test_tick_labels_say_where_they_are(unit):
    random = np.random.default_rng(1)
    for size in 10.0 ** random.uniform(-6, 4, 200):
        values = size * random.normal(size=10)
        axis = number_axis(values, unit=unit)
        assert axis.start <= values.min() and values.max() <= axis.end
        assert 2 <= len(axis.ticks) <= 6
        for place, label in axis.ticks:
            said = float(label.replace("−", "-").rstrip("%")) / (100 if unit else 1)
            assert said == pytest.approx(place, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("days", [1, 2, 9, 45, 70, 100, 400, 3000, 30000])
def test_date_ticks_are_few_and_right(days):
    axis = date_axis(day_numbers(pd.date_range(end="2025-03-01", periods=days)), 7)
    assert min(days, 2) <= len(axis.ticks) <= 7
    for place, label in axis.ticks:
        date = pd.Timestamp(int(place), unit="D")
        assert axis.start < place < axis.end
        assert label in (f"{date.day} {date:%b}", *[f"{date:%b}", f"{date:%Y}"] * (date.day == 1))


def test_thinning_keeps_every_isolated_extreme():
    y = np.random.default_rng(1).uniform(0.45, 0.55, 20_000)
    y[100::1000], y[101::1000] = 0.0, 1.0
    plot = Plot("", Axis(0, len(y)), Axis(0, 1), slices=100)
    plot.line(np.arange(len(y)), y, "thin")
    across, down = np.array(plot.paths[0][1][1:].split(), int).reshape(-1, 2).T
    assert len(across) <= 204 and (np.diff(across) >= 0).all()
    assert (down == 0).sum() == (down == SIDE).sum() == 20


def test_mean_excess_with_ties():
    sample = np.sort(np.random.default_rng(1).exponential(size=200).round(1))[::-1]
    thresholds, means = mean_excesses(sample)
    assert len(thresholds) > 180
    np.testing.assert_allclose(means, [(sample[sample > t] - t).mean() for t in thresholds])


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.3])
def test_gpd_mean_excess_is_scipys(shape):
    expected = stats.genpareto(shape, 1.2, 0.6).expect(lb=2.0, conditional=True) - 2.0
    assert gpd_mean_excess(np.array(2.0), 1.2, shape, 0.6) == pytest.approx(expected)


def test_a_path_is_hung_from_its_middle():
    edges = list(zip("abcdef", "bcdefg", strict=True))
    branches = outline(edges)
    assert (branches[0].name, max(branch.depth for branch in branches)) == ("d", 3)
    assert {frozenset((b.name, b.parent)) for b in branches[1:]} == set(map(frozenset, edges))


def test_dendrogram_keeps_scipys_clusters_together():
    links = hierarchy.linkage(np.random.default_rng(1).normal(size=(30, 2)), "average")
    nodes = hierarchy.to_tree(links, rd=True)[1][30:]
    groups = [([str(leaf) for leaf in node.pre_order()], node.dist) for node in nodes]
    leaves, joins = dendrogram(groups)
    assert sorted(map(int, leaves)) == list(range(30))
    at = {join.height: join for join in joins}
    for members, height in groups:
        rows = [leaves.index(name) for name in members]
        assert max(rows) - min(rows) == len(rows) - 1
        assert min(rows) < at[height].row < max(rows) and len(at[height].children) == 2


def test_numbers():
    assert formats.percents([0.0123, -0.00001, np.nan]) == ["1.23%", "0.00%", "–"]
    assert formats.percent(0.000042) == "0.0042%"
    assert formats.percents([0.01, 0, -0.01], "+") == ["+1.00%", "0.00%", "−1.00%"]
    assert [formats.money(0.0123, v) for v in (1e7, 100, None)] == ["123,000", "1.23", ""]
    assert [cell.bar for cell in formats.bars([3, -1])] == [(25, 75), (0, 25)]


def test_flags_of_an_asset_with_punctuation():
    assert flags_of("ok") == []
    assert flags_of("frozen:A; B:c; equal_weights") == [("frozen", "A; B:c"), ("equal_weights", "")]
