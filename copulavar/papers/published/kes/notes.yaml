title: "Kenyan shilling rates: copulas with and without EVT"
citation: >-
  Omari, Mwita and Gichuhi (2018), "Currency Portfolio Risk Measurement with Generalized
  Autoregressive Conditional Heteroscedastic-Extreme Value Theory-Copula Model", Journal of
  Mathematical Finance 8, 457-477, doi:10.4236/jmf.2018.82029.
assets: [USDKES, GBPKES, EURKES, ZARKES]
setting:
  - >-
    Four rates from November 2004 to February 2018, equally weighted. USDKES is the paper's series
    less its first day. The other three are derived from it and the European Central Bank's
    reference rates, which are fixed at another hour, so they only approximate the paper's. They
    stand still on the Bank's holidays.
  - >-
    Margins are ARMA(1,1)-GJR with t innovations. The EVT models have 10% GPD tails and a kernel
    interior; the others keep the t distribution. One four-dimensional copula and the margins are
    estimated daily on a window of 1,000 days. Each day has 8,192 Sobol scenarios, where the paper
    draws 5,000 at random.
tables:
  "1": >-
    Only USDKES is the same series. The paper's ARCH-LM figures cannot be Engle's statistic, which
    never exceeds the number of days, as its 3,982 does.
  "2": >-
    Only USDKES is the same series. The AR and MA terms nearly cancel, so a small change in the
    data can carry both far.
  "3": >-
    Only USDKES is the same series. The paper's two counts add up to its whole sample, so they are
    not the days in its 10% tails.
  "4": >-
    Every pair has at least one derived series. The gap between the paper's BIC and AIC implies
    about 4,900 days, not 3,475, which would also raise its log-likelihoods; why is unexplained.
    Its AIC of 1275.53 has lost a minus sign.
  "5": >-
    Three of the four series differ from the paper's. Our own table adds the Gaussian copula with
    EVT.
