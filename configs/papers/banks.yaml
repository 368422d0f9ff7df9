# Sampid and Hasim: five copulas on the GARCH-t residuals of each country's banks.
name: paper-banks
output: ../../results/papers/banks
data:
  source: ../../data/banks.csv
  start: 2004-12-31
  end: 2015-12-31
  calendar: weekdays
portfolio: {weights: equal, aggregate: log}
margins: {ar: 0, variance: garch, innovations: t, tails: parametric, clock: grid, safeguards: false}
models:
  archimedean: {copula: auto, candidates: [gumbel, clayton, frank], fit: cml}
  elliptical: {copula: auto, candidates: [gaussian, t], fit: cml}
  # The families of the paper's Table 4. A country that has others sets them below.
  paper_archimedean: {copula: clayton, fit: cml}
  paper_elliptical: {copula: t, fit: cml}
  # The methods that the paper claims to improve on.
  ewma: {benchmark: ewma}
  historical: {benchmark: historical}
backtest:
  levels: [0.90, 0.95, 0.99]
  scenarios: 4096    # a day; the paper draws 2,869 in all, one for each day of its sample
evaluation: {simulations: 200}    # no table has a simulated p-value
diagnostics: {pairs: false}
paper:
  name: banks
  variants:
    - UK: {set: {data.assets: [UK_HSBA, UK_BARC, UK_LLOY, UK_RBS, UK_STAN]}}
      Germany: {set: {data.assets: [DE_DBK, DE_CBK]}}
      Spain:
        set: {data.assets: [ES_SAN, ES_BBVA, ES_BKT], models.paper_archimedean.copula: frank}
      France: {set: {data.assets: [FR_BNP, FR_GLE, FR_KN]}}
      Italy:
        set: {data.assets: [IT_ISP, IT_UCG, IT_MB, IT_BPE], models.paper_archimedean.copula: frank}
      Sweden:
        set:
          data.assets: [SE_NDA, SE_SHBA, SE_SWEDA, SE_SEBA]
          models.paper_archimedean.copula: gumbel
          models.paper_elliptical.copula: gaussian
    - fits:
        run: copulas
        set:
          models:
            gumbel: {copula: gumbel, fit: cml}
            clayton: {copula: clayton, fit: cml}
            frank: {copula: frank, fit: cml}
            gaussian: {copula: gaussian, fit: cml}
            t: {copula: t, fit: cml}
            dcc: {copula: dcc, family: t, fit: cml}
      short: {run: backtest, set: {backtest.window: 250}}
      long: {run: backtest, set: {backtest.window: 500}}
