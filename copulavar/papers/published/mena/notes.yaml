title: "MENA stock markets: vines against standard VaR"
citation: >-
  Chebbi and Hedhli (2020), "Revisiting the accuracy of standard VaR methods for risk assessment:
  Using the Copula-EVT multidimensional approach for stock markets in the MENA region".
assets: [CAC40, SP500, MASI, TUNINDEX, TASI, ADX]
setting:
  - >-
    Six indices from 2005 to 2014, equally weighted, on a Monday-to-Friday grid. CAC40, SP500,
    MASI and TUNINDEX have the paper's minima. The paper cites MSCI, and its Gulf series are more
    volatile than the exchanges' own indices used here. The Gulf markets kept another trading
    week, so 37% of TASI's returns on this grid and 23% of ADX's are zero. A closed market keeps
    its last close here; the paper approximates such days in a way that it does not spell out.
  - >-
    Margins are AR(1)-GJR with skew-t innovations and GPD tails. The leverage term applies to
    losses; the paper's Eq. 1 has it on gains, and has the variance in place of its root. The text
    gives a window of 1,000 days, but its Table 6 fits 2,241 forecasts and so a window of 360.
    Both are run, with daily estimation and 8,192 Sobol scenarios, where the paper draws 1,000.
  - >-
    The claims are judged on vines in the order of the paper's legend: CAC40, SP500, MASI, TASI,
    ADX, TUNINDEX. Tables 3b to 6b have the order that Kendall's tau gives.
tables:
  "1": >-
    TASI and ADX are other series than the paper's. Its Jarque-Bera figures are a tenth of what
    its own skewness and kurtosis give.
  "2": >-
    TASI and ADX are other series. The paper's p-values for those two do not fit its statistics at
    five lags.
  "3": >-
    Both have the order of the paper's legend. Its strongest edge, which that legend assigns to
    SP500 and MASI, has a tau of 0.43: about that of CAC40 and SP500 here. The legend may not follow
    the order of the columns that it fitted, but that cannot be confirmed.
  "3b": >-
    Each tree's root has the largest sum of absolute taus.
  "4": >-
    Both have the order of the paper's legend. Its two t copulas resemble ours for CAC40 with SP500
    and for TASI with ADX, but the legend gives them to other pairs.
  "4b": >-
    The first tree is a path with a large sum of absolute taus.
  "5": >-
    The paper names neither its correction nor which vine comes first; with the C-vine first, both
    of its statistics would favour the D-vine. If its legend is out of order, its vines are not
    these.
  "5b": >-
    These are the vines of Tables 3b and 4b.
  "6": >-
    The paper's one set of figures stands beside both windows. Its Gulf series differ from ours.
    Its 0.0838 for the vine at 90% does not fit its own violation ratio, which gives 0.2523.
  "6b": >-
    The order is chosen anew every 250 days, with the families.
  "C1": >-
    TASI and ADX are other series, and the zeros of the grid drive their degrees of freedom toward
    2. Our persistence is capped at 0.999, which the paper's estimates for those two exceed. Our
    thresholds come from a rule for the straightest mean-excess curve, with 3% to 20% of the days
    in a tail; other thresholds give other shapes and scales.
  "D1": >-
    We compare AR orders up to 2 and MA orders up to 1, with GARCH and GJR. The paper's text
    chooses GJR where this table prints GARCH. It defines neither its SBC nor the innovations used
    here.
