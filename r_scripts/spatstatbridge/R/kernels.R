#' The resistance kernel
#'
#' The covariance of [network_covariance()] without its nugget. [fit_field()] takes it as its `kernel`, and
#' estimates what is `NULL`. Once nothing is, it also serves as the `model` of [covariance_matrix()],
#' [simulate_field()], [krige_field()] and [cross_validate()].
#'
#' @param a,variance `NULL`, or anything that [network_covariance()] takes.
#' @param family See [cauchy_family()].
#' @return An object of class `network_kernel`.
#' @aliases format.network_kernel print.network_kernel
#' @examples
#' covariance_matrix(resistance_kernel(a = 50, variance = 2), spatstat.data::chicago[1:3])
#' resistance_kernel(variance = 1, family = erfc_family())
#' @export
resistance_kernel <- function(a = NULL, variance = NULL, family = cauchy_family()) {
  kernel <- new_kernel("resistance", a = a, variance = variance, family = family)
  run("check", kernel = kernel_description(kernel))
  kernel
}

new_kernel <- function(kernel, ...) new_stored("network_kernel", kernel = kernel, arguments = list(...))

kernel_description <- function(kernel) {
  arguments <- require_stored(kernel, "network_kernel", "kernel")$arguments
  one <- function(value, name) if (name == "family") family_description(value) else as_parameter(value, name)
  list(kernel = kernel$kernel, arguments = Map(one, arguments, names(arguments)))
}

#' @export
format.network_kernel <- function(x, ...) {
  one <- function(value) {
    if (is.null(value)) "NULL" else if (inherits(value, "network_family")) format(value) else describe(value)
  }
  paste0(x$kernel, "_kernel(", paste(names(x$arguments), "=", vapply(x$arguments, one, ""), collapse = ", "), ")")
}

#' @export
print.network_kernel <- function(x, ...) print_lines(x, format(x))
