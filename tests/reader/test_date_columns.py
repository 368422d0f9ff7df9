from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from copulavar.reader.date_columns import column_days
from copulavar.reader.dates import meanings, possible_orders

FORMS = [
    "%Y/%m/%d", "%d/%m/%Y", "%m-%d-%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "%d-%b-%y", "%d %B %Y",
    "%b %d, %Y", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 16:00",
]  # fmt: skip
DAYS = [date(1999, 12, 1) + timedelta(n) for n in range(100)]


def read(cells, order=None):
    days = column_days(np.array(cells, object), order)
    return None if days is None else days.tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_column_in_a_common_form_is_read_at_once(form):
    assert read([day.strftime(form) for day in DAYS]) == DAYS


def test_what_is_ambiguous_or_wrong_is_left_to_be_read_cell_by_cell():
    assert read(["01/02/2020", "03/02/2020"]) is None
    assert read(["01/02/2020", "03/02/2020"], "mdy") == [date(2020, 1, 2), date(2020, 3, 2)]
    assert read(["13/02/2020"], "mdy") is None
    for odd in "30/02/2020", "00/03/2020", "Total", "", 43000.0, "14/02/2020\n15/02/2020":
        assert read(["13/02/2020", odd]) is None


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.sampled_from(
        ["{0}/{1}/{2}", "{2}.{1}.{0}", "{0}-{3}-{2}", "{3} {0}, {2}", "{2}{1:02}{0:02}"]
    ),
    st.lists(
        st.tuples(
            st.integers(0, 32),
            st.integers(0, 13),
            st.sampled_from([1900, 2000, 2023, 49, 50]),
            st.sampled_from(["Feb", "SEPT", "mai", "Jui", "Sun"]),
        ),
        min_size=1,
        max_size=3,
    ),
)
@pytest.mark.long
def test_it_agrees_with_reading_each_cell(form, parts):
    cells = [form.format(*each) for each in parts]
    if (days := read(cells)) is not None:
        each = [meanings(cell) for cell in cells]
        for order in possible_orders(each):
            assert days == [forms.get("any") or forms[order] for forms in each]
