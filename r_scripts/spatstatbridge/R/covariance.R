#' A non-stationary covariance on a network
#'
#' \deqn{K(s, t) = \sqrt{b(s) b(t)} \int (\alpha + w d)^{-1/2} dF(w),}
#' where \eqn{d} is the resistance distance, \eqn{\alpha = (a(s) + a(t)) / 2} and \eqn{F} is the family.
#'
#' Each parameter is a number; a function of any of `x`, `y`, `seg` and `tp`; a function of an `lpp`; a
#' `linfun`, `linim` or `im`; or an `lpp` whose marks are interpolated. Those on another network are read by
#' position.
#'
#' @param a Sets how far the correlation reaches, in units of length.
#' @param variance The variance of the field. The default is 1.
#' @param family See [cauchy_family()].
#' @param nugget The variance of independent noise on each observation.
#' @param b In place of `variance`.
#' @param components A list of `network_covariance` models of one family. Its names label the variables.
#' @param beta A symmetric positive semidefinite matrix, which multiplies the components' cross-covariances. Its
#'   row and column names, if any, are matched to theirs.
#' @return A model of class `network_covariance` or `multivariate_covariance`.
#' @aliases format.network_covariance print.network_covariance print.multivariate_covariance
#' @examples
#' model <- network_covariance(a = function(x, y, seg, tp) 30 + x / 10, variance = 1)
#' model
#' multivariate_covariance(list(near = model, far = network_covariance(500)), matrix(c(1, 0.6, 0.6, 1), 2))
#' @export
network_covariance <- function(a, variance = NULL, family = cauchy_family(), nugget = 0, b = NULL) {
  if (is.null(variance) && is.null(b)) variance <- 1
  model <- new_covariance(a, variance, family, nugget, b)
  run("check", model = model_description(model))
  model
}

new_covariance <- function(a, variance, family, nugget, b = NULL) {
  new_stored("network_covariance", a = a, variance = variance, b = b, nugget = nugget, family = family)
}

#' @rdname network_covariance
#' @export
multivariate_covariance <- function(components, beta) {
  for (component in components) require_class(component, "network_covariance", "each component")
  if (is.null(names(components))) names(components) <- seq_along(components)
  beta <- as.matrix(beta)
  # One set of names serves for both sides, as from cbind().
  if (is.null(rownames(beta)) && nrow(beta) == ncol(beta)) rownames(beta) <- colnames(beta)
  if (is.null(colnames(beta)) && nrow(beta) == ncol(beta)) colnames(beta) <- rownames(beta)
  in_order <- function(side) {
    positions <- stats::setNames(seq_len(dim(beta)[side]), dimnames(beta)[[side]])
    unlist(for_each_variable(positions, names(components), "beta"))
  }
  beta <- unname(beta[in_order(1), in_order(2), drop = FALSE])
  model <- new_stored("multivariate_covariance", components = components, beta = beta)
  run("check", model = model_description(model))
  model
}

parameter_names <- c("a", "variance", "b", "nugget")

model_description <- function(model, classes = c("network_covariance", "multivariate_covariance")) {
  if (inherits(model, c("network_kernel", "noisy_kernel")) && "network_covariance" %in% classes) {
    return(description_by_kernel(model))
  }
  if (inherits(require_stored(model, classes, "model"), "multivariate_covariance")) {
    components <- unname(lapply(model$components, model_description))
    return(list(components = components, beta = model$beta, names = names(model$components)))
  }
  parameters <- Map(as_parameter, unclass(model)[parameter_names], parameter_names)
  c(parameters, list(family = family_description(model$family)))
}

description_by_kernel <- function(model) {
  if (inherits(model, "network_kernel")) return(kernel_description(model))
  require_stored(model, "noisy_kernel", "model")
  c(kernel_description(model$kernel), list(nugget = as_parameter(model$nugget, "nugget")))
}

scalar_model <- function(model) model_description(model, "network_covariance")

# For what only the resistance kernel has, whose correlation goes by one distance.
resistance_model <- function(model, what) {
  if (identical(names(kernel_terms(model)), "resistance")) model <- with_nugget(model, 0)
  if (length(kernel_terms(model)) > 0) {
    refuse("model", what, " needs a network_covariance(); for other kernels see covariance_matrix()")
  }
  scalar_model(model)
}

#' @export
format.network_covariance <- function(x, ...) {
  parameters <- model_parameters(x)
  paste0(paste(names(parameters), "=", vapply(parameters, describe, ""), collapse = ", "), ", ", format(x$family))
}

#' @export
print.network_covariance <- function(x, ...) print_lines(x, "Covariance on a linear network", format(x))

#' @export
print.multivariate_covariance <- function(x, ...) {
  components <- paste0(names(x$components), ": ", vapply(x$components, format, ""))
  print_lines(x, "Multivariate covariance on a linear network", components, "beta:", utils::capture.output(x$beta))
}

#' Evaluate a covariance model
#'
#' @param model A model from [network_covariance()] or, for the two functions that give matrices of
#'   covariances or colocated correlations, from [multivariate_covariance()]. `covariance_matrix` and
#'   `model_parameter` also take a [kernel][resistance_kernel], perhaps [with_nugget()].
#' @param X,Y Point patterns (`lpp`). With no `Y`, the nugget is on the diagonal. A constant `a` needs no `X`
#'   for its range or correlation.
#' @param L A `linnet` or an `lpp`.
#' @param parameter Which parameter. For a kernel, one of its own, such as `"range"` or `"tail_up.variance"`; by
#'   default the first.
#' @param distance Resistance distances.
#' @param level The correlation that defines the range.
#' @param dimyx,eps The pixels of an image, as in [spatstat.geom::as.mask()]. The default is spatstat's.
#' @return `covariance_matrix` gives a matrix, site by site for several variables. `model_parameter` gives a
#'   `linim` on a network and a vector on points. `local_correlation` gives a row for each point, and
#'   `colocated_correlation` an array of points by variables by variables.
#' @examples
#' X <- spatstat.data::chicago[1:3]
#' model <- network_covariance(a = function(x) 30 + x / 10)
#' covariance_matrix(model, X)
#' practical_range(model, X)
#' @export
covariance_matrix <- function(model, X, Y = NULL) {
  points <- for_model(require_lpp(X, "X"), model)
  others <- for_model(optional_lpp(Y, "Y"), model)
  run_for_matrix("covariance_matrix", model = model_description(model), points = points, others = others)
}

#' @rdname covariance_matrix
#' @export
model_parameter <- function(model, L, parameter = c("a", "variance", "b", "nugget"), dimyx = NULL, eps = NULL) {
  name <- if (length(kernel_terms(model)) == 0) {
    match.arg(parameter)
  } else if (missing(parameter)) {
    names(kernel_parameters(model))[1]
  } else {
    require_scalars(parameter)
    parameter
  }
  where <- sites_on(L, NULL, dimyx, eps)
  run("parameter", model = scalar_model(model), name = name, points = where$points, image = where$raster)
}

#' @rdname covariance_matrix
#' @export
practical_range <- function(model, X = NULL, level = 0.05) {
  require_scalars(level)
  description <- resistance_model(model, "practical_range()")
  run("practical_range", model = description, points = optional_lpp(X, "X"), level = level)
}

#' @rdname covariance_matrix
#' @export
local_correlation <- function(model, distance, X = NULL) {
  description <- resistance_model(model, "local_correlation()")
  run("local_correlation", model = description, distance = distance, points = optional_lpp(X, "X"))
}

#' @rdname covariance_matrix
#' @export
colocated_correlation <- function(model, X) {
  description <- model_description(model, "multivariate_covariance")
  correlation <- run("colocated_correlation", model = description, points = require_lpp(X, "X"))
  structure(correlation, dimnames = list(NULL, description$names, description$names))
}
