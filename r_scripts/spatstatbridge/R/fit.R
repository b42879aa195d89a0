#' Fit a Gaussian field to measurements on a network
#'
#' Maximum likelihood for a mean and a covariance whose parameters may vary over the network. The amount of
#' smoothing is chosen from the data.
#'
#' A formula's variables are looked up in `data`, then among `x`, `y`, `seg`, `tp` and the marks, then among the
#' segments' marks, then in its environment. They may be vectors, functions, `linfun`, `linim` or `im`.
#'
#' @param X An `lpp` whose marks hold the observations. Missing values are left out, with a warning.
#'   So is a value that exactly repeats another at its site, if the nugget is estimated.
#' @param formula The response and the terms of the mean. With no left side, the response is the one column of
#'   marks. `marks ~ 1` or `cbind(first, second) ~ 1` takes several columns as replicates. `~ 0` has mean zero.
#' @param data A list or data frame of further variables. See [by_replicate()] for those of each visit.
#' @param varying The parameters whose logarithms vary smoothly; `NULL` is stationary. Or a named list of
#'   one-sided formulas, in which the term `smooth` stands for a smooth function:
#'   `list(a = ~ smooth, variance = ~ road_class + smooth)`.
#' @param family See [cauchy_family()].
#' @param variance,nugget,a `NULL` estimates it; anything that [network_covariance()] takes fixes it. An `lpp`
#'   on the points of `X` gives each reading its own nugget, also where they share a site; it may have a
#'   column of marks for each replicate.
#' @param mean A known mean, given like a parameter, in place of the intercept of `~ 1`. The terms of a longer
#'   formula add to it.
#' @param reml Whether to maximize the restricted likelihood.
#' @param neighbors The conditioning set of Vecchia's approximation, or `"all"` for the exact likelihood. By
#'   default it is exact up to 2500 sites, and 30 beyond.
#' @param max_iterations The most steps to take. A fit that has not converged warns.
#' @param kernel In place of `a`, `variance` and `family`: see [resistance_kernel()].
#' @return An object of class `field_fit`, with methods for `print`, `summary`, `coef`, `vcov`, `logLik`, `nobs`,
#'   `confint`, `residuals`, `plot`, and [predict()][predict.field_fit] and `simulate`. Its `model` is the fitted
#'   [network_covariance()], and `at_bound` names the parameters that ended on a limit of the search. The
#'   residuals are the standardized errors of leave-one-out prediction. `confint`, and the summary's `tests`, allow
#'   for the covariance being estimated; `vcov` takes it as known.
#' @examples
#' set.seed(1)
#' L <- as.linnet(spatstat.data::spiders)
#' X <- simulate_field(network_covariance(a = 200, nugget = 0.05), network_grid(L, per_edge = 1))
#' fit <- fit_field(X, ~ x, varying = "a")
#' summary(fit)
#' confint(fit)
#' AIC(fit)
#' plot(fit)
#' @export
fit_field <- function(X, formula = ~1, data = NULL, varying = c("a", "variance", "nugget"),
                      family = cauchy_family(), variance = NULL, nugget = NULL, a = NULL, mean = NULL,
                      reml = FALSE, neighbors = NULL, max_iterations = 200, kernel = NULL) {
  if (is.null(kernel)) {
    kernel <- new_kernel("resistance", a = a, variance = variance, family = family)
  } else if (!is.null(a) || !is.null(variance) || !missing(family)) {
    stop("give a, variance and family either in the kernel or beside it, not both", call. = FALSE)
  }
  observed <- observations_of(X, formula, data, mean)
  fixed <- c(require_class(kernel, "network_kernel", "kernel")$arguments, list(nugget = nugget))
  if (!is.list(varying)) {
    free <- setdiff(varying, names(Filter(Negate(is.null), fixed)))
    varying <- lapply(stats::setNames(nm = free), function(name) ~smooth)
  }
  description <- c(
    observed[c("data", "covariates", "mean")],
    list(kernel = kernel_description(kernel), nugget = as_parameter(nugget, "nugget"), reml = reml),
    list(varying = lapply(varying, parameter_terms, X, data))
  )
  result <- run("fit", description = description, neighbors = neighbors, max_iterations = max_iterations)
  description$state <- result$state

  parameter <- function(name) {
    if (!is.null(fixed[[name]])) return(fixed[[name]])
    if (!is.null(result$constant[[name]])) return(result$constant[[name]])
    structure(list(fit = description, parameter = name), class = "fitted_parameter")
  }
  labels <- c("(Intercept)", names(observed$covariates))[seq_along(result$coefficients)]
  new_stored(
    "field_fit",
    call = match.call(), formula = formula, X = X, design = observed$design, description = description,
    model = new_covariance(parameter("a"), parameter("variance"), fixed$family, parameter("nugget")),
    coefficients = stats::setNames(result$coefficients, labels),
    vcov = structure(result$vcov, dimnames = list(labels, labels)),
    converged = result$state$converged, at_bound = as.character(unlist(result$at_bound)),
    report = result[c("df", "nobs")]
  )
}

parameter_terms <- function(formula, X, data) {
  labels <- attr(stats::terms(require_class(formula, "formula", "each entry of varying")), "term.labels")
  others <- setdiff(labels, "smooth")
  terms <- as.list(intersect(labels, "smooth"))
  if (length(others) == 0) return(terms)
  covariates <- stats::reformulate(others, env = environment(formula))
  c(terms, design_function(new_design(covariates, X, data)))
}

design_function <- function(design) {
  force(design)
  function(points) design_at(design, points)
}

fit_description <- function(fit) require_stored(fit, "field_fit", "the fit")$description

#' @export
print.field_fit <- function(x, ...) {
  print_lines(
    x,
    paste("Gaussian field on a linear network, with mean", paste(format(x$formula), collapse = " ")),
    paste("Covariance:", format(x$model)),
    if (length(x$coefficients) > 0) c("Coefficients of the mean:", utils::capture.output(x$coefficients)),
    sprintf("Log-likelihood %.2f, AIC %.2f", logLik(x), stats::AIC(x)),
    if (length(x$at_bound) > 0) paste("At a limit of the search:", toString(x$at_bound)),
    if (!x$converged) "The fit did not converge"
  )
}

#' @export
summary.field_fit <- function(object, ...) {
  # Fits of format 1 hold their summary, since they cannot be made again without their functions' variables.
  parts <- list(coefficients = object$report$table, text = object$report$text)
  if (is.null(parts$text)) parts <- run("summary", fit = fit_description(object))
  structure(parts, class = "summary.field_fit")
}

#' @export
confint.field_fit <- function(object, parm, level = 0.95, ...) {
  chkDots(...)
  ends <- matrix(run("confidence_intervals", fit = fit_description(object), level = level), ncol = 2)
  percents <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  dimnames(ends) <- list(names(coef(object)), paste(percents, "%"))
  if (missing(parm)) return(ends)
  if (is.character(parm) && !all(parm %in% rownames(ends))) {
    stop("parm must be among ", toString(sQuote(rownames(ends), FALSE)), call. = FALSE)
  }
  ends[parm, , drop = FALSE]
}

#' @export
print.summary.field_fit <- function(x, ...) print_lines(x, x$text)

#' @export
coef.field_fit <- function(object, ...) object$coefficients

#' @export
vcov.field_fit <- function(object, ...) object$vcov

#' @export
nobs.field_fit <- function(object, ...) object$report$nobs

#' @export
logLik.field_fit <- function(object, ...) {
  structure(object$description$state$log_likelihood, df = object$report$df, nobs = nobs(object), class = "logLik")
}

#' @export
residuals.field_fit <- function(object, ...) {
  drop(matrix(cross_validate(object)$table$residual, spatstat.geom::npoints(object$X)))
}

#' @export
plot.field_fit <- function(x, L = spatstat.geom::domain(x$X), ...) {
  if (length(varying_parameters(x$model)) == 0) plot(network_variogram(x), ...) else plot(x$model, L, ...)
  invisible(x)
}
