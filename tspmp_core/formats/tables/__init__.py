"""Instances and plans as tables, in CSV files and workbooks."""
