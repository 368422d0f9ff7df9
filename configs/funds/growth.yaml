# A made-up fund on real prices: its positions, net asset values and P&L are invented.
# See docs/desk/funds.md.
name: Growth fund (made up)
output: ../../results/funds/growth
data: {source: builtin:us-markets, start: 2014-01-02}
portfolio:
  currency: USD
  positions: made_up_growth_positions.csv
  value: made_up_growth_nav.csv
  benchmark: {SP500: 1}
models: {t: t}
backtest: {window: 500, levels: [0.99], scenarios: 1024, refit_every: 20}
evaluation: {simulations: 200}
nightly:
  rules: ucits
  history: 0
  actual_pnl: made_up_growth_pnl.csv
  limits: {leverage: 150%}
