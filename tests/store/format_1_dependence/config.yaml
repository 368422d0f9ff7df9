# What made the tables beside it: `backtest`, `copulas` and `forecast`. Only the tables that no
# earlier folder has were kept. Never make them again.
name: stored
data: {source: "builtin:ecb-fx", assets: [USD, GBP], start: 2023-01-01, end: 2023-07-05}
margins: {ar: 0, variance: garch, innovations: t, tails: parametric}
models: {t: t, moving: {copula: frank, dynamic: true}}
backtest: {window: 120, start: 2023-07-03, levels: [0.95], scenarios: 256}
evaluation: {simulations: 200}
diagnostics: {goodness_of_fit: 20}
covar: {given: USD}
