# Ten London shares, quoted in pence, in equal weights for a dollar investor.
name: london
output: ../../results/books/london
data:
  source: ../../data/uk_stocks.csv
  series:
    "*.L": {currency: GBp}
  fx: builtin:ecb-fx
portfolio: {weights: equal, currency: USD}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
