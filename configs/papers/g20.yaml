# Song, Liu and Sriboonchitta: factor copulas against vines, for three groups in three periods.
name: paper-g20
output: ../../results/papers/g20
data:
  source: ../../data/g20.csv
  calendar: weekdays
portfolio:
  weights: ../../data/g20_market_cap_usd.csv
  normalize: true
  missing: nearest
  aggregate: log
margins:
  ar: 1
  ma: 1
  variance: gjr
  innovations: [normal, skew_normal, skew_t, skew_ged]
  tails: parametric
  clock: grid
  safeguards: false
models:
  # The tail dependence in the paper's Table 4 is that of t links with 3 degrees of freedom.
  # A group adds, as factor_LINK, each other link that the paper chose for it in any period.
  factor: {copula: factor, family: t, df: 3}
  cvine: {copula: cvine, families: all}
  dvine: {copula: dvine, families: all}
backtest:
  select_every: 261    # one structure for each period
  scenarios: 10000     # as in the paper
  levels: [0.95, 0.98, 0.99]
evaluation: {simulations: 200}    # no table has a simulated p-value
diagnostics: {pairs: false}
paper:
  name: g20
  variants:
    - BRICS:
        set:
          data.assets: [IBOVESPA, IMOEX, SENSEX, SHCOMP, JTOPI_TR]
          models.factor_gumbel: &gumbel {copula: factor, family: gumbel}
      G7:
        set:
          data.assets: [SPX, FTSE100, N225, CAC40, DAX, TSX, FTSEMIB]
          models.factor_frank: {copula: factor, family: frank}
          models.factor_gaussian: {copula: factor, family: gaussian}
      G20: {set: {models.factor_gumbel: *gumbel}}
    # Each period's last 261 weekdays are forecast, from a window of all the days before them.
    - pre:
        set: {data.end: 2007-07-31, backtest.start: 2006-08-01, backtest.window: 840}
      crisis:
        set:
          {data.start: 2007-07-31, data.end: 2012-12-31, backtest.start: 2012-01-02, backtest.window: 1153}
      post:
        set: {data.start: 2012-12-31, backtest.start: 2017-06-01, backtest.window: 1152}
    - fits:
        run: copulas
        set:
          models:
            t: {copula: factor, family: t, df: 3}
            t_estimated: {copula: factor, family: t}
            gumbel: {copula: factor, family: gumbel}
            frank: {copula: factor, family: frank}
            gaussian: {copula: factor, family: gaussian}
      forecasts: {run: backtest}
