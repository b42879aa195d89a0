#' Correlation families
#'
#' Each is a mixing measure \eqn{F} in the covariance of [network_covariance()]: an atom at `eta`, an
#' exponential or a beta prime with scale `eta`, or a measure of your own.
#'
#' @param eta The scale of the measure. Only `a / eta` matters to the correlation.
#' @param shape The correlation is \eqn{(1 + \eta d / a)^{-shape}}. Larger shapes die out faster.
#' @param measure The positions of atoms, or the quantile function of a distribution on the positive numbers.
#' @param weights The mass of each atom, equal by default; or a distribution's total mass.
#' @return An object of class `network_family`.
#' @aliases format.network_family print.network_family
#' @examples
#' cauchy_family(shape = 2)
#' mixture_family(c(0.5, 8), c(0.7, 0.3))
#' mixture_family(function(p) qgamma(p, 2))
#' @export
cauchy_family <- function(eta = 1, shape = 0.5) {
  require_scalars(eta, shape)
  new_family("cauchy", eta = eta, shape = shape)
}

#' @rdname cauchy_family
#' @export
erfc_family <- function(eta = 1) {
  require_scalars(eta)
  new_family("erfc", eta = eta)
}

#' @rdname cauchy_family
#' @export
hypergeometric_family <- function(eta = 1) {
  require_scalars(eta)
  new_family("hypergeometric", eta = eta)
}

#' @rdname cauchy_family
#' @export
mixture_family <- function(measure, weights = NULL) new_family("mixture", measure = measure, weights = weights)

new_family <- function(name, ...) {
  family <- new_stored("network_family", name = name, parameters = list(...))
  run("check", family = family_description(family))
  family
}

family_description <- function(family) unclass(require_stored(family, "network_family", "family"))

#' @export
format.network_family <- function(x, ...) {
  parameters <- Filter(Negate(is.null), x$parameters)
  settings <- paste(names(parameters), "=", vapply(parameters, describe, ""), collapse = ", ")
  paste0(x$name, "_family(", settings, ")")
}

#' @export
print.network_family <- function(x, ...) print_lines(x, format(x))

print_lines <- function(x, ...) {
  writeLines(c(...))
  invisible(x)
}

describe <- function(value) {
  if (inherits(value, "fitted_parameter")) return("<fitted function>")
  if (is.numeric(value) && length(value) <= 6) toString(signif(bare(value), 5)) else paste0("<", class(value)[1], ">")
}

#' Weights of the local likelihood
#'
#' Functions of the resistance distance \eqn{d} from the target: \eqn{\max(1 - d / \tau, 0)},
#' \eqn{\exp(-(d / \eta)^2)}, or 1 for the `k` nearest observations. With no bandwidth, [fit_local()] chooses it.
#'
#' @param tau,eta Bandwidths, in units of length.
#' @param k The number of neighbours.
#' @return An object of class `local_weights`.
#' @aliases format.local_weights print.local_weights
#' @examples
#' compact_weights(200)
#' neighbor_weights()
#' @export
compact_weights <- function(tau = NULL) new_weights("compact", tau)

#' @rdname compact_weights
#' @export
gaussian_weights <- function(eta = NULL) new_weights("gaussian", eta)

#' @rdname compact_weights
#' @export
neighbor_weights <- function(k = NULL) new_weights("neighbor", k)

new_weights <- function(name, bandwidth) {
  require_scalars(bandwidth)
  weights <- new_stored("local_weights", name = name, bandwidth = if (!is.null(bandwidth)) bare(bandwidth))
  run("check", weights = weights_description(weights))
  weights
}

weights_description <- function(weights) {
  if (is.null(weights) || is.function(weights)) return(weights)
  unclass(require_stored(weights, "local_weights", "weights"))
}

#' @export
format.local_weights <- function(x, ...) paste0(x$name, "_weights(", toString(x$bandwidth), ")")

#' @export
print.local_weights <- function(x, ...) print_lines(x, format(x))
