# Ten London shares for a dollar investor, with the pounds sold three months forward.
name: hedged
output: ../../results/books/hedged
data:
  source: [../../data/uk_stocks.csv, ../../data/fx_forwards_3m.csv]
  start: 2010-01-04
  end: 2023-05-31
  series:
    "*.L": {currency: GBp}
    GBPUSD: {pair: GBP/USD}
    "*_OIS": {kind: rate, percent: true}
    "*_points": {changes: absolute}
  discount: {USD: USD_OIS, GBP: GBP_OIS}
portfolio:
  currency: USD
  positions:
    - {asset: AAL.L, amount: 1000000}
    - {asset: BARC.L, amount: 1000000}
    - {asset: BATS.L, amount: 1000000}
    - {asset: DGE.L, amount: 1000000}
    - {asset: GSK.L, amount: 1000000}
    - {asset: LLOY.L, amount: 1000000}
    - {asset: NXT.L, amount: 1000000}
    - {asset: PRU.L, amount: 1000000}
    - {asset: RR.L, amount: 1000000}
    - {asset: SSE.L, amount: 1000000}
    - {type: forward, currency: GBP, strike: 100%, maturity: 3M, amount: -10000000}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
