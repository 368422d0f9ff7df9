# A copulavar config. Run it with: copulavar backtest THIS_FILE
# Only data.source is required. Paths are relative to this file.

data:
  source: builtin:ecb-fx       # or your own prices: CSV, xlsx, parquet, ...
  assets: [USD, GBP, JPY, CHF] # default: every column
  start: 2016-01-01
  calendar: majority           # or weekdays, union, common

portfolio:
  weights: equal               # or {USD: 0.6, JPY: -0.2}, a file of dated weights, min_cvar
  # positions: holdings.csv    # in place of weights: quantities, bonds, futures, options
  value: 10000000              # for money amounts in reports

margins:                       # adaptive has its own ar and variance
  ar: 1
  variance: gjr                # garch, gjr, aparch, egarch, figarch; a list means choose
  innovations: skew_t          # normal, t, ged, skew_normal, skew_t, skew_ged; or a list
  tails: gpd                   # gpd, parametric, empirical

models:                        # name them as you like
  adaptive: adaptive           # the first copula model gives the headline
  t: {copula: t}               # gaussian, cvine, dvine, rvine, factor, dcc, hac, clayton, auto, ...
  ewma: {benchmark: ewma}      # filtered_historical, normal, garch
  historical: {benchmark: historical}

backtest:
  window: 1000                 # days of returns behind each forecast
  start: 2022-01-01            # first day forecast; default: as early as the window allows
  levels: [0.95, 0.975, 0.99]
  horizons: [1]

stress:                        # answered by `copulavar forecast`
  dollar falls: {USD: -2%}
  bad day for sterling: {GBP: {quantile: 0.01}}
