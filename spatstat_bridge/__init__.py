"""Non-stationary Gaussian fields on linear networks, with a bridge to R's spatstat.

The names below, `datasets` and `r` are the public interface. Modules that start with an underscore are private.
"""

from typing import Any

from . import datasets, r
from .covariance._families import Cauchy, Erfc, Hypergeometric
from .covariance._mixture import Mixture
from .covariance._model import Covariance
from .covariance._multivariate import MultivariateCovariance
from .inference._conditional import simulate_conditional
from .inference._fit import fit
from .inference._fit_result import Fit
from .inference._kriging import Prediction, krige
from .inference._local import fit_local
from .inference._local_likelihood import local_log_likelihood
from .inference._local_result import LocalFit
from .inference._validation import CrossValidation, cross_validate
from .inference._variogram import Variogram, variogram
from .inference._weights import CompactWeights, GaussianWeights, NeighborWeights
from .network._field import Field
from .network._geodesic import geodesic_distance
from .network._geometry import Unit, Window
from .network._graph import LinearNetwork
from .network._neighbors import nearest
from .network._points import NetworkPoints
from .network._resistance import resistance_distance
from .simulation._auxiliary import simulate_auxiliary
from .simulation._cox import CoxProcess, simulate_lgcp
from .simulation._gaussian import simulate

__version__ = "0.1.0"
