# 34 US-listed funds in equal weights, each from its listing.
name: funds
output: ../../results/books/funds
data:
  source: ../../data/etf_adjclose.csv
  universe: changing
  series:
    IBIT: {proxy: BITO}
portfolio: {weights: equal}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
