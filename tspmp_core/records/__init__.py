"""Our best known plan, and the bound, for each public instance. See `docs/records.md`."""

from tspmp_core.records.lookup import Record, best_known

__all__ = ["Record", "best_known"]
