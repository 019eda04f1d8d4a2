"""Where release 0.1.0 defined these names. Our own code imports `tspmp_core.campaign`."""

from tspmp_core.campaign import Campaign, Configuration

__all__ = ["Campaign", "Configuration"]
