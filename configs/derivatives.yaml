# A dollar fund with swaps, a forward, a CDS, a mortgage pool, and bonds and options at their prices.
# The holdings and their prices are made up. See docs/desk/instruments.md.
name: derivatives
output: ../results/derivatives
data:
  # These have no credit spread, so the CDS is on a fixed one, which gets a warning.
  source: [builtin:us-markets, builtin:ust]
  fx: builtin:ecb-fx
  start: 2014-01-03
  end: 2018-12-28
  discount: {USD: UST, EUR: -0.4%}
portfolio:
  currency: USD
  positions: derivatives.csv
models:
  t: t
  filtered: filtered_historical
backtest:
  window: 750
  levels: [0.95, 0.99]
  refit_every: 5
stress:
  The curve rises: {UST: +100bp}
shocks:
  Crash: {prices: -30%, UST: -50bp, VIX: +150%}
  The dollar rises: {exchange rates: -10%}
replays:
  February 2018: {from: 2018-02-01, to: 2018-02-08}
