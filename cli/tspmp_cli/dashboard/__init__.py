"""A live page of a server's campaigns and workers. It only reads.

Requests are answered from memory. `monitor` reads the server's status for all of them together,
and `background` has other processes make what takes longer: `results` and `pictures`.
"""
