# A made-up fund on real prices: its weights and net asset values are invented. See docs/desk/funds.md.
name: Balanced fund (made up)
output: ../../results/funds/balanced
data: {source: builtin:us-markets, start: 2014-01-02}
portfolio:
  currency: USD
  weights: {SP500: 0.6, WTI: 0.1, NASDAQ: -0.05}
  value: made_up_balanced_nav.csv
models: {filtered: filtered_historical}
backtest: {window: 780, levels: [0.99], refit_every: 20}
evaluation: {simulations: 200}
nightly:
  rules: sec-18f-4
  history: 0
  limits: {var: 10%}
