# What made the folders beside it, on made-up positions and values: `nightly --summary summary` as
# of 1 and 5 February 2018, the latter twice, first with the value of that day 1,000 lower. The
# pages, the manifest and caches were then removed. Never make them again.
name: stored
data:
  source: [builtin:us-markets, builtin:ust, made_up_fund.csv]
  start: 2017-07-03
  series: {FUND: {proxy: SP500, proxy_multiple: 0.5}}
  surfaces: {VOL: {percent: true, terms: {VIX: 30D}}}
  discount: {USD: UST}
portfolio:
  currency: USD
  positions: made_up_positions.csv
  value: made_up_nav.csv
  benchmark: {SP500: 1}
models: {historical: historical}
backtest: {window: 100, levels: [0.99]}
evaluation: {simulations: 200}
nightly:
  history: 0
  max_nav_gap: 20%
  limits: {var_ratio: 0.5, leverage: 100%, zone: red, groups: {desk: {Equities: {var: 5%}}}}
