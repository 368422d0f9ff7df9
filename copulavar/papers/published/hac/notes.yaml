title: "Five stock indices: hierarchical against flat Archimedean copulas"
citation: >-
  Moutari, Abba Mallam, Barro and Saley (2021), "The ARMA-APARCH-EVT models based on HAC in
  Dependence Modeling and Risk Assessment of a Financial Portfolio",
  doi:10.29020/nybg.ejpam.v14i4.4114.
assets: [SP500, NASDAQ, CAC40, DAX, BRVMC]
setting:
  - >-
    Five indices from 2006 to September 2019, on the dates when all five traded. The paper's
    series seem to have been aligned by row, not by date (see Table 4), and its BRVM series is not
    ours.
  - >-
    Margins are ARMA(1,2)-APARCH with skew-t innovations and 10% GPD tails. Each model holds its
    own long-only portfolio of minimum 95% CVaR, chosen daily. CVaR is the mean loss beyond VaR;
    the paper's Eq. 13 defines the mean excess instead. The paper gives no window or period. Its
    p-values fit 1,000 forecasts, so we forecast the last 1,000 days from a window of 2,000,
    estimating daily. The weights are chosen on 10,000 scenarios, the paper's number (ours are
    Sobol points), and risk is measured on 10,000 fresh ones.
  - >-
    The claims are judged on the paper's own tree, ((((SP500, NASDAQ), DAX), CAC40), BRVMC), which
    it drew from its taus. Tables 5b to 7b have the tree that the same rule gives on ours.
beside: {"3b": "3"}
our_columns: {"6": [Realised CVaR, Fit time]}
tables:
  "2": >-
    The BRVM series differ. For the others, a return across a day on which any market was shut
    spans several sessions here, which can move the extremes.
  "3": >-
    The paper's gamma1 is negative and its skew above 1 for the four large indices: gains would
    raise volatility more than losses, and be the longer tail. Table 3b shows why. The AR and MA
    terms nearly cancel, so their values are barely identified.
  "3b": >-
    The paper's figures stand beside both orders. For the four large indices they are close to
    the fit from the newest day back, DAX's AR and MA terms aside, so it seems to have read its files in that order. Volatility
    rises after a fall and fades during the recovery; run backward, it rises after gains. Every
    other table of ours has the oldest day first.
  "4": >-
    The paper's is of returns, which it says have nearly the same ranks. A tau of 0.014 between
    CAC40 and DAX cannot come from prices of the same days; rows that drift apart through
    different holidays would give it.
  "5": >-
    The paper's parameters follow from its Table 4, so they differ from ours. On our taus CAC40 is
    nearer the three below it than DAX is to the two, which nesting forbids, so nodes 2 and 3 share
    one parameter.
  "5b": >-
    CAC40 and DAX form a group of their own.
  "6": >-
    The paper's dependence differs (Table 4), as does its BRVM series, and it does not say which
    days its figures are for. Run times depend on the machine and the program, and vary from run to
    run.
  "6b": >-
    The flat copulas' rows are those of Table 6.
  "7": >-
    The portfolios, and perhaps the days, differ from the paper's.
  "7b": >-
    The flat copulas' rows are those of Table 7.
