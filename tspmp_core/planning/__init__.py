"""Solving one project in this process: one plan, a front, and advice where there is none."""
