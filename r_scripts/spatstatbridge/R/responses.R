#' Counts, proportions and positive data
#'
#' The `response` of [fit_field()] says how an observation depends on the field and the mean, which add up on the scale
#' of the link: the logit for binomial counts, and the logarithm for the others. It is one of these, or as in [glm()]
#' one of `gaussian()`, `poisson()`, `binomial()` and `MASS::negative.binomial(theta)`, with its default link.
#'
#' The idioms of `glm` work: `offset(log(days))`; and for binomial counts `cbind(successes, failures)`, `TRUE` and
#' `FALSE`, or a factor whose second level is success. An offset is part of what [predict()][predict.field_fit] gives,
#' and so is needed wherever you predict. An `exposure` is not: the prediction is then the rate for each unit of it.
#'
#' Counts have no nugget and no REML, and by default their covariance is stationary. Their likelihood is approximated by
#' expectation propagation. Log-normal data have Gaussian logarithms, nugget included; their likelihood is that of the
#' data themselves, so its AIC can be compared with a Gaussian fit's.
#'
#' @param exposure,trials What each count is in proportion to, or is out of; `NULL` is 1. A number; the name of a
#'   variable in `data`, or of a mark of the points or segments; a function, `linfun`, `linim` or `im`; or a vector with
#'   a value for each point, or [by_replicate()]. A count that lacks it is left out, with a warning. Only new counts
#'   need it at other points, where a vector's place is taken by `exposure` or `trials` in `data` or `newdata`.
#' @param size As in [dnbinom()], and the `theta` of MASS: given the field, a count with mean \eqn{\mu} has the variance
#'   \eqn{\mu + \mu^2 / size}. `NULL` estimates it.
#' @param ... Must be empty.
#' @return An object of class `field_response`.
#' @aliases format.field_response print.field_response
#' @examples
#' set.seed(1)
#' X <- spatstat.data::chicago
#' field <- marks(simulate_field(whittle_matern_kernel(200, 0.5), X))
#' days <- sample(5:20, npoints(X), replace = TRUE)
#' marks(X) <- data.frame(days, crashes = rpois(npoints(X), days * exp(field - 1)))
#' fit <- fit_field(X, crashes ~ 1, kernel = whittle_matern_kernel(), response = poisson_response("days"))
#' fit
#' plot(predict(fit, threshold = 0.5), main = "Crashes a day")
#' predict(fit, data.frame(seg = 1, tp = 0.5, days = 30), interval = "prediction")
#' @export
poisson_response <- function(exposure = NULL) new_response("poisson", exposure = exposure)

#' @rdname poisson_response
#' @export
negative_binomial_response <- function(exposure = NULL, size = NULL) {
  require_scalars(size)
  new_response("negative_binomial", exposure = exposure, size = size)
}

#' @rdname poisson_response
#' @export
binomial_response <- function(trials = NULL) new_response("binomial", trials = trials)

#' @rdname poisson_response
#' @export
lognormal_response <- function(...) {
  refuse_others(...)
  new_response("lognormal")
}

new_response <- function(name, ...) {
  response <- new_stored("field_response", name = name, arguments = list(...))
  require_amount(response)
  if (name != "gaussian") run("check", response = response_description(response))
  response
}

# NULL for Gaussian data. Python finds an amount that is not one number in a column.
response_description <- function(response) {
  if (response$name == "gaussian") return(NULL)
  arguments <- Filter(Negate(is.null), response$arguments)
  if (has_own_amounts(response)) arguments[[amount_name(response)]] <- amount_column(response)
  list(name = response$name, arguments = arguments)
}

# Fits of earlier formats are Gaussian.
response_in <- function(fit) if (is.null(fit[["response"]])) new_response("gaussian") else fit[["response"]]

is_gaussian <- function(response) response$name == "gaussian"

is_of_counts <- function(response) !response$name %in% c("gaussian", "lognormal")

require_counts_options <- function(nugget, reml) {
  if (!is.null(nugget)) refuse_nugget("nugget")
  if (reml) refuse("reml", "counts have no restricted likelihood; leave out reml")
}

refuse_nugget <- function(argument) {
  refuse(argument, "counts have no nugget; for counts that vary more on their own, use negative_binomial_response()")
}

#' @export
format.field_response <- function(x, ...) {
  if (is_gaussian(x)) return("gaussian()")
  as_call_text(paste0(x$name, "_response"), Filter(Negate(is.null), x$arguments))
}

#' @export
print.field_response <- function(x, ...) print_lines(x, format(x))
