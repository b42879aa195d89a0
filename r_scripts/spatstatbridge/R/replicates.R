#' A covariate that differs between replicates
#'
#' Marks a matrix as one variable of the mean with a value for each reading, such as the weather at each visit.
#' Without it, a matrix in a formula is several covariates, as in [lm()].
#'
#' @param values A matrix or data frame with a row for each point and a column for each replicate.
#' @return The matrix, of class `by_replicate`, for the `data` of [fit_field()] and its `predict` method.
#' @examples
#' set.seed(1)
#' X <- spatstat.data::spiders
#' air <- matrix(rnorm(48 * 3, 15, 3), 48)
#' fields <- sapply(simulate_field(network_covariance(200, nugget = 0.1), X, nsim = 3), marks)
#' marks(X) <- data.frame(fields + air / 2)
#' coef(fit_field(X, marks ~ air, data = list(air = by_replicate(air)), varying = NULL))
#' @export
by_replicate <- function(values) structure(as.matrix(values), class = "by_replicate")

# If any variable differs between replicates, all get a row for each reading, replicate after replicate.
one_row_per_reading <- function(variables, count) {
  shapes <- unique(lapply(Filter(function(value) inherits(value, "by_replicate"), variables), dim))
  if (length(shapes) == 0) return(list(variables = variables, rows = count))
  if (length(shapes) > 1 || shapes[[1]][1] != count) {
    stop("each by_replicate() needs a row for each of ", count, " points, and the same columns", call. = FALSE)
  }
  point <- rep(seq_len(count), shapes[[1]][2])
  stretch <- function(value) {
    if (inherits(value, "by_replicate")) return(as.vector(value))
    if (NROW(value) != count) value else if (is.null(dim(value))) value[point] else value[point, , drop = FALSE]
  }
  list(variables = lapply(variables, stretch), rows = length(point))
}
