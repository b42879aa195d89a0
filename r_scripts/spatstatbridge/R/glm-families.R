# Responses from the families of glm(), and back.

known_responses <- "gaussian(), poisson(), binomial(), negative_binomial_response() or lognormal_response()"

as_response <- function(response) {
  if (is.null(response)) return(new_response("gaussian"))
  if (is_name(response)) response <- family_called(response)
  if (is.function(response)) response <- with_defaults_only(response)
  if (inherits(response, "field_response")) return(require_stored(response, "field_response", "response"))
  if (!inherits(response, "family")) {
    refuse("response", "response must be one such as ", known_responses, ", not class '", class(response)[1], "'")
  }
  from_family(response)
}

family_called <- function(name) {
  switch(
    name,
    gaussian = stats::gaussian, poisson = stats::poisson, binomial = stats::binomial,
    negative.binomial = , negative_binomial = , negative_binomial_response = negative_binomial_response,
    lognormal = , lognormal_response = lognormal_response,
    poisson_response = poisson_response, binomial_response = binomial_response,
    refuse("response", "response must be ", known_responses, ", not '", name, "'")
  )
}

with_defaults_only <- function(constructor) {
  # MASS's has no default for theta, which is then ours to estimate.
  if (identical(names(formals(constructor)), c("theta", "link"))) return(negative_binomial_response())
  tryCatch(constructor(), error = function(condition) constructor)
}

from_family <- function(family) {
  name <- if (startsWith(family$family, "Negative Binomial(")) "negative_binomial" else family$family
  if (!name %in% names(links)) {
    refuse("response", "the family ", name, " is not supported; use ", known_responses)
  }
  if (family$link != links[[name]]) {
    refuse("response", "the family ", family$family, " takes only the ", links[[name]], " link here, not ", family$link)
  }
  # The family's name has theta rounded, but its variance at 1 is 1 + 1 / theta.
  if (name != "negative_binomial") new_response(name) else new_response(name, size = 1 / (family$variance(1) - 1))
}

links <- c(gaussian = "identity", lognormal = "log", poisson = "log", negative_binomial = "log", binomial = "logit")

#' @rdname field_fit-methods
#' @export
family.field_fit <- function(object, ...) {
  refuse_others(...)
  response <- response_in(object)
  link <- stats::make.link(links[[response$name]])
  own <- switch(
    response$name,
    gaussian = return(stats::gaussian()), poisson = return(stats::poisson()), binomial = return(stats::binomial()),
    lognormal = list(family = "lognormal"),
    negative_binomial = negative_binomial_parts(response$arguments$size)
  )
  structure(c(own, list(link = link$name), link[names(link) != "name"]), class = "family")
}

negative_binomial_parts <- function(size) {
  force(size)
  log_density <- function(y, mu) stats::dnbinom(y, size, mu = mu, log = TRUE)
  list(
    family = paste0("Negative Binomial(", format(round(size, 4)), ")"),
    variance = function(mu) mu + mu^2 / size,
    dev.resids = function(y, mu, wt) 2 * wt * (log_density(y, y) - log_density(y, mu))
  )
}
