# New corporate bonds on their ratings' spreads, a floater, and protection sold and bought on CDX.
name: credit
output: ../../results/books/credit
data:
  source: [builtin:ust, ../../data/us_credit_oas.csv, ../../data/cdx_and_oas.csv]
  start: 2012-08-08
  end: 2024-12-31
  series:
    BBB: {kind: spread, percent: true}
    HY: {kind: spread, percent: true}
    "cdx_*": {kind: spread, basis_points: true}
  discount: {USD: UST}
portfolio:
  currency: USD
  positions:
    - {type: bond, curve: UST, spread: BBB, coupon: par, maturity: 10Y, amount: 4000000}
    - {type: bond, curve: UST, spread: HY, coupon: par, maturity: 5Y, amount: 4000000}
    - {type: bond, curve: UST, spread: BBB, coupon: floating, margin: 150bp, maturity: 3Y, amount: 2000000}
    - {type: cds, spread: cdx_ig_5y, coupon: 100bp, maturity: 5Y, quantity: 5000000}
    - {type: cds, spread: cdx_hy_5y, coupon: 500bp, maturity: 5Y, quantity: -1000000}
models: {adaptive: adaptive, t: t, filtered_historical: filtered_historical, historical: historical}
backtest: {window: 1000, levels: [0.95, 0.99], refit_every: 5}
