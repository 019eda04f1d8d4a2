"""Where release 0.1 defined these names. Programs may still import them from here."""

from tspmp_worker.campaigns.estimating import Estimate, estimate
from tspmp_worker.campaigns.queueing import Receipt

__all__ = ["Estimate", "Receipt", "estimate"]
