# What made the folder beside it: made-up positions on built-in data, on 10 and 11 July 2023, and
# then the 11th again with twice the pounds. Never make it again.
name: stored
data: {source: builtin:ust, assets: [2Y, 10Y], fx: builtin:ecb-fx, start: 2023-01-03, end: 2023-07-14}
portfolio:
  currency: USD
  positions:
    - {id: note, type: bond, curve: UST, coupon: 4%, maturity: 2028-02-15, quantity: 1000000, desk: rates}
    - {id: pounds, type: cash, currency: GBP, quantity: 400000}
models: {adaptive: adaptive}
backtest: {window: 120, levels: [0.99], scenarios: 256}
nightly: {history: 1}
