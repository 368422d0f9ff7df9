title: "BRICS, G7 and G20: factor copulas against vines"
citation: >-
  Song, Liu and Sriboonchitta (2019), "Risk Measurement of Stock Markets in BRICS, G7, and G20:
  Vine Copulas versus Factor Copulas".
assets: [SPX, FTSE100, N225, CAC40, DAX, TSX, FTSEMIB, IMOEX, ASX200, SHCOMP, IBOVESPA, MERVAL,
  IPC, KOSPI, JKSE, SENSEX, TASI, JTOPI_TR, XU100]
setting:
  - >-
    The paper's 19 markets from May 2003 to May 2018, on a Monday-to-Friday grid, from other
    vendors. JTOPI_TR is the total-return index, and TASI and XU100 each join two sources. Weights
    are year-end market capitalisations from the World Bank (CM.MKT.LCAP.CD, CC BY 4.0), where the
    paper has Reuters'. They are complete only for 2009 to 2014: a missing year takes the nearest
    earlier figure, and Russia and Saudi Arabia take their 2009 figures before the crisis, which
    were not known then.
  - >-
    Margins are ARMA(1,1)-GJR, with the innovations chosen by BIC. The t links have 3 degrees of
    freedom, as the tail dependence in the paper's Table 4 implies. Tables 3 and 4 fit each whole
    period. The last 261 days of each are forecast with daily estimation and 10,000
    scenarios, as in the paper (ours are Sobol points), from windows of 840, 1,153 and 1,152 days
    (the paper has 848, 1,154 and 1,153). The factor copula has the link that the paper chose for
    the group and period. The vines' families and orders are chosen once, on the first window; the
    paper prints neither. Its C-vine's roots follow the same rule as ours, and its D-vine's path
    grows greedily from the strongest pair, where ours is searched further.
  - >-
    Saudi Arabia kept another trading week, so 25% to 43% of TASI's returns on this grid are zero.
    A skewed GED collapses onto them, as it can onto other markets' holidays, and is then passed
    over (see "Tied returns" in margins.md). TASI takes the skew-t, which the paper names too. Where
    the zeros drive its degrees of freedom to their floor of 2.1, it is flagged degenerate. So is a GED
    that was chosen on the first window and collapses on a later one, as N225's does.
  - >-
    Gumbel and Frank links have no dependence in the lower tail, so they give a lower ES than t
    links. The claims that compare groups or periods are therefore also counted with the model
    factor, which has t links in all of them.
our_columns:
  "3": ["t, df estimated", df, "Best, df estimated"]
tables:
  "2": >-
    The sources differ, and the paper does not date its figures. They seem to be in tens of
    billions: the United States' market was worth 14,266 billion in 2003, and its largest figure
    before the crisis is 1,423.
  "3": >-
    The paper's BIC is below its AIC, which cannot be at these sample sizes, and its G20 rows of
    AIC before and after the crisis are identical. It does not say which days it fitted.
  "4": >-
    The prices come from other vendors, and the paper does not say which days it fitted.
  "5": >-
    The weights differ from the paper's. It prints 5.204 for no breach at 2%, where the formula
    gives 10.546. Why its vines have so few breaches for G7 and G20 is unexplained.
  "5b": >-
    For G20 in the crisis the paper's Table 3 favours t, but its Table 4 prints Gumbel links, which
    we take.
  "6": >-
    The paper prints only the models that passed its tests, and not all of those. D rests on a
    handful of breaches, so one more or fewer moves it severalfold.
