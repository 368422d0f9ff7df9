# A dollar book of shares, oil, foreign cash, Treasuries and an option, on built-in data.
# The holdings are made up. See docs/desk/books.md.
name: book
output: ../results/book
data:
  source: [builtin:us-markets, builtin:ust]
  fx: builtin:ecb-fx
  start: 2014-01-03
  end: 2018-12-28
  series:
    WTI: {changes: absolute}
portfolio:
  currency: USD
  positions: book.csv
  benchmark: {SP500: 70%, NASDAQ: 30%}
models:
  t: t
  filtered: filtered_historical
  historical: historical
backtest:
  window: 750
  levels: [0.95, 0.99]
  refit_every: 5
stress:
  Shares fall: {SP500: -5%}
  Long rates rise: {10Y: +25bp}
  The curve rises: {UST: +100bp}
shocks:
  Crash: {prices: -30%, UST: -50bp, volatility: +150%}
  The dollar rises: {exchange rates: -10%}
reverse_stress: {loss: 10%}
replays:
  Lehman: {from: 2008-09-12, to: 2008-10-10}
  Taper tantrum: {from: 2013-05-02, to: 2013-06-24}
  February 2018: {from: 2018-02-01, to: 2018-02-08}
