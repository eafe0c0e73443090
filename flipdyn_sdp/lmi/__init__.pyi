from .envelopes import above as above
from .envelopes import below as below
from .solvers import installed_solvers as installed_solvers
