"""The parts of the long studies that a test can afford."""

from benchmarks import books, common, limits, speed


def test_the_books_study_finds_a_file_or_says_what_it_leaves_out(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(common, "DATA", tmp_path)
    (tmp_path / "own.csv").touch()
    assert books.present("own.csv") == tmp_path / "own.csv"
    assert not capsys.readouterr().out
    assert books.present("none.csv") is None
    assert "none.csv is absent" in capsys.readouterr().out


def test_the_limits_study_counts_a_vines_work(monkeypatch):
    monkeypatch.setattr(speed, "DAYS", 2)
    data = {"source": "builtin:ecb-fx", "assets": ["USD", "GBP"], "start": "2021-01-01"}
    margins, draws = limits.rows("two", speed.vine_runner(data), limits.throughputs())
    assert margins[0] == "two: margins" and draws[0] == "two: vine draws"
    assert float(margins[-1]) > 0 and float(draws[-1]) > 0
