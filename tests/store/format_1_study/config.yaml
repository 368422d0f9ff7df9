# What made the tables beside it: `backtest` and `tables`. Only the tables that no earlier folder
# has were kept. Never make them again.
name: stored
data: {source: "builtin:ecb-fx", assets: [USD, GBP], start: 2023-01-01, end: 2023-07-10}
portfolio: {rebalance: weekly, cost: 2bp}
models: {historical: historical}
backtest: {window: 120, start: 2023-07-03, levels: [0.95]}
evaluation: {simulations: 200, periods: {Late: {from: 2023-07-06}}}
paper: {variants: [backtest.window: [100, 120]]}
