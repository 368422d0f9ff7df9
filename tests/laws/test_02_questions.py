"""Law 2: a stress, replay, reference portfolio, what-if or limit leaves the forecast equal."""

from hypothesis import strategies as st

from tests.laws.books import COIN, DERIVATIVES, HEDGED, books, sized, units
from tests.laws.runs import assert_equal, forecast, law, long, risk_of

FACTORS = ["NY", "TECH", "BARC.L", "GULF", "COIN"]


def questions_are_free(book, shocked, reference, trade):
    asked = forecast(
        book,
        stress={"fall": {shocked: "-1%"}},
        shocks={"fall": {shocked: "-1%"}},
        reverse_stress={"loss": "0.1%"},
        replays={"spring": {"from": "2025-03-03", "to": "2025-04-01"}},
        portfolio={"benchmark": {reference: 1}},
        whatif={"trades": "trades.csv"},
        files={"trades.csv": [sized(trade, 5e5, "trade")]},
        nightly={"limits": {"var": "1%", "var_ratio": 2}},
    )
    plain = forecast(book)
    answers = "stress", "shocks", "reverse_stress", "replays", "relative", "whatif"
    assert all(len(asked[table]) for table in answers)
    assert asked["risk"][["date", "cutoff"]].equals(plain["risk"][["date", "cutoff"]])
    assert_equal(risk_of(asked), risk_of(plain), refit=True)


test_questions, test_any_questions = law(
    [
        {"book": HEDGED[3:], "shocked": "UST", "reference": "GULF", "trade": COIN},
        long(book=DERIVATIVES, shocked="CREDIT", reference="NY", trade=COIN),
    ],
    book=books(),
    shocked=st.sampled_from([*FACTORS, "UST", "10Y", "VOL"]),
    reference=st.sampled_from(FACTORS),
    trade=units,
)(questions_are_free)
