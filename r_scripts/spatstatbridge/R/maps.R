#' A map with its variable's name and the observations
#'
#' Draws a `linim` as spatstat does, with a label on the ribbon and points on top. For a fit, it draws the prediction,
#' and for a Cox fit the intensity.
#'
#' @param x A `linim`, or a result of [fit_field()] or [fit_lgcp()].
#' @param observations An `lpp` to draw on top; for a fit, `TRUE` or `FALSE` for its own data. One numeric mark is
#'   coloured on the map's scale, so `unmark` a pattern that measures something else. Counts show only their places,
#'   since their map is of a rate. Of several marks, a fit takes the one that has the name of its replicate or its
#'   variable. Observations at one place are one dot, with their mean. Those outside the map are left out, with a
#'   warning.
#' @param label For the ribbon. By default it is the variable's name.
#' @param se Whether to draw the standard error beside the prediction; for a Cox fit, the relative error. It keeps a
#'   scale of its own, whatever `zlim`, `log`, `breaks` or a `colourmap` say.
#' @param replicate For a fit to replicates, the name or number of the one to show.
#' @param type For a multitype Cox fit, one type of events. By default they are added up.
#' @param data,spacing As in [predict.field_fit()].
#' @param dimyx,eps The pixels of the map, as in [spatstat.geom::as.mask()]. By default its longer side has 200.
#' @param ... Arguments of [spatstat.linnet::plot.linim()], such as `main`, `col`, `zlim` and `log`.
#'   Values beyond the scale take the colours of its ends, and the label then says "clipped". With `log = TRUE`,
#'   `zlim` is in the units of the data, but `breaks` and a `colourmap` are in their `log10`, as in spatstat.
#' @return `x`, invisibly.
#' @seealso [explore_map()] for a map that zooms.
#' @examples
#' set.seed(1)
#' X <- simulate_field(network_covariance(a = 200, nugget = 0.05), spatstat.data::spiders)
#' depth <- marks(X)
#' plot_map(fit_field(X, depth ~ 1, varying = NULL), se = TRUE)
#' @export
plot_map <- function(x, ...) UseMethod("plot_map")

#' @rdname plot_map
#' @export
plot_map.linim <- function(x, observations = NULL, label = NULL, ...) {
  if (is.null(label)) label <- label_from(substitute(x))
  points <- observed_points(observations)
  plot_panels(list(new_panel(x, "", label, points, measurements_of(points))), ...)
  invisible(x)
}

#' @rdname plot_map
#' @export
plot_map.field_fit <- function(x, observations = TRUE, label = NULL, se = FALSE, data = NULL, spacing = NULL, ...,
                               dimyx = NULL, eps = NULL, replicate = 1) {
  require_flags(se)
  replicate <- one_replicate(x, replicate)
  if (is.null(label)) label <- paste(c(predicted_name(x), replicate_labels(x)[replicate]), collapse = ", ")
  points <- observed_points(observations, x$X)
  values <- if (!is_of_counts(response_in(x))) observed_values(x, observations, replicate)
  maps <- predict(x, data = data, se = TRUE, spacing = spacing, dimyx = dimyx, eps = map_eps(domain(x), dimyx, eps))
  chosen <- function(images) if (inherits(images, "linim")) images else images[[replicate]]
  panels <- list(
    new_panel(chosen(maps$estimate), "prediction", label, points, values),
    new_panel(chosen(maps$SE), "standard error", "standard error", points, is_error = TRUE)
  )
  plot_panels(panels[c(TRUE, as.logical(se))], ...)
  invisible(x)
}

#' @rdname plot_map
#' @export
plot_map.lgcp_fit <- function(x, observations = TRUE, label = NULL, se = FALSE, type = NULL, ..., dimyx = NULL,
                              eps = NULL) {
  require_flags(se)
  panels <- cox_panels(x, type, observations, dimyx, eps)
  if (!is.null(label)) panels$intensity$label <- label
  plot_panels(panels[c(TRUE, as.logical(se))], ...)
  invisible(x)
}

#' @rdname plot_map
#' @export
plot_map.default <- function(x, ...) refuse_to_map(x, "a linim or a fit")

refuse_to_map <- function(x, wanted) {
  hint <- if (is_plain_list(x)) "; of a list of results, give one, such as x$estimate"
  if (inherits(x, "im")) hint <- "; put it on its network with as.linim(x, L)"
  refuse("x", "x must be ", wanted, ", not class '", class(x)[1], "'", hint)
}

# What the user wrote for an image, if that is short. do.call() gives the image itself.
label_from <- function(expression) {
  text <- if (is.language(expression)) deparse1(expression)
  if (isTRUE(nchar(text) <= 60)) text else "value"
}

# The left side of the formula, or the name of the one mark; NULL if that is only "marks".
observed_name <- function(fit) {
  formula <- stats::formula(fit)
  if (isTRUE(fit$response$is_paired) || ncol(fit$description$data$values) > 1) return(NULL)
  name <- if (length(formula) == 3) deparse1(formula[[2]]) else notes_of(fit$X)$marks$names[1]
  if (!identical(name, "marks")) name
}

predicted_name <- function(fit) {
  response <- response_in(fit)
  quantity <- if (response$name == "binomial") "probability" else if (is_of_counts(response)) "rate"
  words <- c(observed_name(fit), quantity)
  if (length(words) == 0) "prediction" else paste(words, collapse = " ")
}

# spatstat's default raster breaks thin roads into dashes.
map_eps <- function(network, dimyx, eps) {
  if (is.null(dimyx) && is.null(eps)) max(spatstat.geom::sidelengths(spatstat.geom::Frame(network))) / 200 else eps
}

# One map: a linim or a marked lpp. The `values` of the `points` on top share its colours.
new_panel <- function(map, title, label = title, points = NULL, values = NULL, is_error = FALSE) {
  dots <- if (!is.null(points)) dots_on(as.linnet(map), points, values)
  c(list(map = map, title = title, label = label, is_error = is_error), dots)
}

plot_panels <- function(panels, ..., main = "") {
  given <- list(...)
  has_main <- !identical(main, "")
  warn_of_outside(Reduce(`|`, Filter(length, lapply(panels, `[[`, "is_outside")), FALSE))
  if (length(panels) == 1) return(draw_panel(panels[[1]], if (has_main) main else panels[[1]]$title, given))
  of_layout <- names_of(given) %in% c("mar.panel", "nrows", "ncols")
  is_page_ours <- !has_layout()
  if (is_page_ours) {
    before <- do.call(lay_out_page, c(list(length(panels), has_main), given[of_layout]))
    on.exit(graphics::par(before))
  }
  for (panel in panels) {
    # In the user's own layout there is no outer margin for a common title.
    title <- if (!is_page_ours && is_name(main)) paste0(main, ": ", panel$title) else panel$title
    draw_panel(panel, title, if (panel$is_error) without_scale(given[!of_layout]) else given[!of_layout])
  }
  if (is_page_ours) graphics::title(main, outer = TRUE)
}

# The user's scale is in the units of the estimate, so it does not suit the error beside it. A plain palette does.
without_scale <- function(given) {
  of_scale <- c("zlim", "log", "breaks", "scale", "riblab", "ribscale", "leg.scale")
  if (inherits(given[["col"]], "colourmap")) of_scale <- c(of_scale, "col")
  for (ribbon in intersect(c("ribargs", "leg.args"), names(given))) given[[ribbon]][c("at", "labels")] <- NULL
  given[!names_of(given) %in% of_scale]
}

# Whether the user has split the page, by mfrow, mfcol or layout(). Our panels then take the next places.
has_layout <- function() prod(graphics::par("mfrow")) > 1

lay_out_page <- function(count, has_main, mar.panel = c(1, 1, 2, 2), nrows = NULL, ncols = NULL) {
  layout <- grDevices::n2mfrow(count, asp = 2)
  if (!is.null(nrows)) layout <- c(nrows, ceiling(count / nrows))
  if (!is.null(ncols)) layout <- c(ceiling(count / ncols), ncols)
  graphics::par(mfrow = layout, mar = mar.panel, oma = c(0, 0, 2 * has_main, 0))
}

# `given` are the user's arguments of plot(). It returns the colour map.
draw_panel <- function(panel, title, given) {
  if (!has_colour_scale(panel$map, given)) {
    panel$values <- NULL
    panel$style <- plain_style(panel$map, NULL)
  } else if (isTRUE(given$log)) {
    panel <- on_logarithmic_scale(panel, given)
    given[c("log", "zlim", "ribargs", "leg.args")] <- NULL
  } else {
    breaks <- breaks_among(given)
    panel <- clipped_to(panel, if (is.null(breaks)) given[["zlim"]] else range(breaks))
    panel$style <- plain_style(panel$map, panel$values)
  }
  map <- panel$map
  warn_of_uncoloured(map, given[["col"]])
  colours <- with_defaults(plot, c(list(quote(map), main = title), panel$style), given)
  if (!isFALSE(given$do.plot)) {
    if (is.null(given$riblab)) label_ribbon(panel$label, attr(colours, "bbox.legend"), spatstat.geom::Frame(map))
    fill <- if (length(panel$values) > 0) colours(panel$values)
    if (!is.null(panel$places)) graphics::points(panel$places, pch = 21, cex = 0.8, bg = fill)
  }
  invisible(colours)
}

# Releases of spatstat differ in what zlim means on a logarithmic scale, so the logarithms are taken here.
# Breaks are logarithms already, as in spatstat.
on_logarithmic_scale <- function(panel, given) {
  breaks <- breaks_among(given)
  limits <- if (is.null(breaks)) given[["zlim"]] else 10^range(breaks)
  if (is.null(limits)) limits <- colour_range(panel$map, panel$values, is_logarithmic = TRUE)
  panel$style <- logarithmic_style(limits, c(given$ribargs, given$leg.args))
  panel$map <- logarithms_of(panel$map)
  if (!is.null(panel$values)) panel$values <- log10(pmax(panel$values, limits[1]))
  clipped_to(panel, if (is.null(breaks)) panel$style$zlim else range(breaks))
}

# spatstat would leave the roads beyond the ends of the scale blank.
clipped_to <- function(panel, ends) {
  if (!is_exceeded(ends, c(panel$map$v, panel$values))) return(panel)
  clipped <- function(values) pmin(pmax(values, ends[1]), ends[2])
  panel$map$v <- clipped(panel$map$v)
  attr(panel$map, "df")$values <- clipped(attr(panel$map, "df")$values)
  panel$values <- clipped(panel$values)
  panel$label <- paste(panel$label, "(clipped)")
  panel
}

# Those of the user's colours, or NULL.
breaks_among <- function(given) {
  if (inherits(given[["col"]], "colourmap")) attr(given[["col"]], "stuff")$breaks else given[["breaks"]]
}

is_exceeded <- function(ends, values) {
  is.numeric(ends) && length(ends) == 2 && any(values < ends[1] | values > ends[2], na.rm = TRUE)
}

# A colourmap of listed inputs has no ends whose colours other values could take.
warn_of_uncoloured <- function(map, colours) {
  if (!inherits(colours, "colourmap") || !inherits(map, "linim")) return()
  inputs <- attr(colours, "stuff")$inputs
  if (!is.null(inputs) && !all(map$v %in% c(as.vector(inputs), NA))) {
    warning("values that are not among the colourmap's inputs are not drawn", call. = FALSE)
  }
}

is_image_of_numbers <- function(map) inherits(map, "linim") && is.numeric(attr(map, "df")$values)

has_colour_scale <- function(map, given) is_image_of_numbers(map) && !identical(given$style, "width")

plain_style <- function(map, values) {
  if (is_image_of_numbers(map)) return(list(zlim = colour_range(map, values)))
  if (!inherits(map, "lpp")) return(list())
  list(cols = spatstat.geom::colourmap(grDevices::hcl.colors(64), range = colour_range(map)), pch = 16, size = 1)
}

# It spans at least 10% either way, so that a map that hardly varies looks constant.
colour_range <- function(map, others = NULL, is_logarithmic = FALSE) {
  values <- c(if (inherits(map, "lpp")) spatstat.geom::marks(map) else c(map$v, attr(map, "df")$values), others)
  if (is_logarithmic) {
    values <- values[which(values > 0)]
    if (length(values) == 0) refuse("log", "the map has no positive value; leave out log")
  }
  limits <- range(values, na.rm = TRUE)
  if (all(limits == 0)) c(0, 1) else range(limits, mean(limits) * c(0.9, 1.1))
}

logarithms_of <- function(map) {
  if (any(map$v <= 0, na.rm = TRUE)) warning("with log = TRUE, values of zero or less are not drawn", call. = FALSE)
  spatstat.linnet::eval.linim(log10(ifelse(map > 0, map, NA)))
}

logarithmic_style <- function(limits, ribbon) {
  if (!all(limits > 0)) refuse("zlim", "with log = TRUE, zlim must be positive")
  ticks <- if (is.null(ribbon$at)) grDevices::axisTicks(log10(limits), log = TRUE) else ribbon$at
  if (is.null(ribbon$labels)) ribbon$labels <- format(ticks, trim = TRUE, drop0trailing = TRUE)
  ribbon$at <- log10(ticks)
  list(zlim = log10(limits), leg.args = ribbon)
}

# In the gap between the map and its ribbon. spatstat's riblab is in the margin, which may be narrow or far away.
label_ribbon <- function(label, ribbon, frame) {
  if (is.null(ribbon)) return()
  is_upright <- ribbon$xrange[1] >= frame$xrange[2] || ribbon$xrange[2] <= frame$xrange[1]
  middle_of_gap <- function(first, second) mean(sort(c(first, second))[2:3])
  x <- if (is_upright) middle_of_gap(ribbon$xrange, frame$xrange) else mean(ribbon$xrange)
  y <- if (is_upright) mean(ribbon$yrange) else middle_of_gap(ribbon$yrange, frame$yrange)
  graphics::text(x, y, label, srt = if (is_upright) 90 else 0, cex = 0.85, xpd = NA)
}

# "foot" or "feet"; NULL if the network's unit has no plain name.
unit_word <- function(network, number = c("singular", "plural")) {
  unit <- spatstat.geom::unitname(network)
  if (unit$multiplier == 1 && unit$singular != "unit") unit[[match.arg(number)]]
}
