# New Treasuries of six terms, in equal amounts.
name: ladder
output: ../../results/books/ladder
data: {source: builtin:ust}
portfolio:
  currency: USD
  positions:
    - {type: bond, curve: UST, coupon: par, maturity: 1Y, amount: 1000000}
    - {type: bond, curve: UST, coupon: par, maturity: 2Y, amount: 1000000}
    - {type: bond, curve: UST, coupon: par, maturity: 3Y, amount: 1000000}
    - {type: bond, curve: UST, coupon: par, maturity: 5Y, amount: 1000000}
    - {type: bond, curve: UST, coupon: par, maturity: 7Y, amount: 1000000}
    - {type: bond, curve: UST, coupon: par, maturity: 10Y, amount: 1000000}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
