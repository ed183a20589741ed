"""The problem file that `certkit init` writes."""

_TEMPLATE = """\
# A certkit problem. It runs as it is, with `certkit certify`; then put your own plant in.
title = "Inverted pendulum"

[model]                          # x+ = (A + sum w_i A_i) x + (B + sum w_i B_i) u, in discrete time
states = ["angle", "speed"]      # default x1, x2, ...; these also name the columns of a log
inputs = ["torque"]              # default u1, u2, ...
A = [[1, 0.05], [0.49, 0.98]]    # or MATLAB text, "[1 0.05; 0.49 0.98]", or { file = "plant.mat", name = "A" }
B = [[0], [0.05]]                # with no B anywhere, the plant has no input
modes = [                        # one for each noise w_i; a part left out is zero
  { A = [[0, 0], [0.4, 0]] },
  { B = [[0], [0.06]] },
]

[noise]
variance = [0.1, 0.2]            # one for each mode; or a covariance matrix, and optionally a mean
# bound = 1                      # |w| <= bound. Without variance: the worst case, or learned from [data]

# [data]                         # to learn the noise from logs, give bound in place of variance
# files = ["run*.csv"]           # relative to this file; a row for each time step, a column for each name
# confidence = 0.95
# measurement_error = 1e-9       # the largest error of a logged number

[cost]                           # the expected sum of x'Qx + u'Ru
Q = [1, 1]                       # a flat list is a diagonal
R = 1                            # a number is a multiple of the identity

# [controller]                   # to check a gain of your own; left out, one is synthesised
# K = [[17.2, 4.5]]
# law = "u = -Kx"                # as dlqr returns it; or "u = Kx"
# tolerance = 0.01               # also cover every gain whose entries are this close

# [parameters]                   # entries of the model and the noise may then be text such as "0.05/mass"
# mass = [0.9, 1.1]

# [require]                      # what must be proved beyond stability
# rate = 0.98
# cost = 5000
"""


def template() -> str:
    """A commented problem file that certifies as it is written. It is ASCII, so that any editor may save it."""
    return _TEMPLATE
