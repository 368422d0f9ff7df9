# Omari, Mwita and Gichuhi: Gaussian and t copulas, with and without EVT, on four shilling rates.
name: paper-kes
output: ../../results/papers/kes
data:
  source: ../../data/kes.csv
  assets: [USDKES, GBPKES, EURKES, ZARKES]
  calendar: union
portfolio: {weights: equal, aggregate: log}
margins:
  ar: 1
  ma: 1
  variance: gjr
  innovations: t
  tails: gpd
  tail_share: 0.10
  clock: grid
  safeguards: false
models:
  t_evt: {copula: t}    # first, as the pairs of Table 4 are fitted to the first model's transforms
  gaussian_evt: {copula: gaussian}
  t: {copula: t, margins: {tails: parametric}}
  gaussian: {copula: gaussian, margins: {tails: parametric}}
backtest:
  window: 1000
  levels: [0.90, 0.95, 0.99]
  scenarios: 8192    # the paper draws 5,000
diagnostics: {lags: 10, pairs: true}
paper:
  name: kes
  variants:
    - main: {run: [copulas, backtest]}
      lags: {set: {diagnostics.lags: 20}}
