# New dollar overnight index swaps, received and paid along the curve, and one that starts later.
name: swaps
output: ../../results/books/swaps
data:
  source: ../../data/usd_ois_curve.csv
  start: 2012-09-04 # Before then, the ten-year quote is stale.
  curves:
    OIS:
      quote: par
      frequency: 1
      percent: true
      currency: USD
      tenors: {ois_3m: 0.25, ois_6m: 0.5, ois_1y: 1, ois_2y: 2, ois_5y: 5, ois_10y: 10, ois_30y: 30}
portfolio:
  currency: USD
  value: 10000000
  positions:
    - {type: swap, curve: OIS, coupon: par, maturity: 2Y, quantity: 50000000}
    - {type: swap, curve: OIS, coupon: par, maturity: 5Y, quantity: 20000000}
    - {type: swap, curve: OIS, coupon: par, maturity: 10Y, start: 5Y, quantity: -20000000}
    - {type: swap, curve: OIS, coupon: par, maturity: 30Y, quantity: -2000000}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
