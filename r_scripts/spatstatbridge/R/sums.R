#' Add kernels, and noise
#'
#' The sum of kernels is the covariance of a sum of independent fields. `with_nugget` adds independent noise on each
#' observation, which makes a model of data.
#'
#' The terms of a sum are named `resistance`, `whittle_matern`, `tail_up`, `euclidean` and `grouped`, and a second of
#' one kind like `grouped_2`. The first term's parameters keep their own names, and the others' are named like
#' `tail_up.range`, as in the `varying` of [fit_field()].
#'
#' @param e1,e2,kernel [Kernels][resistance_kernel].
#' @param nugget The variance of the noise: anything that [network_covariance()] takes.
#' @return A sum is a `network_kernel`. `with_nugget` gives a [network_covariance()] for a resistance kernel, and for
#'   any other a `noisy_kernel`, a list of the `kernel` and the `nugget`. Either serves as a `model`.
#' @aliases format.noisy_kernel print.noisy_kernel
#' @examples
#' kernel <- whittle_matern_kernel(100, 1) + euclidean_kernel(400, 0.5)
#' model <- with_nugget(kernel, 0.1)
#' model
#' set.seed(1)
#' X <- simulate_field(model, spatstat.data::chicago)
#' plot(krige_field(model, X, as.linnet(X)), main = "")
#' @export
with_nugget <- function(kernel, nugget) {
  parameters <- kernel_parameters(require_stored(kernel, "network_kernel", "kernel"))
  for (name in names(Filter(is.null, parameters))) {
    refuse("kernel", "the kernel's ", name, " is NULL; give it a value, or estimate it with fit_field(kernel = )")
  }
  if (is.null(nugget)) refuse("nugget", "nugget is NULL; give it a value, or estimate it with fit_field(kernel = )")
  model <- new_model(kernel, nugget)
  run("check", model = model_description(model))
  model
}

#' @rdname with_nugget
#' @export
`+.network_kernel` <- function(e1, e2) {
  if (missing(e2)) return(e1)
  for (other in Filter(function(each) !inherits(each, "network_kernel"), list(e1, e2))) {
    refuse(
      "kernel", "only kernels can be added, not class '", class(other)[1], "'; add kernels such as ",
      "resistance_kernel(), and then give the sum a nugget by with_nugget()"
    )
  }
  new_stored("network_kernel", kernel = "sum", terms = unname(c(kernel_terms(e1), kernel_terms(e2))))
}

new_model <- function(kernel, nugget) {
  if (kernel$kernel != "resistance") return(new_stored("noisy_kernel", kernel = kernel, nugget = nugget))
  new_covariance(kernel$arguments$a, kernel$arguments$variance, kernel$arguments$family, nugget)
}

#' @export
format.noisy_kernel <- function(x, ...) paste0(format(x$kernel), ", nugget = ", describe(x$nugget))

#' @export
print.noisy_kernel <- function(x, ...) {
  print_lines(x, "Covariance on a linear network", formatted_terms(x$kernel), paste("nugget =", describe(x$nugget)))
}

# The other arguments of a kernel are settings, which are never estimated.
kernel_parameter_names <- c("a", "range", "variance")

# By the names that Python gives them. Those of any model: one that is made of no kernel has none.
kernel_terms <- function(model) {
  if (inherits(model, "noisy_kernel")) model <- model$kernel
  if (!inherits(model, "network_kernel")) return(list())
  terms <- if (model$kernel == "sum") model$terms else list(model)
  kinds <- vapply(terms, `[[`, "", "kernel")
  so_far <- stats::ave(seq_along(kinds), kinds, FUN = seq_along)
  stats::setNames(terms, paste0(kinds, ifelse(so_far > 1, paste0("_", so_far), "")))
}

terms_of_kind <- function(model, kind) Filter(function(term) term$kernel == kind, kernel_terms(model))

prefixes_of <- function(terms) c("", sprintf("%s.", names(terms)[-1]))

own_parameters <- function(term) term$arguments[names(term$arguments) %in% kernel_parameter_names]

kernel_parameters <- function(kernel) {
  terms <- kernel_terms(kernel)
  one <- function(own, prefix) stats::setNames(own, paste0(prefix, names(own)))
  do.call(c, unname(Map(one, lapply(terms, own_parameters), prefixes_of(terms))))
}

# `values` has all of them, by their names in the sum.
with_parameters <- function(kernel, values) {
  one <- function(term, prefix) {
    own <- names(own_parameters(term))
    term$arguments[own] <- values[paste0(prefix, own)]
    term
  }
  terms <- kernel_terms(kernel)
  Reduce(`+`, Map(one, terms, prefixes_of(terms)))
}

# Each parameter of a model, by name.
model_parameters <- function(model) {
  if (inherits(model, "network_covariance")) return(Filter(Negate(is.null), unclass(model)[parameter_names]))
  c(kernel_parameters(model), if (inherits(model, "noisy_kernel")) list(nugget = model$nugget))
}

# The first term's parameters may be named in full too.
short_names <- function(names, kernel) {
  prefix <- paste0(names(kernel_terms(kernel))[1], ".")
  ifelse(startsWith(names, prefix), substring(names, nchar(prefix) + 1), names)
}
