# What made the two tables beside it, from made-up positions on built-in data: `forecast`. They have
# columns that the earlier folders lack. Never make them again.
name: stored
data: {source: builtin:us-markets, assets: [SP500, WTI], start: 2017-07-03, end: 2018-01-31}
portfolio:
  currency: USD
  positions: [{asset: SP500, quantity: 100}, {asset: WTI, quantity: 1000}]
margins: {ar: 0, variance: garch, innovations: t, tails: parametric}
models: {t: t}
backtest: {window: 120, levels: [0.99], scenarios: 256}
stress: {Fall: {SP500: -2%}}
