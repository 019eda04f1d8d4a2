"""Statistics on a campaign's runs. `summary` and `selection` load quickly, without scipy."""
