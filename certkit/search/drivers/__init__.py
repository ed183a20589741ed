"""From a statement to a proof: which controller to examine, and what to say if that settles nothing.

A direct loop, a discrete plant under u = Kx, has its own two drivers, since its best gain solves a Riccati equation
or an SDP, and can be proved optimal. Every other loop with modes is `assembled`. All prove through `Analysis`.
"""
