# Checks and shapes that the verbs share.

require_class <- function(x, classes, name, wanted = paste(classes, collapse = " or ")) {
  if (!inherits(x, classes)) {
    stop(name, " must be of class ", wanted, ", not '", class(x)[1], "'", call. = FALSE)
  }
  x
}

refuse_others <- function(...) {
  if (...length() == 0) return(invisible())
  given <- substitute(list(...))[-1]
  labels <- if (is.null(names(given))) character(length(given)) else names(given)
  labels <- ifelse(nzchar(labels), labels, vapply(as.list(given), deparse1, ""))
  stop("unused ", ngettext(length(labels), "argument ", "arguments "), toString(sQuote(labels, FALSE), 80), call. = FALSE)
}

optional_lpp <- function(x, name) if (!is.null(x)) require_class(x, "lpp", name)

# Results on a network are images, made on a grid; results on points are marks.
sites_on <- function(L, spacing, name = "L") {
  require_class(L, c("linnet", "lpp"), name)
  if (inherits(L, "linnet")) return(network_grid(L, spacing = spacing))
  if (!is.null(spacing)) stop("spacing applies only when ", name, " is a linnet", call. = FALSE)
  L
}

marked <- function(points, values) {
  spatstat.linnet::lpp(cbind(lpp_columns(points)$places, values), spatstat.geom::domain(points))
}

as_spatial <- function(values, points) {
  if (inherits(values, "linim")) values else marked(points, data.frame(marks = values))
}

# As spatstat's generators do: one result alone, and several as a named list.
simulation_list <- function(results, drop) {
  if (length(results) == 1 && drop) return(results[[1]])
  names(results) <- paste("Simulation", seq_along(results))
  spatstat.geom::as.solist(results, demote = TRUE)
}

# `values` holds, for each variable, each replicate's linim or vector.
as_simulations <- function(values, points, variables, drop) {
  one <- function(replicate) {
    fields <- lapply(values, `[[`, replicate)
    if (is.null(variables)) return(as_spatial(fields[[1]], points))
    names(fields) <- variables
    if (inherits(fields[[1]], "linim")) spatstat.geom::as.solist(fields) else marked(points, data.frame(fields))
  }
  simulation_list(lapply(seq_along(values[[1]]), one), drop)
}

# `result` holds each replicate's estimate and standard error.
as_prediction <- function(result, points, se) {
  gather <- function(replicates) {
    results <- lapply(replicates, as_spatial, points)
    if (length(results) == 1) results[[1]] else spatstat.geom::as.solist(stats::setNames(results, result$labels))
  }
  if (se) spatstat.geom::as.anylist(lapply(result[c("estimate", "SE")], gather)) else gather(result$estimate)
}

# A parameter as Python takes it. A pixel image becomes a function of location.
as_parameter <- function(x, name) {
  if (inherits(x, "im") && !inherits(x, "linim")) return(image_lookup(x))
  if (inherits(x, "fitted_parameter")) return(unclass(x))
  if (inherits(x, c("NULL", "function", "linfun", "linim", "lpp"))) return(x)
  if (!is.numeric(x) || length(x) != 1) {
    stop(name, " must be one number, a function, a linfun, a linim or a marked lpp", call. = FALSE)
  }
  as.double(x)
}

image_lookup <- function(image) {
  force(image)
  function(x, y) spatstat.geom::lookup.im(image, x, y, naok = TRUE, strict = FALSE)
}

new_stored <- function(class, ...) structure(list(format = storage_format, ...), class = class)

require_stored <- function(x, classes, name) {
  if (require_class(x, classes, name)$format > storage_format) {
    stop(name, " was made by a later release of spatstatbridge; upgrade the package", call. = FALSE)
  }
  x
}
