#' Predict or simulate from a fitted field
#'
#' Kriging under the fitted model. Standard errors allow for the estimated mean, not the estimated covariance.
#'
#' @param object A result of [fit_field()].
#' @param locations A `linnet`, by default that of the data, or an `lpp`.
#' @param data Further variables of the mean at `locations`.
#' @param se Whether to give standard errors too.
#' @param include_nugget Whether to predict a new observation, rather than the field without noise.
#' @param spacing Of the grid on a `linnet`: see [network_grid()].
#' @param nsim,drop As in [simulate_field()].
#' @param seed If given, passed to [set.seed()].
#' @param conditional Whether to simulate given the data, or afresh.
#' @param ... Ignored, with a warning.
#' @return A `linim` on a `linnet`, and a marked `lpp` on an `lpp`; a list of them for replicates. With `se`, a
#'   list of the `estimate` and its `SE`. Where a covariate is missing, or of a class that the data lack, the
#'   result is `NA`, with a warning.
#' @examples
#' set.seed(1)
#' L <- as.linnet(spatstat.data::spiders)
#' X <- simulate_field(network_covariance(a = 200, nugget = 0.05), network_grid(L, per_edge = 1))
#' fit <- fit_field(X, varying = NULL)
#' plot(predict(fit, se = TRUE), main = "")
#' plot(simulate(fit, nsim = 2), main = "")
#' @export
predict.field_fit <- function(object, locations = spatstat.geom::domain(object$X), data = NULL, se = FALSE,
                              include_nugget = FALSE, spacing = NULL, ...) {
  chkDots(...)
  sites <- sites_on(locations, spacing, "locations")
  result <- run(
    "predict",
    fit = fit_description(object), points = sites, image = inherits(locations, "linnet"),
    covariates = design_at(object$design, sites, data), include_nugget = include_nugget
  )
  as_prediction(result, sites, se)
}

#' @rdname predict.field_fit
#' @export
simulate.field_fit <- function(object, nsim = 1, seed = NULL, locations = spatstat.geom::domain(object$X),
                               data = NULL, conditional = TRUE, include_nugget = FALSE, spacing = NULL,
                               drop = TRUE, ...) {
  chkDots(...)
  if (!is.null(seed)) set.seed(seed)
  sites <- sites_on(locations, spacing, "locations")
  values <- run(
    "simulate_fit",
    fit = fit_description(object), points = sites, image = inherits(locations, "linnet"),
    covariates = design_at(object$design, sites, data), size = nsim, rng = next_seed(),
    conditional = conditional, include_nugget = include_nugget
  )
  as_simulations(values, sites, NULL, drop)
}

#' Kriging and conditional simulation under a known covariance
#'
#' The formula `~ 0` gives simple kriging, `~ 1` ordinary kriging, and one with terms universal kriging.
#'
#' @inheritParams fit_field
#' @inheritParams predict.field_fit
#' @inheritParams simulate_field
#' @param X An `lpp` whose marks are the observations. For cokriging, a list with one for each variable, and
#'   `NULL` for a variable with no data, whose mean is then `mean` or zero.
#' @param locations A `linnet` or an `lpp`.
#' @param data Further variables, as functions or images.
#' @return As for [predict.field_fit()] and [simulate_field()]. Cokriging gives a list with one for each variable.
#' @examples
#' set.seed(1)
#' model <- network_covariance(a = 200)
#' X <- simulate_field(model, spatstat.data::spiders)
#' plot(krige_field(model, X, as.linnet(X), formula = ~ 1))
#' simulate_conditional(model, X, X[1:3])
#' @export
krige_field <- function(model, X, locations, formula = ~0, data = NULL, mean = NULL, se = FALSE,
                        include_nugget = FALSE, neighbors = NULL, spacing = NULL) {
  problem <- kriging_problem(model, X, sites_on(locations, spacing, "locations"), formula, data, mean)
  results <- run(
    "krige",
    problem = problem, image = inherits(locations, "linnet"), include_nugget = include_nugget, neighbors = neighbors
  )
  predictions <- lapply(results, as_prediction, problem$points, se)
  if (is.null(problem$model$names)) return(predictions[[1]])
  spatstat.geom::as.solist(stats::setNames(predictions, problem$model$names), demote = TRUE)
}

#' @rdname krige_field
#' @export
simulate_conditional <- function(model, X, locations, formula = ~0, data = NULL, mean = NULL, nsim = 1,
                                 include_nugget = FALSE, neighbors = NULL, method = "auto", copies = NULL,
                                 spacing = NULL, drop = TRUE) {
  problem <- kriging_problem(model, X, sites_on(locations, spacing, "locations"), formula, data, mean)
  values <- run(
    "simulate_conditional",
    problem = problem, image = inherits(locations, "linnet"), size = nsim, rng = next_seed(),
    include_nugget = include_nugget, neighbors = neighbors, method = method, copies = copies
  )
  as_simulations(values, problem$points, problem$model$names, drop)
}

kriging_problem <- function(model, X, sites, formula, data, mean) {
  one <- function(points) {
    if (is.null(points)) return(list(mean = as_parameter(if (is.null(mean)) 0 else mean, "mean")))
    observed <- observations_of(points, formula, data, mean)
    c(observed, list(new_covariates = design_at(observed$design, sites)))
  }
  variables <- unname(lapply(if (is_plain_list(X)) X else list(X), one))
  parts <- stats::setNames(nm = c("data", "mean", "covariates", "new_covariates"))
  c(list(model = model_description(model), points = sites), lapply(parts, function(name) lapply(variables, `[[`, name)))
}
