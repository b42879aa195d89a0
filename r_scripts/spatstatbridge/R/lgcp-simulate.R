#' Simulate a fitted Cox process, and test it
#'
#' `envelope` is spatstat's, with patterns from the fit. The fit has been drawn towards the data, so the test is
#' conservative. See also [rank_envelope()].
#'
#' @inheritParams predict.field_fit
#' @param object,Y A result of [fit_lgcp()].
#' @param nsim The number of patterns.
#' @param conditional Whether to draw the field given the events, rather than afresh.
#' @param drop Whether one pattern is returned alone, rather than in a list.
#' @param saveLambda Whether to attach each pattern's intensity, as `attr(, "Lambda")`.
#' @param fun A summary function, such as [resistance_K()] or [spatstat.linnet::linearK()].
#' @param ... For `envelope`, arguments of [spatstat.linnet::envelope.lpp()] and of `fun`.
#' @return A `solist` of `lpp`, or an `envelope`.
#' @examples
#' fit <- fit_lgcp(spatstat.data::chicago ~ 1, types = FALSE)
#' plot(simulate(fit, nsim = 2, seed = 1))
#' plot(spatstat.explore::envelope(fit, resistance_K, nsim = 19, verbose = FALSE))
#' @export
simulate.lgcp_fit <- function(object, nsim = 1, seed = NULL, conditional = FALSE, drop = FALSE, saveLambda = FALSE,
                              dimyx = NULL, eps = NULL, ...) {
  refuse_others(...)
  require_simulation(nsim, "auto", NULL, drop)
  require_flags(conditional, saveLambda)
  if (!saveLambda && !is.null(c(dimyx, eps))) refuse("saveLambda", "dimyx and eps apply only with saveLambda = TRUE")
  with_seed(seed, {
    processes <- run(
      "cox_simulate",
      fit = cox_description(object), image = if (saveLambda) raster_of(domain(object), dimyx, eps) else FALSE,
      size = nsim, rng = next_seed(), conditional = conditional
    )
    simulation_list(lapply(processes, with_intensity, object$types), drop)
  })
}

#' @rdname simulate.lgcp_fit
#' @export
envelope.lgcp_fit <- function(Y, fun = resistance_K, nsim = 99, ...) {
  for (name in intersect(c("simulate", "fix.n", "fix.marks"), ...names())) {
    refuse(name, "the patterns come from the fit, so leave out ", name)
  }
  # spatstat may want more than nsim patterns, and each call to Python has to make the fit again.
  stock <- list()
  next_pattern <- function(X) {
    if (length(stock) == 0) stock <<- unclass(simulate(Y, nsim))
    on.exit(stock <<- stock[-1])
    stock[[1]]
  }
  result <- envelope(Y$X, fun, nsim = nsim, ..., simulate = next_pattern)
  attr(result, "einfo")$simtype <- "kppm"
  if (!"Yname" %in% ...names()) attr(result, "einfo")$Yname <- deparse1(substitute(Y))
  result
}
