# A euro investor's eight currencies, at the European Central Bank's reference rates.
name: fx
output: ../results/fx
data:
  source: builtin:ecb-fx
  start: 2015-06-01
portfolio:
  weights: equal
  value: 10000000
  currency: EUR
models:
  adaptive: adaptive
  t: {copula: t}
  rvine: {copula: rvine}
  ewma: {benchmark: ewma}
  historical: {benchmark: historical}
backtest:
  window: 1000
  levels: [0.95, 0.99]
stress:
  Dollar falls: {USD: -2%}
  Bad day for sterling: {GBP: {quantile: 0.01}}
