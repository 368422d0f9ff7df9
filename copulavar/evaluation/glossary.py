"""Each test's title and what it asks, in the order of the results table."""

DESCRIPTIONS: dict[str, tuple[str, str]] = {
    "overall": (
        "Overall verdict",
        "Combines the number (Kupiec), clustering (independence) and size (Z1) of the breaches.",
    ),
    "violation_ratio": (
        "Violation ratio",
        "Breaches seen over breaches expected. Above 1, risk was understated.",
    ),
    "kupiec": ("Kupiec", "Is the number of breaches right? Too many and too few both fail."),
    "binomial": (
        "Binomial z test",
        "How many standard deviations is the breach count from the expected one?",
    ),
    "traffic_light": (
        "Traffic light",
        "Basel's zones on the whole sample: yellow is suspiciously many breaches, red too many.",
    ),
    "traffic_light_latest": (
        "Traffic light, last 250 days",
        "The same zones on the latest 250 days, which is what Basel looks at.",
    ),
    "frtb_desk": (
        "FRTB-style desk test",
        "At most 12 breaches at 99% and 30 at 97.5% in the latest 250 days; missing days count.",
    ),
    "independence": ("Independence", "Does a breach today change the chance of one tomorrow?"),
    "conditional_coverage": (
        "Conditional coverage",
        "Are the breaches both right in number and independent from one day to the next?",
    ),
    "tuff": ("Time until first failure", "Did the first breach come implausibly early or late?"),
    "tbf_independence": (
        "Time between failures",
        "Are the waits between breaches plausible, taken one by one?",
    ),
    "tbf": (
        "Time between failures, mixed",
        "Are both the waits between breaches and their number plausible?",
    ),
    "duration": (
        "Weibull duration",
        "Does the time since the last breach say when the next comes? It finds slow clustering.",
    ),
    "dq": ("Dynamic quantile", "Can breaches be predicted from the last four days and the VaR?"),
    "mean_excess": ("Mean excess", "The average loss beyond VaR on breach days."),
    "largest_excess": ("Largest excess", "The largest loss beyond VaR."),
    "mcneil_frey": ("McNeil-Frey", "Do losses on breach days exceed ES on average?"),
    "mcneil_frey_bootstrap": (
        "McNeil-Frey, bootstrap",
        "Do losses on breach days exceed ES on average, judged by resampling them?",
    ),
    "acerbi_szekely_z1": (
        "Acerbi-Szekely Z1",
        "Are the breaches larger than ES said, whatever their number? Negative means larger.",
    ),
    "acerbi_szekely_z2": (
        "Acerbi-Szekely Z2",
        "Are the breaches too large or too many for ES? Negative means ES was too low.",
    ),
    "acerbi_szekely_z3": (
        "Acerbi-Szekely Z3",
        "Do the worst days lie too deep in their forecast tails? Negative means too deep.",
    ),
    "acerbi_szekely_absolute": (
        "Minimally biased, absolute",
        "Forecast ES less realised ES, barely affected by errors in VaR. Negative means too low.",
    ),
    "acerbi_szekely_relative": (
        "Minimally biased, relative",
        "Forecast ES less realised ES as a share of ES. Negative means too low.",
    ),
    "conditional_calibration": (
        "Conditional calibration",
        "Are VaR and ES together right on average? Too high and too low both fail.",
    ),
    "conditional_calibration_general": (
        "Conditional calibration, general",
        "Do losses on breach days, in units of volatility, differ from ES in either direction?",
    ),
    "conditional_calibration_one_sided": (
        "Conditional calibration, one-sided",
        "Is ES too low, or VaR too high, on average?",
    ),
    "conditional_calibration_general_one_sided": (
        "Conditional calibration, general, one-sided",
        "Is ES too low, or VaR too high, on average or when weighted by the day's risk?",
    ),
    "es_regression_strict": (
        "ES regression, strict",
        "Does the mean of the worst outcomes follow ES one for one? It uses no VaR.",
    ),
    "es_regression_auxiliary": (
        "ES regression, auxiliary",
        "Does the mean of the worst outcomes follow ES one for one, with VaR to locate the tail?",
    ),
    "es_regression_intercept": (
        "ES regression, intercept",
        "Is ES off by a constant amount? Too high and too low both fail.",
    ),
    "es_regression_intercept_one_sided": (
        "ES regression, intercept, one-sided",
        "Is ES too low by a constant amount? Negative means too low.",
    ),
    "es_distance": (
        "ES distance D",
        "The mean squared gap between loss and ES on breach days. Smaller is closer.",
    ),
    "du_escanciano_unconditional": (
        "Du-Escanciano, unconditional",
        "Do outcomes reach as often and as deep into the forecast tail as they should?",
    ),
    "du_escanciano_conditional": (
        "Du-Escanciano, conditional",
        "Do deep breaches follow each other within five days?",
    ),
    "berkowitz_tail": (
        "Berkowitz, tail",
        "Does the forecast distribution have the right position and spread beyond VaR?",
    ),
    "berkowitz": (
        "Berkowitz",
        "Does the whole forecast distribution have the right centre and spread, with no memory?",
    ),
}
