"""What the pictures of one instance's configurations share."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from tspmp_cli.plots import canvas, labels
from tspmp_core.stats.selection import goal, only_instance
from tspmp_core.stats.standings import rank_key
from tspmp_core.stats.sweeps import swept_settings
from tspmp_core.study import Group, Study

WIDTH = 5.2


def best_groups(study: Study, most: int) -> tuple[dict[str, Group], str]:
    """At most `most` groups by their labels, in the campaign's order, and a remark on the rest."""
    only_instance(study)
    groups, remark = list(study.groups), " Partial results." * study.partial
    if len(groups) > most:
        kept = sorted(range(len(groups)), key=lambda at: rank_key(groups[at]))[:most]
        remark += f" The best {most} of {len(groups):,} configurations."
        groups = [groups[at] for at in sorted(kept)]
    if swept := swept_settings(group.configuration.sweep for group in groups):
        remark += f" In brackets: {', '.join(swept)}."
    names = labels.configuration_names([group.configuration for group in groups])
    return dict(zip(names, groups, strict=True)), remark


def goal_warning(groups: Sequence[Group]) -> str:
    """A remark for a picture of objectives that cannot be compared."""
    several = len({goal(group.configuration.model) for group in groups}) > 1
    return " The objectives are not comparable: weights, deadline or budget differ." * several


def label_with_hits(name: str, group: Group) -> str:
    """A group's label, which says how many runs are feasible if the picture leaves some out."""
    hits, runs = int(group.runs["feasible"].sum()), len(group.runs)
    if not runs:
        return f"{name} (no run yet)"
    return name if hits == runs else f"{name} ({hits}/{runs} feasible)"


def say_if_empty(axes: Axes, drawn: bool, message: str = "No feasible run") -> None:
    """Put `message` in place of a scale that would mean nothing."""
    if not drawn:
        axes.text(0.5, 0.5, message, ha="center", color=canvas.MUTED, transform=axes.transAxes)
        axes.set_xticks([])
