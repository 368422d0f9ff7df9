# A quick check of ../banks.yaml on built-in exchange rates. These are not the paper's data.
name: short-banks
output: ../../../results/papers-short/banks
data: {source: "builtin:ecb-fx", start: 2016-01-01, end: 2018-12-31}
portfolio: {aggregate: log}
margins: {ar: 0, variance: garch, innovations: t, tails: parametric, clock: grid, safeguards: false}
models:
  archimedean: {copula: auto, candidates: [gumbel, clayton, frank], fit: cml}
  elliptical: {copula: auto, candidates: [gaussian, t], fit: cml}
  paper_archimedean: {copula: clayton, fit: cml}
  paper_elliptical: {copula: t, fit: cml}
  ewma: {benchmark: ewma}
  historical: {benchmark: historical}
backtest: {start: 2018-11-12, levels: [0.90, 0.95, 0.99], refit_every: 25, scenarios: 512}
evaluation: {simulations: 200}
diagnostics: {pairs: false}
paper:
  name: banks
  variants:
    - Dollars: {set: {data.assets: [USD, CAD, AUD]}}
      Crowns: {set: {data.assets: [SEK, NOK], models.paper_archimedean.copula: frank}}
    - fits:
        run: copulas
        set:
          models:
            gumbel: {copula: gumbel, fit: cml}
            clayton: {copula: clayton, fit: cml}
            frank: {copula: frank, fit: cml}
            gaussian: {copula: gaussian, fit: cml}
            t: {copula: t, fit: cml}
      short: {run: backtest, set: {backtest.window: 250}}
      long: {run: backtest, set: {backtest.window: 500}}
