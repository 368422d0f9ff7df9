# What made the folder beside it, with release 7246a9a: `nightly` as of 1 and 2 February 2018, on
# made-up positions. prices.csv had the closes of builtin:us-markets. The pages and caches were then
# removed. Never make it again.
name: stored
data:
  source: prices.csv
  series: {VIX: {kind: volatility, percent: true}, WTI: {changes: absolute}}
portfolio:
  currency: USD
  positions:
    - {id: shares, asset: SP500, quantity: 100}
    - {id: oil, type: future, asset: WTI, quantity: 2, multiplier: 1000}
    - {id: put, type: option, asset: NASDAQ, quantity: 10, right: put, strike: 7000,
       maturity: 2018-06-15, volatility: VIX}
models: {historical: historical}
backtest: {window: 100, levels: [0.99]}
nightly: {history: 4}
