# What made the three tables beside it, from made-up positions on built-in data: `forecast`. Its
# other files were then removed. Never make it again.
name: stored
data: {source: builtin:ust, assets: [2Y, 10Y], fx: builtin:ecb-fx, start: 2023-01-03, end: 2023-07-14}
portfolio:
  currency: USD
  positions:
    - {id: note, type: bond, curve: UST, coupon: 4%, maturity: 2028-02-15, quantity: 1000000}
    - {id: pounds, type: cash, currency: GBP, quantity: 400000}
models: {historical: historical}
backtest: {window: 120, levels: [0.99]}
shocks: {Up: {UST: +100bp, exchange rates: -10%}}
reverse_stress: {loss: 5%}
