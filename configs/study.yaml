# A worked study: does dependence that moves help a euro investor in four currencies?
#   copulavar report configs/study.yaml --format latex
#   cd results/study/latex && pdflatex main.tex
# examples/study.py runs it with a CAViaR beside these models.
name: Dynamic dependence in four currencies
output: ../results/study
data:
  source: builtin:ecb-fx
  assets: [USD, GBP, JPY, CHF]
  start: 2015-06-01
  end: 2025-12-31
portfolio:
  weights: equal
  currency: EUR
  rebalance: monthly
  cost: 2bp
models:
  dynamic_vine: {copula: rvine, dynamic: true}
  vine: {copula: rvine}
  t: {copula: t}
  garch: {benchmark: garch}
  historical: {benchmark: historical}
  min_cvar: {copula: t, portfolio: {weights: min_cvar}}
backtest:
  window: 1000
  start: 2019-07-01
  refit_every: 5
  levels: [0.95, 0.99]
  scenarios: 4096
covar: {given: [USD, GBP], quantile: 0.05}
diagnostics: {goodness_of_fit: 99}
evaluation:
  periods:
    Pandemic: {from: 2020-02-20, to: 2021-12-31}
    Rate rises: {from: 2022-01-01, to: 2023-12-31}
    Since 2024: {from: 2024-01-01}
paper:
  variants:
    - backtest.window: [500, 1000]
