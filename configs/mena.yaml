# Six markets with three different trading weeks, after Chebbi and Hedhli.
name: mena
output: ../results/mena
data:
  source: ../data/mena.csv               # `make data` builds it
  stand_in: ../data/mena_simulated.csv   # used, and announced, only while the source is absent
  assets: [CAC40, SP500, MASI, TUNINDEX, TASI, ADX]
  start: 2005-01-03
  end: 2014-12-31
  calendar: weekdays
portfolio:
  weights: equal
  value: 10000000
margins:
  ar: 1
  variance: gjr
  innovations: skew_t
  tails: gpd
  tail_share: 0.10
models:
  adaptive: adaptive
  cvine: {copula: cvine, families: all}    # each market on its own trading days
  cvine_paper: {copula: cvine, families: all, margins: {clock: grid}}
  ewma: {benchmark: ewma}
  historical: {benchmark: historical}
  garch: {benchmark: garch}
backtest:
  window: 1000
  levels: [0.90, 0.95, 0.99]
stress:
  US crash: {SP500: -7%}
  Saudi bad day: {TASI: {quantile: 0.01}}
