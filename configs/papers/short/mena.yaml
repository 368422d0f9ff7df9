# A quick check of ../mena.yaml on built-in exchange rates. These are not the paper's data.
name: short-mena
output: ../../../results/papers-short/mena
data: {source: "builtin:ecb-fx", assets: [USD, JPY, GBP, SEK], start: 2016-01-01, end: 2018-12-31}
portfolio: {aggregate: log}
margins: {threshold: mean_excess, clock: grid, safeguards: false}
models:
  cvine: &cvine {copula: cvine, families: [gaussian, t, clayton, gumbel]}
  paper_cvine: &paper_cvine
    {copula: cvine, families: [gaussian, t], order: &order [GBP, USD, SEK, JPY]}
  ewma: {benchmark: ewma}
  historical: {benchmark: historical}
  garch: {benchmark: garch}
backtest: {start: 2018-11-12, levels: [0.90, 0.95, 0.99], refit_every: 25, scenarios: 512}
evaluation: {simulations: 200}
diagnostics: {lags: 5, pairs: false}
paper:
  name: mena
  variants:
    - fits:
        run: copulas
        set:
          models:
            cvine: *cvine
            dvine: {copula: dvine}
            paper_cvine: *paper_cvine
            paper_dvine: {copula: dvine, order: *order}
      orders: {run: margins, set: {margins.variance: [garch, gjr]}}
      stated: {run: backtest, set: {backtest.window: 500}}
      implied: {run: backtest, set: {backtest.window: 360}}
