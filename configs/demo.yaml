# `make demo`: fx.yaml's eight currencies, with fewer days and weekly refits so that it is quick.
name: demo
output: ../results/demo
data:
  source: builtin:ecb-fx
  start: 2021-01-01
portfolio:
  weights: equal
  value: 10000000
  currency: EUR
models:
  adaptive: adaptive
  t: {copula: t}
  ewma: {benchmark: ewma}
  historical: {benchmark: historical}
backtest:
  window: 1000
  refit_every: 5
  scenarios: 4096
  levels: [0.95, 0.99]
diagnostics:
  pairs: false
stress:
  Dollar falls: {USD: -2%}
  Bad day for sterling: {GBP: {quantile: 0.01}}
