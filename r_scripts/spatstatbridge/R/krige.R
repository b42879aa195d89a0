#' Kriging and conditional simulation under a known covariance
#'
#' The formula `~ 0` gives simple kriging, `~ 1` ordinary kriging, and one with terms universal kriging.
#'
#' @inheritParams fit_field
#' @inheritParams predict.field_fit
#' @inheritParams simulate_field
#' @param X An `lpp` whose marks are the observations. For cokriging, a list with one for each variable, by name
#'   or in order. A variable that is `NULL` or left out has no data, and its mean is `mean` or zero.
#' @param mean A known mean, given like a parameter. For cokriging it may be a list or vector like `X`.
#' @param locations A `linnet`, an `lpp`, or `sf` points.
#' @param se Whether to give standard errors too.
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
                        include_nugget = FALSE, neighbors = NULL, spacing = NULL, dimyx = NULL, eps = NULL) {
  require_flags(se, include_nugget)
  require_scalars(neighbors)
  where <- sites_on(points_on(first_pattern(X), locations), spacing, dimyx, eps, "locations")
  problem <- kriging_problem(model, X, where$points, formula, data, mean)
  results <- run(
    "krige",
    problem = problem, image = where$raster, include_nugget = include_nugget, neighbors = neighbors
  )
  predictions <- lapply(results, as_prediction, problem$points, se)
  if (is.null(problem$model$names)) return(predictions[[1]])
  spatstat.geom::as.solist(stats::setNames(predictions, problem$model$names), demote = TRUE)
}

#' @rdname krige_field
#' @export
simulate_conditional <- function(model, X, locations, formula = ~0, data = NULL, mean = NULL, nsim = 1,
                                 include_nugget = FALSE, neighbors = NULL, method = "auto", copies = NULL,
                                 spacing = NULL, drop = TRUE, dimyx = NULL, eps = NULL, n_jobs = NULL) {
  require_simulation(nsim, method, copies, drop, n_jobs)
  require_flags(include_nugget)
  require_scalars(neighbors)
  where <- sites_on(points_on(first_pattern(X), locations), spacing, dimyx, eps, "locations")
  problem <- kriging_problem(model, X, where$points, formula, data, mean)
  values <- run(
    "simulate_conditional",
    problem = problem, image = where$raster, size = nsim, rng = next_seed(),
    include_nugget = include_nugget, neighbors = neighbors, method = method, copies = copies, n_jobs = n_jobs
  )
  as_simulations(values, problem$points, problem$model$names, drop)
}

first_pattern <- function(X) if (is_plain_list(X)) Find(Negate(is.null), X) else X

means_of <- function(mean, variables, count) {
  are_several <- is_plain_list(mean) || (is.numeric(mean) && (length(mean) > 1 || any(names(mean) %in% variables)))
  if (!are_several) return(rep(list(mean), count))
  means <- for_each_variable(as.list(mean), variables, "mean")
  if (length(means) != count) refuse("mean", "give one mean, or one for each variable")
  means
}

kriging_problem <- function(model, X, sites, formula, data, mean) {
  description <- model_description(model)
  one <- function(points, mean) {
    if (is.null(points)) return(list(mean = as_parameter(if (is.null(mean)) 0 else mean, "mean")))
    observed <- observations_of(points, formula, data, mean)
    observed$data <- observed_for(observed$data, model, data)
    c(observed, list(new_covariates = design_at(observed$design, sites)))
  }
  patterns <- if (is_plain_list(X)) for_each_variable(X, description$names, "X") else list(X)
  if (is.null(description$names) && length(patterns) > 1) refuse("X", "several patterns need a multivariate model")
  variables <- Map(one, patterns, means_of(mean, description$names, length(patterns)))
  parts <- stats::setNames(nm = c("data", "mean", "covariates", "new_covariates"))
  # A vector in `data` belongs to the observations.
  sites <- for_model(sites, model, Filter(is_covariate, as.list(data)))
  c(list(model = description, points = sites), lapply(parts, function(name) lapply(variables, `[[`, name)))
}
