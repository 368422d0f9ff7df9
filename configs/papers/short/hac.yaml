# A quick check of ../hac.yaml on built-in exchange rates. These are not the paper's data.
name: short-hac
output: ../../../results/papers-short/hac
data: {source: "builtin:ecb-fx", assets: [USD, CAD, SEK, NOK], start: 2016-01-01, end: 2018-12-31}
portfolio: {weights: min_cvar, aggregate: log}
margins: {variance: aparch, clock: grid, safeguards: false}
models:
  clayton: {copula: clayton}
  hac_clayton: {copula: hac, family: clayton}
  frank: {copula: frank}
  hac_frank: {copula: hac, family: frank}
  joe: {copula: joe}
  hac_joe: {copula: hac, family: joe}
  gumbel: {copula: gumbel}
  hac_gumbel: {copula: hac, family: gumbel}
  paper_clayton: {copula: hac, family: clayton, tree: &tree [[[USD, CAD], SEK], NOK]}
  paper_frank: {copula: hac, family: frank, tree: *tree}
  paper_joe: {copula: hac, family: joe, tree: *tree}
  paper_gumbel: {copula: hac, family: gumbel, tree: *tree}
backtest: {window: 500, start: 2018-12-10, levels: [0.95], refit_every: 25, scenarios: 512}
evaluation: {simulations: 200}
diagnostics: {pairs: false}
paper:
  name: hac
  variants:
    - main: {run: [copulas, backtest]}
