# A quick check of ../g20.yaml on built-in exchange rates. These are not the paper's data.
name: short-g20
output: ../../../results/papers-short/g20
data: {source: "builtin:ecb-fx"}
portfolio: {weights: made_up_caps.csv, normalize: true, missing: nearest, aggregate: log}
margins: {innovations: [normal, skew_t], tails: parametric, clock: grid, safeguards: false}
models:
  factor: {copula: factor, family: t, df: 3}
  cvine: {copula: cvine, families: [gaussian, gumbel]}
  dvine: {copula: dvine, families: [gaussian, gumbel]}
backtest: {window: 440, levels: [0.95, 0.98, 0.99], refit_every: 25, scenarios: 512}
evaluation: {simulations: 200}
diagnostics: {pairs: false}
paper:
  name: g20
  variants:
    - Dollars:
        set: {data.assets: [USD, CAD, AUD], models.factor_gumbel: {copula: factor, family: gumbel}}
      Five: {set: {data.assets: [USD, CAD, AUD, GBP, NOK]}}
    - pre: {set: {data.start: 2005-10-01, data.end: 2007-07-31}}
      crisis: {set: {data.start: 2007-08-01, data.end: 2009-05-31}}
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
