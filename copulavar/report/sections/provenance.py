"""The data, what went wrong with it or with a fit, and how to make the page again."""

import pandas as pd
import yaml

from copulavar.flags import MEANINGS, flags_of
from copulavar.report.blocks import Block, Bullets, Column, PageTable, Text, folded, heading
from copulavar.report.content import ReportContent
from copulavar.report.formats import day, moves, numbers
from copulavar.wording import counted, listed

_OPEN_ROWS = 10
_MOST_ROWS = 500


def data(content: ReportContent) -> list[Block]:
    """Build the section on the data: its source, revisions, warnings, issues and fallbacks."""
    facts = content.data
    words = (
        f"{counted(facts['returns'], 'return')} of {counted(len(facts['assets']), 'asset')}, "
        f"{day(facts['first'])} to {day(facts['last'])}, from {facts['source']}."
    )
    blocks: list[Block] = [Text(" ".join(filter(None, [words, facts["credit"]])))]
    blocks += [Bullets(facts["notes"])] if facts["notes"] else []
    blocks += folded("Daily moves: log returns, or absolute changes", _descriptives(content))
    for title, lines in (("Revisions", content.revisions), ("Warnings", content.warnings)):
        if lines:
            rest = [Bullets(lines[_OPEN_ROWS:])] if lines[_OPEN_ROWS:] else []
            blocks += [heading(title), Bullets(lines[:_OPEN_ROWS])]
            blocks += folded(f"{len(lines) - _OPEN_ROWS} more", rest)
    return [*blocks, *_issues(content.rows("data_issues")), *_fallbacks(content)]


def _descriptives(content: ReportContent) -> list[Block]:
    if (rows := content.rows("descriptives")).empty:
        return []
    in_money = rows["asset"].isin(content.in_money)
    shares = {"mean": "Mean", "std": "Volatility", "min": "Worst", "max": "Best"}
    columns = [
        Column("Asset", rows["asset"], "name"),
        *(Column(header, moves(rows[name], in_money)) for name, header in shares.items()),
        Column("Skewness", numbers(rows["skewness"])),
        Column("Excess kurtosis", numbers(rows["excess_kurtosis"], "z.1f")),
    ]
    return [PageTable(columns)]


def _issues(issues: pd.DataFrame) -> list[Block]:
    if issues.empty:
        return [heading("Data issues"), Text("The checks found nothing.")]

    def table(rows: pd.DataFrame) -> PageTable:
        return PageTable(
            [
                Column("Date", map(day, rows["date"]), "words"),
                Column("Asset", rows["asset"], "name"),
                Column("Kind", rows["kind"].str.replace("_", " "), "words"),
                Column("Detail", rows["detail"], "prose"),
            ]
        )

    newest = issues.sort_values("date", ascending=False, kind="stable")
    kinds = [
        f"{kind.replace('_', ' ')} ({n:,})" for kind, n in newest["kind"].value_counts().items()
    ]
    words = f"{counted(len(issues), 'finding')}, newest first: {', '.join(kinds)}."
    blocks: list[Block] = [heading("Data issues"), Text(words), table(newest.head(_OPEN_ROWS))]
    rest = newest.iloc[_OPEN_ROWS:_MOST_ROWS]
    return blocks + folded(f"The {len(rest)} before these", [table(rest)] if len(rest) else [])


def _fallbacks(content: ReportContent) -> list[Block]:
    key = ["model", "date", "status"]
    tables = [rows[key] for name in ("forecasts", "risk") if len(rows := content.rows(name))]
    if not tables:
        return []
    every = pd.concat(tables)
    flagged = every[every["status"] != "ok"].drop_duplicates()
    if flagged.empty:
        return [heading("Fallbacks"), Text("No forecast is flagged.")]
    found: dict[tuple[str, str], tuple[set[pd.Timestamp], dict[str, None]]] = {}
    for (model, status), dates in flagged.groupby(["model", "status"], sort=False)["date"]:
        days = set(dates)
        for flag, asset in flags_of(status):
            seen, assets = found.setdefault((model, flag), (set(), {}))
            seen |= days
            assets[asset] = None
    columns = [
        Column("Model", [model for model, _ in found], "name"),
        Column("Flag", [flag for _, flag in found], "words"),
        Column("Days", [f"{len(days):,}" for days, _ in found.values()]),
        Column("Latest", [day(max(days)) for days, _ in found.values()]),
        Column("Assets", [listed(assets, 4) for _, assets in found.values()], "name"),
        Column("Meaning", [MEANINGS.get(flag, "") for _, flag in found], "prose"),
    ]
    words = "Flagged days stay in the record and in the tests."
    return [heading("Fallbacks"), PageTable(columns, note=words)]


def reproduction(content: ReportContent) -> list[Block]:
    """Build the section that gives the command, the versions and the config of the run."""
    manifest, command = content.manifest, content.command
    words = "The same data, config and versions give the same numbers."
    if content.nightly and " --as-of " not in command:
        words += f" Add --as-of {content.data['night']} to replay this night later."
    versions = ", ".join(f"{name} {v}" for name, v in manifest["package_versions"].items())
    facts = [
        f"Data hash: {manifest['data_hash']}",
        f"Code version: {manifest['code_version']}",
        f"Packages: {versions}",
    ]
    config = {key: value for key, value in manifest["config"].items() if key != "output"}
    settings = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)
    blocks: list[Block] = [Text(command, "code"), Text(words), Bullets(facts)]
    return blocks + folded("The config, with its defaults filled in", [Text(settings, "code")])
