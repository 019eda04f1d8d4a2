"""`compile`: filling the cache of compiled solvers."""

import typer

from tspmp_cli.console import say

app = typer.Typer()


@app.command("compile", rich_help_panel="Service")
def compile_() -> None:
    """Compile all solvers for this machine now, rather than at their first use."""
    from tspmp_core.planning.compiling import compile_kernels

    compile_kernels()
    say("All solvers are compiled.")
