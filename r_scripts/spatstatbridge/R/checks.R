#' Cross-validate a model
#'
#' Predicts each observation from the others, in closed form, with the covariance held fixed. A fit's
#' covariance has seen every site, so that flatters it; `refit = TRUE` is slower, and fair.
#'
#' @inheritParams fit_field
#' @param model A result of [fit_field()], or a [network_covariance()] with `X`.
#' @param folds `NULL` leaves one observation out. A number makes that many random folds, and `"sites"` one fold
#'   of each site. Or give a label for each point.
#' @param n_jobs The number of worker processes.
#' @param refit Whether to estimate a fit again without each fold. There are then five folds by default.
#' @return A list of class `field_validation`, which prints and plots: `rmse`, `crps` and `log_score`, for which
#'   lower is better; the `coverage` of 95% intervals; and a `table` of predictions and standardized residuals.
#' @examples
#' set.seed(1)
#' model <- network_covariance(a = 200, nugget = 0.1)
#' X <- simulate_field(model, spatstat.data::chicago)
#' cross_validate(model, X)
#' plot(cross_validate(fit_field(X, varying = NULL), refit = TRUE))
#' @export
cross_validate <- function(model, X = NULL, folds = NULL, formula = ~0, data = NULL, mean = NULL, neighbors = NULL,
                           n_jobs = NULL, refit = FALSE) {
  seed <- if ((is.numeric(folds) && length(folds) == 1) || (refit && is.null(folds))) next_seed() else 0L
  result <- if (inherits(model, "field_fit")) {
    other <- if (!is.null(X)) response_of(X, model$formula, data)
    run(
      "cross_validate_fit",
      fit = fit_description(model), data = other, folds = folds, rng = seed, n_jobs = n_jobs, refit = refit
    )
  } else {
    if (refit) stop("refit applies only to a result of fit_field()", call. = FALSE)
    observed <- observations_of(X, formula, data, mean)
    run(
      "cross_validate",
      model = scalar_model(model), data = observed$data, mean = observed$mean, covariates = observed$covariates,
      folds = folds, neighbors = neighbors, rng = seed, n_jobs = n_jobs
    )
  }
  structure(result, class = "field_validation")
}

#' @export
print.field_validation <- function(x, ...) {
  how <- if (isFALSE(x$refitted)) "The model was not refitted, which flatters it: see refit = TRUE"
  template <- "Cross-validation: RMSE %.4g, CRPS %.4g, log score %.4g; 95%% intervals cover %.1f%%"
  print_lines(x, sprintf(template, x$rmse, x$crps, x$log_score, 100 * x$coverage), how)
}

#' @export
plot.field_validation <- function(x, ...) {
  before <- graphics::par(mfrow = c(1, 2))
  on.exit(graphics::par(before))
  plot(x$table$mean, x$table$residual, xlab = "prediction", ylab = "standardized residual", ...)
  graphics::abline(h = c(-1.96, 0, 1.96), lty = c(2, 1, 2))
  stats::qqnorm(x$table$residual, main = "", xlab = "normal quantile", ylab = "standardized residual", ...)
  graphics::abline(0, 1)
  invisible(x)
}

#' The variogram in resistance distance
#'
#' @param X An `lpp` with numeric marks, several columns being replicates; or a result of [fit_field()], for
#'   the variogram around its mean.
#' @param model A [network_covariance()] to compare with, averaged over each bin's pairs.
#' @param bins The number of equal bins, or their edges.
#' @param max_distance Where equal bins end. By default they hold about nine pairs in ten.
#' @return A data frame of class `network_variogram`, which plots, with each bin's mean `distance`,
#'   `semivariance`, number of `pairs`, and the `model`'s value.
#' @examples
#' set.seed(1)
#' model <- network_covariance(a = 50)
#' plot(network_variogram(simulate_field(model, spatstat.data::chicago), model))
#' @export
network_variogram <- function(X, model = NULL, bins = 15, max_distance = NULL) {
  table <- if (inherits(X, "field_fit")) {
    if (!is.null(model)) stop("a fit brings its own model; leave 'model' out", call. = FALSE)
    run("variogram_of_fit", fit = fit_description(X), bins = bins, max_distance = max_distance)
  } else {
    description <- if (!is.null(model)) scalar_model(model)
    run("variogram", data = response_of(X, marks ~ 0), model = description, bins = bins, max_distance = max_distance)
  }
  structure(table, class = c("network_variogram", "data.frame"))
}

#' @export
plot.network_variogram <- function(x, xlab = "resistance distance", ylab = "semivariance",
                                   ylim = range(0, x$semivariance, x$model), ...) {
  plot(x$distance, x$semivariance, xlab = xlab, ylab = ylab, ylim = ylim, ...)
  if (!is.null(x$model)) graphics::lines(x$distance, x$model, col = 2)
  invisible(x)
}
