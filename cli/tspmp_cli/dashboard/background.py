"""Keeping the analyses of the campaigns that are being looked at, and renewing them sparingly."""

import threading
import time
from typing import NamedTuple

from tspmp_cli.dashboard.analysis import Analysis, AnalysisProcess
from tspmp_cli.dashboard.monitor import CampaignState

_REST_FACTOR = 50
"""After working for a second, the process rests this many: it takes 2% of a core."""
_LEAST_REST_SECONDS = 2
_RETRY_SECONDS = 10
_WATCHED_SECONDS = 10
"""A campaign counts as being looked at for this long after a request."""
_MOST_KEPT = 16


class Kept(NamedTuple):
    """The last attempt to analyse a campaign, which then was in `state`.

    It has an `analysis` or an `error`. Times are Unix times.
    """

    state: CampaignState
    analysis: Analysis | None
    error: str | None
    began: float
    ended: float
    cpu_seconds: float

    def is_about(self, campaign: CampaignState) -> bool:
        """Whether its runs are still the campaign's. A server may lose its last ones."""
        then = self.state
        return then.version == campaign.version and then.status.done <= campaign.status.done

    def is_current(self, campaign: CampaignState) -> bool:
        then, now = self.state.status, campaign.status
        return not self.error and (then.done, then.failed) == (now.done, now.failed)


class Background:
    """One kind of analysis. It does nothing unless it is asked, and one thing at a time."""

    def __init__(self, process: AnalysisProcess) -> None:
        self._process = process
        self._lock = threading.Lock()
        self._busy = False
        self._kept: dict[str, Kept] = {}
        self._asked: dict[str, float] = {}

    def close(self) -> None:
        self._process.close()

    def latest(self, campaign: CampaignState, renew: bool = True) -> Kept | None:
        """What there is for this campaign, at once. If a renewal is due, it starts."""
        name, now = campaign.status.name, time.time()
        with self._lock:
            recent = {one: at for one, at in self._asked.items() if now - at < _WATCHED_SECONDS}
            self._asked = recent | {name: now}
            if renew and not self._busy and self.is_due(campaign):
                self._busy = True
                threading.Thread(target=self._renew, args=[campaign], daemon=True).start()
            return self._about(campaign)

    def is_due(self, campaign: CampaignState) -> bool:
        """The first analysis and the last are due at once, and those between after a rest."""
        kept = self._about(campaign)
        if kept is None:
            return campaign.status.done > 0 and not campaign.is_racing
        if kept.is_current(campaign):
            return False
        if campaign.status.ended and not (kept.error and kept.state.status.ended):
            return True
        rest = _REST_FACTOR * kept.cpu_seconds * len(self._asked)
        least = _RETRY_SECONDS if kept.error else _LEAST_REST_SECONDS
        return time.time() - kept.ended >= max(rest, least)

    def _about(self, campaign: CampaignState) -> Kept | None:
        kept = self._kept.get(campaign.status.name)
        return kept if kept and kept.is_about(campaign) else None

    def _renew(self, campaign: CampaignState) -> None:
        name, began = campaign.status.name, time.time()
        try:
            analysis, error, cpu_seconds = self._process.analyse(name)
            with self._lock:
                self._kept[name] = Kept(campaign, analysis, error, began, time.time(), cpu_seconds)
                unwatched = [one for one in self._kept if one not in self._asked]
                for one in unwatched[:-_MOST_KEPT]:
                    del self._kept[one]
        finally:
            self._busy = False
