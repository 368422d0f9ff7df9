# Long five years, against two and ten years that each offset about half of it.
name: butterfly
output: ../../results/books/butterfly
data: {source: builtin:ust}
portfolio:
  currency: USD
  positions:
    - {type: bond, curve: UST, coupon: par, maturity: 2Y, amount: -1170000}
    - {type: bond, curve: UST, coupon: par, maturity: 5Y, amount: 1000000}
    - {type: bond, curve: UST, coupon: par, maturity: 10Y, amount: -280000}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
