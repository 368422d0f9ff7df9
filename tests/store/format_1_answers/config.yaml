# What made the folder beside it, from made-up positions on built-in data: `nightly` as of 1 and 2
# February 2018, then `whatif`, `forecast` and `backtest`. The pages and caches were then removed,
# and the manifest's paths made relative. Never make it again.
name: stored
data:
  source: [builtin:us-markets, builtin:ust]
  assets: [SP500, NASDAQ, VIX, WTI, 2Y, 10Y]
  fx: builtin:ecb-fx
  start: 2017-01-03
  end: 2018-02-02
portfolio:
  currency: USD
  positions: positions.csv
  benchmark: {SP500: 70%, NASDAQ: 30%}
margins: {ar: 0, variance: garch, innovations: t}
models: {t: t}
backtest: {window: 260, levels: [0.99], scenarios: 256}
replays:
  Brexit: {from: 2016-06-23, to: 2016-06-27}
whatif: {trades: trades.csv}
nightly: {history: 1, refine: false}
