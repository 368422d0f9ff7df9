# A euro investor's currency book, reported every night from the ECB's rates. See docs/desk/nightly.md.
name: currencies
output: ../results/nightly
data:
  source: ../data/currencies.csv
  assets: [USD, GBP, JPY, CHF, SEK, AUD]
  start: 2016-01-01
fetch:
  start: 2016-01-01
  series:                # the ECB quotes units per euro
    EURUSD: {ecb: USD}
    EURGBP: {ecb: GBP}
    EURJPY: {ecb: JPY}
    EURCHF: {ecb: CHF}
    EURSEK: {ecb: SEK}
    EURAUD: {ecb: AUD}
  derive:
    USD: 1 / EURUSD
    GBP: 1 / EURGBP
    JPY: 1 / EURJPY
    CHF: 1 / EURCHF
    SEK: 1 / EURSEK
    AUD: 1 / EURAUD
portfolio:
  weights: {USD: 0.40, GBP: 0.25, JPY: 0.15, CHF: 0.15, SEK: 0.10, AUD: -0.05}
  value: 25000000
models:
  dcc: {copula: dcc}
  ewma: {benchmark: ewma}
stress:
  Dollar falls: {USD: -2%}
  Bad day for sterling: {GBP: {quantile: 0.01}}
nightly:
  fetch: true
  max_stale_days: 3
  limits:
    level: 0.99
    var: 1.5%
    es_amount: 500000
    zone: red
