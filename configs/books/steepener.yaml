# Long two years and short ten, with about equal sensitivity to their yields.
name: steepener
output: ../../results/books/steepener
data: {source: builtin:ust}
portfolio:
  currency: USD
  positions:
    - {type: bond, curve: UST, coupon: par, maturity: 2Y, amount: 4200000}
    - {type: bond, curve: UST, coupon: par, maturity: 10Y, amount: -1000000}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
