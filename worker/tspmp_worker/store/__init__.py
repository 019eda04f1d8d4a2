"""The record of what was asked and what is done.

Every operation is one atomic Lua script, and `keys.lua` alone names the keys.
"""

FORMAT = 3
"""The version of the stored data: the keys, the manifest and the bytes of a run.

Raise it too when a stored instance or configuration gains a field that older workers would refuse.

Each format keeps the manifest, scores, plans and curves of those before it, and adds to them, so
the runs of all are read alike. `requeue` converts the queues of an unfinished campaign.
"""
