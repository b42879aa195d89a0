# Summary functions and their envelopes, as spatstat's fv and envelope objects.

# spatstat writes K[L] for shortest paths along a network, so K[R] is for resistance.
curve_names <- function(x) {
  marks <- c(if (x$metric == "resistance") "R" else "L", x$types, if (x$inhomogeneous) "inhom")
  # As a call, the types stay text, whatever characters they hold.
  subscript <- if (length(marks) == 1) as.name(marks) else as.call(c(quote(list), as.list(marks)))
  list(fname = c(x$name, deparse1(subscript)), ylab = bquote(.(as.name(x$name))[.(subscript)](r)))
}

# Each of the `columns` is a list of its values, its label and its description.
new_curves <- function(x, columns, shown = names(columns)) {
  names <- curve_names(x)
  curves <- spatstat.explore::fv(
    list2DF(c(list(r = x$r), lapply(columns, `[[`, 1))),
    argu = "r", valu = names(columns)[1], fmla = ". ~ r", alim = range(x$r),
    ylab = names$ylab, yexp = names$ylab, fname = names$fname, unitname = x$unit,
    labl = c("r", unname(vapply(columns, `[[`, "", 2))),
    desc = c("distance argument r", unname(vapply(columns, `[[`, "", 3)))
  )
  spatstat.explore::`fvnames<-`(curves, ".", value = shown)
}

estimated_label <- function(superscript) paste0("{hat(%s)[%s]^{", superscript, "}}(r)")

poisson_column <- function(x) list(x$theory, "{%s[%s]^{pois}}(r)", "theoretical Poisson %s")

build_fv <- function(x) {
  distance <- if (x$metric == "resistance") "resistance" else "shortest-path"
  estimate <- list(x$estimate, "{hat(%s)[%s]}(r)", paste("estimate of %s by", distance, "distance"))
  curves <- new_curves(x, list(est = estimate, theo = poisson_column(x)))
  # envelope() gives its simulations the arguments that are to be conserved.
  structure(curves, bw = x$bandwidth, conserve = if (!is.null(x$bandwidth)) list(conserve = x$bandwidth))
}

build_envelope <- function(x) {
  bound <- function(values, label, what) list(values, estimated_label(label), paste(what, "envelope of %s"))
  columns <- list(
    obs = list(x$observed$estimate, estimated_label("obs"), "observed value of %s for data pattern"),
    theo = poisson_column(x$observed),
    mmean = list(rowMeans(x$simulations), "{bar(%s)[%s]}(r)", "sample mean of %s from simulations"),
    lo = bound(x$lower, "lo", "lower global rank"), hi = bound(x$upper, "hi", "upper global rank"),
    plo = bound(x$pointwise_lower, "plo", "lower pointwise"), phi = bound(x$pointwise_upper, "phi", "upper pointwise")
  )
  # spatstat's tests take a column theo for the mean under the null hypothesis.
  if (!x$is_uniform) columns$theo <- NULL
  curves <- new_curves(x$observed, columns, c("obs", names(columns)[2], "hi", "lo"))
  curves <- spatstat.explore::`fvnames<-`(curves, ".s", value = c("lo", "hi"))
  labels <- paste0("sim", seq_len(ncol(x$simulations)))
  simulated <- Map(function(label, j) list(x$simulations[, j], label, "simulated %s"), labels, seq_along(labels))
  structure(
    curves,
    class = c("rank_envelope", "envelope", class(curves)), einfo = envelope_info(x),
    simfuns = new_curves(x$observed, simulated), p.value = x$p_value, level = x$level, null = x$null
  )
}

# spatstat's own method would describe another test.
#' @export
print.rank_envelope <- function(x, ...) {
  outside <- (x$obs < x$lo | x$obs > x$hi) %in% TRUE
  where <- paste(unique(signif(x$r[outside][c(1, sum(outside))], 4)), collapse = " to ")
  writeLines(c(
    sprintf("Global rank envelope from %d simulations of %s", attr(x, "einfo")$nsim, attr(x, "null")),
    sprintf(
      "p = %.3g. The curve %s", attr(x, "p.value"),
      paste0(if (any(outside)) "leaves" else "stays inside", " the ", 100 * attr(x, "level"), "% envelope")
    ),
    if (any(outside)) sprintf("at %d of %d distances, with r from %s", sum(outside), nrow(x), where)
  ))
  print(structure(x, class = c("fv", "data.frame")), ...)
  invisible(x)
}

# What spatstat's methods for envelopes read.
envelope_info <- function(x) {
  nsim <- ncol(x$simulations)
  list(
    Yname = "X", valname = "est", csr = x$is_uniform, csr.theo = x$is_uniform, use.theory = x$is_uniform,
    pois = x$is_poisson, simtype = if (x$is_uniform) "csr" else if (x$is_poisson) "rmh" else "kppm",
    constraints = "",
    nrank = floor((1 - x$level) * (nsim + 1) + 1e-9), nsim = nsim, Nsim = nsim, nsim2 = nsim, global = TRUE,
    dual = FALSE, VARIANCE = FALSE, nSD = 2, alternative = "two.sided", clamp = FALSE, use.weights = FALSE,
    do.pwrong = FALSE, gaveup = FALSE
  )
}
