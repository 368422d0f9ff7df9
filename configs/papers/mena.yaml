# Chebbi and Hedhli: C- against D-vine, and against three benchmarks, on six markets.
name: paper-mena
output: ../../results/papers/mena
data:
  source: ../../data/mena.csv
  stand_in: ../../data/mena_simulated.csv
  assets: [CAC40, SP500, MASI, TUNINDEX, TASI, ADX]
  start: 2005-01-03
  end: 2014-12-31
  calendar: weekdays
portfolio: {weights: equal, aggregate: log}
margins:
  ar: 1
  variance: gjr
  innovations: skew_t
  tails: gpd
  threshold: mean_excess
  clock: grid
  safeguards: false
models:
  cvine: &cvine {copula: cvine, families: all}
  paper_cvine: &paper_cvine
    copula: cvine
    families: all
    order: &order [CAC40, SP500, MASI, TASI, ADX, TUNINDEX]    # the legend of its Tables 3 and 4
  ewma: {benchmark: ewma}
  historical: {benchmark: historical}
  garch: {benchmark: garch}
backtest:
  window: 1000
  levels: [0.90, 0.95, 0.99]
  scenarios: 8192    # the paper draws 1,000
diagnostics: {lags: 5, pairs: false}
paper:
  name: mena
  variants:
    - fits:
        run: copulas
        set:
          models:
            cvine: *cvine
            dvine: {copula: dvine, families: all}
            paper_cvine: *paper_cvine
            paper_dvine: {copula: dvine, families: all, order: *order}
      orders:
        run: margins
        set: {margins.ar: [0, 1, 2], margins.ma: [0, 1], margins.variance: [garch, gjr]}
      # The text gives a window of 1,000 days, but the statistics of Table 6 fit one of 360.
      stated: {run: backtest}
      implied: {run: backtest, set: {backtest.window: 360}}
