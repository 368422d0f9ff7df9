"""CoVaR: the next day's figures, and the backtest's coverage."""

from copulavar.report.blocks import Block, Column, PageTable
from copulavar.report.content import ReportContent
from copulavar.report.formats import numbers, p_value, percents
from copulavar.wording import level_name


def build(content: ReportContent) -> list[Block]:
    """Build the tables of CoVaR at the headline level."""
    settings = content.manifest["config"].get("covar")
    if not settings:
        return []
    given = f"given a factor at or below its {level_name(settings['quantile'])} quantile"
    title, blocks = f"1-day {level_name(content.level)} CoVaR", list[Block]()
    if len(rows := content.rows("next_covar", level=content.level)):
        columns = [
            Column("Model", rows["model"], "name"),
            Column("Given", rows["given"], "name"),
            Column("CoVaR", percents(rows["covar"])),
            Column("ΔCoVaR", percents(rows["delta_covar"])),
            Column("MES", percents(rows["mes"])),
        ]
        words = (
            f"CoVaR is the portfolio's VaR {given}, and MES its mean loss then. ΔCoVaR is the "
            "excess over its VaR when the factor is within one standard deviation of its mean."
        )
        blocks.append(PageTable(columns, f"{title} for the next day", words))
    if len(rows := content.rows("covar_tests", level=content.level)):
        columns = [
            Column("Model", rows["model"], "name"),
            Column("Given", rows["given"], "name"),
            Column("Days of distress", numbers(rows["distress_days"], ",d")),
            Column("Breaches", numbers(rows["breaches"], ",d")),
            Column("Expected", numbers(rows["expected"], ".1f")),
            Column("p", map(p_value, rows["p_value"])),
        ]
        words = "Only days of distress count. They are few, so this test can miss a poor model."
        blocks.append(PageTable(columns, f"Backtest of {title}", words))
    return blocks
