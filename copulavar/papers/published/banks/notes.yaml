title: "European banks: elliptical and Archimedean copulas"
citation: >-
  Sampid and Hasim (2018), "Estimating value-at-risk using a multivariate copula-based volatility
  model: Evidence from European banks", International Economics, doi:10.1016/j.inteco.2018.03.001.
assets: [UK_HSBA, UK_BARC, UK_LLOY, UK_RBS, UK_STAN, SE_NDA, SE_SEBA, SE_SHBA, SE_SWEDA, ES_SAN,
  ES_BBVA, ES_BKT, FR_BNP, FR_GLE, FR_KN, IT_ISP, IT_UCG, IT_MB, IT_BPE, DE_DBK, DE_CBK]
setting:
  - >-
    We have 21 of the paper's 47 banks, from 2005 to 2015, and none from Greece. Only Sweden's
    portfolio is the paper's; the others hold fewer banks, and so test the claims rather than the
    figures.
  - >-
    Margins are GARCH(1,1) with t innovations, which is the first step of the paper's DCC model,
    and the copulas are fitted to the ranks of their residuals.
  - >-
    The paper's experiment is in sample. It estimates once, simulates one history of 2,869 days at
    the fitted volatilities, takes that history's quantile as the one VaR for all days, and counts
    breaches over the same days. We repeat it with 128 histories, count the real returns that
    breach, and judge its claims on that count.
  - >-
    The paper's counts seem to be of its simulated history, not of the real returns. All 84 are
    below the number expected, and none rises from 250 days to 500, which is what a sample gives
    against its own quantile when its first 250 or 500 days are left out. For Sweden, whose banks we
    share, the real returns breach its printed elliptical VaRs 11, 116 and 193 times, where it
    reports 27, 141 and 278. A count of that kind is near the expected one whatever the model.
  - >-
    We also forecast, which the paper does not: we read its observation periods of 250 and 500 days
    as rolling windows, and estimate daily, with 4,096 Sobol scenarios. EWMA and historical VaR, on
    the same windows, stand for the methods in common use.
  - >-
    Each kind of copula is run twice. The claims are judged on the families of the paper's Table 4:
    Clayton for the UK, Germany and France, Frank for Spain and Italy, and Gumbel for Sweden; and
    the t copula everywhere but Sweden, which has the Gaussian. Beside them is our choice, the
    family with the lowest AIC in the window, chosen every 250 days. Of the Archimedean families
    only Clayton has dependence in the lower tail, where a long portfolio loses.
our_columns:
  "2": [LM]
  "4": ["Archimedean, in sample", "Elliptical, in sample", "Archimedean, by AIC",
    "Elliptical, by AIC", Realised]
  "5": &z ["Breaches, in sample", "Two-tailed, in sample", "Breaches, by AIC", "Two-tailed, by AIC"]
  "6": *z
  "8": [Too few, "Breaches, in sample", "Zone, in sample", "Breaches, by AIC", "Zone, by AIC"]
  "8b": ["Breaches, in sample", "Zone, in sample"]
  "9": &kupiec ["Breaches, in sample", "Decision, in sample", "Breaches, by AIC", "Decision, by AIC"]
  "10": *kupiec
tables:
  "1": >-
    These are the banks that both samples have, from different vendors. The paper's skewness and
    kurtosis are multiplied by 100.
  "2": >-
    The paper's text applies the tests to returns and its caption to residuals, so its figures
    stand beside both. The statistics grow with the number of banks. For Sweden, whose banks we
    share, its Q is close to our LM statistic on returns and not to our Q, so it seems to print
    that one.
  "3": >-
    Only Sweden has the same banks. Its published t row, 4047, repeats the UK's log-likelihood and
    lies below the Gaussian one, which a t copula's maximum cannot do by more than a trifle. That
    slip is the paper's one exception to the t copula's lead. Sweden's Frank AIC of -7028 should
    be -7428.
  "4": >-
    The paper prints Sweden's elliptical family as "Gaussian-t"; its Table 3 selects the Gaussian.
    Outside Sweden the portfolios differ. The paper takes the quantile of a single simulated
    history, which has a large sampling error at 99%. Its Swedish figures are 1.2 to 1.4
    times ours in sample. Drawing the t margins without scaling them to unit variance would do that,
    as our four have standard deviations of 1.22 to 1.36 unscaled.
  "5": >-
    The paper's figures stand beside our forecasts, but its experiment is that of the in-sample
    columns, which are the same for both windows.
  "6": >-
    As for Table 5. The paper's 7.78% for Spain is a misprint: its 137 breaches are 4.78%.
  "7": >-
    No data enters this table.
  "8": >-
    As for Table 5. Our table adds the flag for too few breaches that the paper asks for.
  "8b": >-
    The paper gives no formula, but this one gives each of its probabilities; Germany's 98.82 is a
    misprint of 99.82. A sound VaR's expected count is yellow, and more breaches make it red, so
    the zone does not show the overstated risk that the paper reads into it.
  "9": >-
    As for Table 5. The paper's NaN and Reject at 90% are what
    multiplying raw likelihoods gives, by underflow. In logarithms the UK's 277 and 264 breaches
    give 0.38 and 2.08, and both pass.
  "10": >-
    As for Table 9. Of the paper's counts at 90%, Greece's 245 gives 7.12 and does fail.
