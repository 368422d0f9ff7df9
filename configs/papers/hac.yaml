# Moutari, Abba Mallam, Barro and Saley: hierarchical against flat Archimedean copulas.
name: paper-hac
output: ../../results/papers/hac
data:
  source: ../../data/hac.csv
  assets: [SP500, NASDAQ, CAC40, DAX, BRVMC]
  calendar: common
portfolio: {weights: min_cvar, level: 0.95, aggregate: log}
margins:
  ar: 1
  ma: 2
  variance: aparch
  innovations: skew_t
  tails: gpd
  tail_share: 0.10
  clock: grid
  safeguards: false
models:
  clayton: {copula: clayton}
  hac_clayton: {copula: hac, family: clayton}
  frank: {copula: frank}
  hac_frank: {copula: hac, family: frank}
  joe: {copula: joe}
  hac_joe: {copula: hac, family: joe}
  gumbel: {copula: gumbel}
  hac_gumbel: {copula: hac, family: gumbel}
  # The paper's own tree, from its Eq. 17.
  paper_clayton: {copula: hac, family: clayton, tree: &tree [[[[SP500, NASDAQ], DAX], CAC40], BRVMC]}
  paper_frank: {copula: hac, family: frank, tree: *tree}
  paper_joe: {copula: hac, family: joe, tree: *tree}
  paper_gumbel: {copula: hac, family: gumbel, tree: *tree}
backtest:
  # The paper gives neither a window nor a period; the p-values of Table 7 fit 1,000 forecasts.
  window: 2000
  start: 2015-07-22
  levels: [0.95]
  select_every: 1000    # one tree, as in the paper
  scenarios: 10000      # as in the paper
evaluation: {simulations: 200}    # no table has a simulated p-value
diagnostics: {pairs: false}
paper:
  name: hac
  variants:
    - main: {run: [copulas, backtest]}
