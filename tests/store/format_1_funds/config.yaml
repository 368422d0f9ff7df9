# Stored by nightly on 2018-02-02 and 2018-02-06, and by forecast with data.end at 2018-02-05.
# The fund and its files are made up.
name: Growth fund (made up)
data: {source: builtin:us-markets, start: 2017-01-03}
portfolio:
  currency: USD
  positions: ../../../configs/funds/made_up_growth_positions.csv
  value: ../../../configs/funds/made_up_growth_nav.csv
  benchmark: {SP500: 1}
models: {h: historical}
backtest: {window: 250, levels: [0.99]}
evaluation: {simulations: 200}
nightly:
  rules: ucits
  history: 0
  actual_pnl: ../../../configs/funds/made_up_growth_pnl.csv
  limits: {leverage: 150%}
