# A quick check of ../kes.yaml on built-in exchange rates. These are not the paper's data.
name: short-kes
output: ../../../results/papers-short/kes
data: {source: "builtin:ecb-fx", assets: [USD, GBP, CAD], start: 2016-01-01, end: 2018-12-31}
portfolio: {aggregate: log}
margins: {ar: 1, ma: 1, innovations: t, clock: grid, safeguards: false}
models:
  t_evt: {copula: t}
  gaussian_evt: {copula: gaussian}
  t: {copula: t, margins: {tails: parametric}}
  gaussian: {copula: gaussian, margins: {tails: parametric}}
backtest:
  {window: 500, start: 2018-11-12, levels: [0.90, 0.95, 0.99], refit_every: 25, scenarios: 512}
evaluation: {simulations: 200}
diagnostics: {pairs: true}
paper:
  name: kes
  variants:
    - main: {run: [copulas, backtest]}
      lags: {set: {diagnostics.lags: 20}}
