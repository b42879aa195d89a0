#' Estimate the covariance locally
#'
#' `fit_local` maximizes the weighted local likelihood at each target, and `local_log_likelihood` evaluates it.
#'
#' @param X An `lpp` whose numeric marks are the observations.
#' @param at The targets, as an `lpp` or `sf` points. By default they cover the network.
#' @param weights See [compact_weights()]; or a function of distance. By default the number of neighbours is
#'   chosen by cross-validation.
#' @param family See [cauchy_family()].
#' @param variance,nugget A number fixes it; `NULL` estimates it.
#' @param pool Whether replicates share one estimate.
#' @param formula The response and the mean, as in [fit_field()]. The mean's coefficients are estimated near each
#'   target. The default, `marks ~ 0`, has mean zero and takes several columns of marks as replicates.
#' @param data,mean As in [fit_field()].
#' @param bounds The least and greatest `a` to consider.
#' @param n_jobs The number of worker processes.
#' @param model A [network_covariance()].
#' @return A data frame of class `local_fit` with a row for each target: the estimates, a 95% interval for `a`,
#'   standard errors of their logarithms, whether the search converged or hit a bound, and the effective number
#'   of observations. `attr(, "model")` is a covariance for the whole network, and `attr(, "weights")` the weights.
#' @aliases print.local_fit
#' @examples
#' set.seed(1)
#' sites <- network_grid(as.linnet(spatstat.data::chicago), per_edge = 1)
#' X <- simulate_field(network_covariance(a = function(x) 30 + x / 10), sites)
#' local <- fit_local(X, sites[seq(1, 503, by = 50)], neighbor_weights(100), variance = 1)
#' local
#' plot(local)
#' @export
fit_local <- function(X, at = NULL, weights = NULL, family = cauchy_family(), variance = NULL, nugget = 0,
                      pool = TRUE, formula = marks ~ 0, data = NULL, mean = NULL, bounds = NULL, n_jobs = NULL) {
  require_flags(pool)
  require_scalars(variance, nugget, n_jobs)
  observed <- observations_of(X, formula, data, mean)
  result <- run(
    "fit_local",
    data = observed$data, targets = if (!is.null(at)) places_of(points_on(X, at), "at"),
    weights = weights_description(weights), family = family_description(family), variance = variance, nugget = nugget,
    pool = pool, mean = observed$mean, covariates = observed$covariates, bounds = bounds, n_jobs = n_jobs
  )
  parts <- result$model
  structure(
    result$table,
    class = c("local_fit", "data.frame"),
    network = spatstat.geom::domain(X),
    model = if (!is.null(parts)) new_covariance(parts$a, parts$variance, family, parts$nugget),
    weights = if (is.null(result$weights)) weights else new_weights(result$weights$name, result$weights$bandwidth)
  )
}

#' @rdname fit_local
#' @export
local_log_likelihood <- function(X, at, model, weights) {
  run(
    "local_log_likelihood",
    data = response_of(X, marks ~ 0), target = places_of(at, "at"),
    model = resistance_model(model, "the local likelihood"), weights = weights_description(weights)
  )
}

#' @export
print.local_fit <- function(x, ...) {
  weights <- attr(x, "weights")
  if (inherits(weights, "local_weights")) writeLines(paste("Local likelihood estimates with", format(weights)))
  print(as.data.frame(x), digits = 4, ...)
  invisible(x)
}
