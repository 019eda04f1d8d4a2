"""Tables for the terminal, CSV, Markdown and LaTeX."""
