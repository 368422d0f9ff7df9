"""Whatever the file, the reader gives the figures that were written or an InputError."""

import csv
import io
from contextlib import suppress
from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from copulavar.errors import InputError
from copulavar.reader.records import read_records
from copulavar.reader.series import read_dated_table
from copulavar.reader.settings import ReadSettings
from tests.market.files import loaded, written
from tests.reader.test_reader import SAME_TABLE

seeded = settings(max_examples=250, derandomize=True, database=None, deadline=None)

DATE_FORMS = {
    "%Y-%m-%d": None,
    "%Y%m%d": None,
    "%b %d, %Y": None,
    "%d-%b-%y": None,
    "%Y-%m-%dT23:00:00-05:00": None,
    "%d/%m/%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%y": "mdy",
    "%y/%m/%d": "ymd",
}
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@st.composite
def exports(draw):
    """A table, the bytes of one way to write it, and the keys that describe that way."""
    dates = st.dates(date(1970, 1, 1), date(2040, 1, 1))
    days = sorted(draw(st.sets(dates, min_size=1, max_size=12)), reverse=draw(st.booleans()))
    form, (decimal, group) = draw(st.sampled_from([*DATE_FORMS])), draw(st.sampled_from(MARKS))
    places = draw(st.integers(0, 4))
    row = st.tuples(*[st.integers(-(10**9), 10**9).map(lambda n: n / 10**places)] * 2)
    rows = [draw(row) for _ in days]
    marks = str.maketrans({".": decimal, ",": group})
    text = io.StringIO()
    writer = csv.writer(text, delimiter=draw(st.sampled_from(",;\t|")))
    writer.writerows([*draw(st.sampled_from([[], [["Closes"], []]])), ["Date", "A", "Bé"]])
    for day, values in zip(days, rows, strict=True):
        writer.writerow([f"{day:{form}}", *(f"{v:,.{places}f}".translate(marks) for v in values)])
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8-sig", "utf-16", "cp1252"])))
    table = pd.DataFrame(rows, index=pd.to_datetime(days).as_unit("us"), columns=["A", "Bé"])
    return table.sort_index(), content, ReadSettings(date_order=DATE_FORMS[form], decimal=decimal)


@seeded
@given(exports())
@pytest.mark.long
def test_an_export_is_read_exactly_or_names_the_key_that_settles_it(folder, export):
    table, content, keys = export
    path = written(folder, content)
    assert read_dated_table(path, keys).equals(table)
    try:
        assert read_dated_table(path).equals(table)
    except InputError as error:
        assert "data.date_order" in str(error) or "data.decimal" in str(error)


@seeded
@given(
    st.sampled_from([*SAME_TABLE]),
    st.integers(0, 200),
    st.integers(0, 30),
    st.one_of(st.binary(max_size=4), st.text('0129,;.-/"\n #e%Date', max_size=6).map(str.encode)),
)
@pytest.mark.long
def test_a_damaged_file_never_ends_in_a_traceback(folder, form, at, length, noise):
    content = SAME_TABLE[form]
    content = content if isinstance(content, bytes) else content.encode()
    at %= len(content)
    content = content[:at] + noise + content[at + length :]
    with suppress(InputError):
        assert loaded(folder, content).returns.abs().lt(float("inf")).all(axis=None)
    with suppress(InputError):
        assert read_records(folder / "prices.csv")["date"].notna().all()
