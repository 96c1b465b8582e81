import typer

from ledger.cli import experience
from ledger.cli.common import group

app = typer.Typer()
analyse = group(
    "Calculations that record nothing.", "policy-ledger analyse cashflows --at 2025-12-31"
)
analyse.add_typer(experience.app)
app.add_typer(analyse, name="analyse", rich_help_panel="Tariffs and calculations")
