"""Finding a few people who have a task's skills between them: a small set cover."""

from collections.abc import Sequence

_MOST_TRIES = 20_000


class Undecided(Exception):
    """The search gave up. It takes exponential time, although never on a real project."""


def cover(holders: Sequence[Sequence[int]], most: int) -> list[int] | None:
    """At most `most` people, among them one of the `holders` of each skill, or None if none are.

    Each skill's holders are tried in the order given.
    """
    sets, tries = [set(people) for people in holders], 0
    pending: list[tuple[list[int], list[int]]] = [([], list(range(len(holders))))]
    while pending:
        crew, missing = pending.pop()
        if not missing:
            return crew
        if len(crew) < most:
            scarcest = min(missing, key=lambda skill: len(sets[skill]))
            tries += len(sets[scarcest])
            if tries > _MOST_TRIES and len(crew) + len(missing) > most:
                raise Undecided
            for person in reversed(holders[scarcest]):
                left = [skill for skill in missing if person not in sets[skill]]
                pending.append(([*crew, person], left))
    return None
