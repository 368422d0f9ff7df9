"""What the top of any page is made of."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """A coloured box at the top of the page, such as on the limits or the backtest's verdict."""

    tone: str
    title: str
    lines: list[str]


@dataclass(frozen=True)
class Tile:
    """A headline figure, with its amount in money, a remark, and what it is a share `of`.

    `use` is the share of a limit, drawn as a meter. `caveats` say why the figure may mislead.
    """

    title: str
    figure: str
    amount: str = ""
    remark: str = ""
    tone: str = ""
    of: str = ""
    use: float | None = None
    caveats: tuple[str, ...] = ()
