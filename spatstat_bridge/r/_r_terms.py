"""Reword messages for R users. Indexes need no rewording: see `index_base`."""

from __future__ import annotations

import re

_REWORDINGS = (
    (r"LinearNetwork\((.*?)\)(?=[,;])", r"one of \1"),
    (r"a function of NetworkPoints or a Field", "a function, a linfun or a linim"),
    (r"; for values at sites use Field\(points, values\)", ""),
    (r"; make one with Field\(points, values\)", ""),
    (r"; make points with the network's .*", ""),
    (r", or let read_network\(\) clean them", ""),
    (r"the network's grid\(\)", "network_grid()"),
    (r"targets\[0\]", "at[1]"),
    (r"use simulate_conditional\(\) on data.replicate\(0\).*", "choose one column of marks"),
    (r"with fit\(\)", "with fit_field()"),
    (r"CompactWeights", "compact_weights"),
    (r"GaussianWeights", "gaussian_weights"),
    (r"NeighborWeights", "neighbor_weights"),
    (r"\b(Cauchy|Erfc|Hypergeometric|Mixture)\(", lambda match: f"{match[1].lower()}_family("),
    (r"\bnearest\(\)", "nearest_resistance()"),
    (r"\bMultivariateCovariance\b", "multivariate_covariance"),
    (r"\bCovariance\b", "network_covariance"),
    (r"\bNetworkPoints\b", "lpp"),
    (r"\bLinearNetwork\b", "linnet"),
    (r"\bFields?\b", "marked lpp"),
    (r"\bDataFrame\b", "data frame"),
    (r"\bNone(Type)?\b", "NULL"),
    (r"\bnot str\b", "not text"),
    (r"\bnot ndarray\b", "not a vector"),
    (r"\bnot shape \((\d+),\)", r"not \1"),
    (r"\b(True|False)\b", lambda match: match[1].upper()),
    (r"\b(nan|NaN)\b", "NA"),
    (r"\binf\b", "Inf"),
    (r"\bedge(s?)\b(?= \d)", r"segment\1"),
    (r"^t must", "tp must"),
    (r"^size\b", "nsim"),
    (r"^(points|others|targets?): ", ""),
    (r"^(points|others)(?= must)", lambda match: "X" if match[1] == "points" else "Y"),
    (r"^targets?(?= must)", "at"),
)


def in_r_terms(message: str) -> str:
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    return message
