# A one-month put on the S&P 500, sold at the money each day and priced on the VIX.
name: short_put
output: ../../results/books/short_put
data:
  source: ../../data/spx_vix.csv
  series:
    VIX: {kind: volatility, percent: true, term: own}
portfolio:
  positions:
    - {type: option, asset: SPX, quantity: -1, multiplier: 100, right: put, strike: 100%,
       maturity: 1M, volatility: VIX}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
