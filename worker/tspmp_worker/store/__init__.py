"""The record of what was asked and what is done.

Every operation is one atomic Lua script, and `keys.lua` alone names the keys.
"""

FORMAT = 2
"""The version of the stored data: the keys, the manifest and the bytes of a run.

Raise it too when a stored instance or configuration gains a field that older workers would refuse.

Format 2 keeps format 1's manifest, scores, plans and curves, and adds to them, so the runs of
either are read alike. Its queues differ: `requeue` converts those of an unfinished campaign.
"""
