"""Campaigns, their configurations, and the runs that they have recorded."""
