"""The equations of docs/models/adaptive.md, written in plain numpy, give the model's numbers.

If one of these fails after a change to the model, change that page too.
"""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from copulavar import load_config, stages
from copulavar.forecasters.joint_paths import JointPaths
from copulavar.margins.variance.multiscale import NAMES, PRIOR

pytestmark = pytest.mark.long
W, DELTA = 0.35, 2 ** (-1 / 10)


def average(x, h):
    found, decay = [x.mean(axis=0)], 2 ** (-1 / h)
    for each in x:
        found.append(decay * found[-1] + (1 - decay) * each)
    return np.array(found)


def trend(x, h):
    found, decay = [0 * x[0]], 2 ** (-1 / h)
    for each in x:
        found.append(decay * found[-1] + np.sqrt(1 - decay**2) * each)
    return np.array(found)


def corr(matrix):
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def outer(x):
    return x[:, :, None] * x[:, None, :]


def volatility(e, weights):
    omega, w1, w2, w3, f3, g3, f15, g15 = weights
    s = np.sqrt(average(e**2, 15))
    variance = omega + w1 * average(e**2, 3) + w2 * s**2 + w3 * average(e**2, 80)
    for h, f, g in ((3, f3, g3), (15, f15, g15)):
        variance += (f * (trend(e, h) - s) ** 2 + g * (trend(e, h) + s) ** 2) / 2
    return np.sqrt(variance)


def correction(e, sigma, ranges, implied):
    every, past = sigma**2, sigma[:-1] ** 2
    q, known = np.minimum(e**2, 25 * past), ranges > 0
    wide = np.maximum(np.minimum(ranges**2, 64 * past), e**2)
    unit = (q / past)[known].sum() / np.minimum(wide / past, 64)[known].sum()
    forecasts = [every, *(average(np.where(known, unit * wide, e**2), h) for h in (1.5, 8))]
    p = np.r_[np.nan, implied**2] / every
    if (known := p > 0).any():
        third = np.where(known, every * np.clip(p / np.median(p[known]), 1 / 16, 16), every)
        fourth = np.where(known, third * average(q, 40) / average(third[:-1], 40), every)
        forecasts += [third, fourth]
    forecasts, mean = np.transpose(forecasts), np.eye(len(forecasts))[0]

    def cost(beta):
        scale = np.sqrt(forecasts[:-1] @ beta * 6 / 8)
        return -stats.t.logpdf(e, 8, scale=scale).sum() - stats.norm.logpdf(beta, mean, 0.4).sum()

    beta = optimize.minimize(cost, mean, bounds=[(0.05 * each, 3) for each in mean], tol=1e-12).x
    raw, sizes = np.sqrt(forecasts @ beta / every), np.sqrt(q / past)
    c = np.clip(raw * (sizes / raw[:-1]).sum() / sizes.sum(), 0.5, 2)
    return c, np.clip(np.log(c[:-1]) @ np.log(c[1:]) / (np.log(c) ** 2).sum(), 0, 0.98)


def leads(y):
    (n, d), capped = y.shape, np.clip(y, -4, 4)
    m, slopes, ridges = (
        np.zeros((n + 1, d)),
        np.zeros((d, d)),
        (10, 30, 100, 300, 1e3, 3e3, 1e4, 1e5),
    )
    for _ in range(3):
        x = np.vstack([np.zeros(d), capped - m[:-1]])
        products = x[1:-1].T @ x[1:-1]
        inverses = np.array([np.linalg.inv(products + ridge * np.eye(d)) for ridge in ridges])
        sizes = np.array([np.linalg.det(np.eye(d) + products / ridge) for ridge in ridges])
        for i, a in enumerate(capped[1:].T):
            pull = x[1:-1].T @ a
            chances = np.exp(inverses @ pull @ pull / (2 * a @ a / n)) / np.sqrt(sizes)
            mixed = np.tensordot(chances / chances.sum(), inverses, 1)
            slopes[i] = mixed @ pull
            own = np.r_[np.minimum(((x @ mixed) * x).sum(axis=1), 0.5)[:-1], 0]
            m[:, i] = np.clip((x @ slopes[i] - own * np.r_[capped[:, i], 0]) / (1 - own), -3, 3)
    kappa = np.minimum(abs(y - m[:-1]), 4).sum(axis=0) / np.minimum(abs(y), 4).sum(axis=0)
    return m, kappa, slopes


def filtered(x):
    averages = [w * average(outer(x), h)[-1] for w, h in ((0.12, 3), (0.44, 15), (0.15, 80))]
    trends = [w * outer(trend(x, h))[-1] for w, h in ((0.085, 3), (0.105, 15))]
    return 0.09 * outer(x).mean(axis=0) + sum(averages) + sum(trends)


def covariance(z, sigma, weights, usual):
    scaled = z / np.sqrt(np.minimum(z**2, 25).mean(axis=0))
    capped, relative, one = np.clip(scaled, -5, 5), sigma[:-1] / sigma[-1], np.eye(len(usual))
    recent = 0.5 * usual + sum(
        w * average(outer(capped), h)[-1] for w, h in ((0.15, 4), (0.35, 60))
    )
    k = np.clip((np.diag(recent) * np.diag(filtered(scaled * relative)) ** W) ** 0.25, 0.5, 2)
    blend = (1 - W) * corr(recent) + W * corr(filtered(capped * relative))
    falls, rises = weights[4] + weights[6], weights[5] + weights[7]
    news = np.clip((rises - falls) / (rises + falls) * trend(capped, 3)[-1], -3, 3)
    change = blend / (abs(blend) + (1 - abs(blend)) / np.exp(0.7 * W * np.add.outer(news, news)))
    root = linalg.sqrtm(blend)
    damped = root @ np.linalg.inv(blend + 0.15 * one)
    values, axes = np.linalg.eigh(one + damped @ (change - blend) @ damped.T)
    return k, corr(root @ (axes * np.clip(values, 0.5, 2)) @ axes.T @ root)


def test_the_prior_is_the_tables():
    omega, fast, middle, slow, f3, g3, f15, g15 = np.eye(8)
    rows = np.array([omega, fast, middle, slow, f3 + g3, f15 + g15, f3 - g3, f15 - g15])
    wanted = np.diag([0.035, 0.07, 0.1, 0.065, 0.085, 0.085, 0.2, 0.2]) ** 2
    wanted[6, 7] = wanted[7, 6] = 0.8 * 0.2**2
    assert rows @ PRIOR.mean == pytest.approx([0.09, 0.12, 0.25, 0.15, 0.17, 0.21, 0, 0])
    assert rows @ np.linalg.inv(PRIOR.precision) @ rows.T == pytest.approx(wanted)


def test_the_equations_give_the_fit_and_a_path(tmp_path):
    data = {"source": "builtin:us-markets", "assets": ["SP500", "NASDAQ", "VIX"]}
    data |= {"start": "2016-01-04", "end": "2018-02-05", "series": {"SP500": {"implied": "VIX"}}}
    sections = {"data": data, "models": {"m": "adaptive"}, "backtest": {"window": 500}}
    fit = stages.fit(load_config(sections, out=tmp_path), jobs=1)._forecast.model
    margins, simulator = fit.margins.margins, fit.simulator
    mu, *weights = np.array([[m.garch.parameters[k] for m in margins] for k in ("mu", *NAMES)])
    e = np.column_stack([each.returns for each in fit.margins.series]) - mu
    sigma = volatility(e, weights)

    outside = [each.exogenous.T for each in fit.margins.series]
    assert (outside[0] > 0).any(axis=1).all()
    c, phi = zip(*(correction(e[:, i], sigma[:, i], *outside[i]) for i in range(2)), strict=True)
    alike = corr(outer(np.clip(e / sigma[:-1], -4, 4)).sum(axis=0)) ** 4
    c = np.exp(np.log(np.transpose(c)) @ alike / np.maximum(alike.sum(axis=0), 1))
    phi = alike @ phi / alike.sum(axis=0)

    y = e / (sigma * c)[:-1]
    m, kappa, slopes = leads(y)
    z = (y - m[:-1]) / kappa
    assert z == pytest.approx(np.column_stack([each.standardised for each in margins]), abs=0.01)

    correlations = simulator.dependence.correlations
    k, tomorrow = covariance(z, sigma, weights, correlations.own)
    assert k == pytest.approx(simulator.multipliers, rel=1e-3)
    assert tomorrow == pytest.approx(correlations.next_day, abs=1e-4)

    paths = JointPaths(margins, fit.margins.leads, simulator.multipliers, {}, 1)
    mean, now, limit, floor = m[-1], sigma[-1], sigma[-1], 1.5 * np.sqrt((e**2).mean(axis=0))
    for day, shocks in enumerate(np.array([[-3.0, -2.0], [-5.0, 1.0], [0.5, 2.0], [1.0, -1.0]])):
        news = kappa * k ** (DELTA**day) * shocks
        e = np.vstack([e, now * c[-1] ** (phi**day) * (mean + news)])
        drawn = [paths.session(i, shocks[[i]])[0] for i in range(2)]
        assert mu + e[-1] == pytest.approx(drawn, rel=5e-3)
        paths.next_day()
        mean, limit = np.clip(slopes @ np.clip(news, -4, 4), -3, 3), np.maximum(0.98 * limit, floor)
        now = volatility(e, weights)[-1]
        now = np.minimum(now, np.sqrt(now * limit))
