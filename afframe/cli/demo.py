"""afframe demo"""

from afframe.cli import run
from afframe.cli.options import NoReport, Out, Overrides, PluginFiles


def command(
    out: Out = None, plugin: PluginFiles = None, overrides: Overrides = None, no_report: NoReport = False
) -> None:
    """Run the built-in study "demo": AF, four mapping systems and five methods."""
    run.command("demo", out, plugin, overrides, no_report)
