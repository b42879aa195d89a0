#' An interactive map
#'
#' A map that zooms, with a legend, and tooltips that give the values under the pointer. A fit is mapped by its
#' prediction and standard error, and a Cox fit by its intensity, its relative error and its events.
#'
#' Printed at the console, the map opens in RStudio's viewer or in your browser. In R Markdown and Quarto it becomes
#' part of the web page. The page fetches the library Leaflet, and any background, when it is opened.
#'
#' @param x A `linnet`, an `lpp`, a `linim`, or a result of [fit_field()], [fit_lgcp()] or [network_report()]. For
#'   `print`, a map.
#' @param observations An `lpp` to draw on top; for a fit, `TRUE` or `FALSE` for its own data. Over a `linim` or a
#'   prediction of measurements, one numeric mark is coloured on the map's scale. Of several marks, a fit takes the
#'   one that has the name of its replicate or its variable.
#' @param mark For a `linnet` or an `lpp`, the name of the mark to colour by. An `lpp` uses its only mark by default.
#' @param style For a `linim` or a fit, `"colour"` along the lines or `"points"` at the sites. A `linim` of
#'   logical values or a factor is drawn as points, with a key.
#' @param label The legend's title.
#' @param cmap The name of one of matplotlib's colour maps, such as `"viridis"`, `"Reds"` or `"coolwarm"`.
#' @param zlim The ends of the colour scale.
#' @param log Whether that is logarithmic. By default it is for a Cox fit, and for rates that vary widely.
#' @param tooltip The names of the marks, of the points and segments, that tooltips show.
#' @param tiles The name of the background, such as `"CartoDB positron"`, or `NULL` for none. Only a network that
#'   [read_network()] has given a coordinate system has one.
#' @param file A web page to save the map as.
#' @param replicate For a fit to replicates, the name or number of the one to show.
#' @param type For a multitype Cox fit, one type of events. By default they are added up.
#' @param data,spacing As in [predict.field_fit()].
#' @param ... For a fit, the arguments from `style` to `file`.
#' @return An object of class `network_map`, whose `html` is the page. It is invisible if it is saved to a `file`.
#' @seealso [plot_map()] for a map in R's own graphics.
#' @aliases print.network_map knit_print.network_map
#' @examples
#' crimes <- explore_map(spatstat.data::chicago, label = "type of crime")
#' if (interactive()) crimes
#' explore_map(spatstat.data::simplenet, file = tempfile(fileext = ".html"))
#' @export
explore_map <- function(x, ...) UseMethod("explore_map")

#' @rdname explore_map
#' @export
explore_map.linnet <- function(x, observations = NULL, mark = NULL, style = NULL, label = NULL, cmap = NULL,
                               zlim = NULL, log = NULL, tooltip = NULL, tiles = "OpenStreetMap", file = NULL, ...) {
  refuse_others(...)
  require_scalars(mark)
  if (inherits(x, "linim")) {
    if (!is.null(mark)) refuse("mark", "a linim is coloured by its values; leave out mark")
    if (is.null(label)) label <- label_from(substitute(x))
    if (!is_image_of_numbers(x)) {
      if (!is.null(style) && !identical(style, "points")) {
        refuse("style", "a linim of classes is drawn as points; leave out style")
      }
      x <- carrying(sample_points(x), "class", as.factor(attr(x, "df")$values))
      mark <- "class"
      style <- NULL
    }
  }
  subject <- list(subject = x, observations = observed_points(observations), mark = mark)
  new_map("explore", subject, style, label, cmap, zlim, log, tooltip, tiles, file)
}

#' @rdname explore_map
#' @export
explore_map.lpp <- explore_map.linnet

#' @rdname explore_map
#' @export
explore_map.linim <- explore_map.linnet

#' @rdname explore_map
#' @export
explore_map.field_fit <- function(x, observations = TRUE, replicate = 1, data = NULL, spacing = NULL, ...) {
  replicate <- one_replicate(x, replicate)
  naming <- list(name = observed_name(x), labels = replicate_labels(x))
  # The points are the user's own, without the columns that the model has added.
  shown <- observed_points(observations, x$X)
  values <- observed_values(x, observations, replicate)
  if (!is.null(values)) {
    # With a column for each replicate, they are named after the one that is shown.
    shown <- c(list(points = shown, values = matrix(values, length(values), ncol(x$description$data$values))), naming)
  }
  at <- fit_at(x, network_grid(domain(x), spacing = spacing), data, include_nugget = FALSE)
  at$fit$data[names(naming)] <- naming
  subject <- c(at, list(observations = shown, replicate = replicate - 1))
  new_map("explore_fit", subject, ...)
}

#' @rdname explore_map
#' @export
explore_map.lgcp_fit <- function(x, observations = TRUE, type = NULL, ...) {
  subject <- list(
    fit = cox_description(x), observations = observed_points(observations, TRUE), type = one_type(x, type, "type")
  )
  new_map("explore_cox", subject, ...)
}

#' @rdname explore_map
#' @export
explore_map.network_report <- function(x, tooltip = NULL, tiles = "OpenStreetMap", file = NULL, ...) {
  refuse_others(...)
  subject <- list(counts = as.list(x$counts), components = x$components, places = x$places, crs = x$crs, unit = x$unit)
  new_map("explore_report", subject, tooltip = tooltip, tiles = tiles, file = file)
}

#' @rdname explore_map
#' @export
explore_map.default <- function(x, ...) refuse_to_map(x, "a linnet, an lpp, a linim, a fit or a network's report")

sample_points <- function(image) {
  samples <- attr(image, "df")
  spatstat.linnet::lpp(data.frame(seg = as.integer(samples$mapXY), tp = samples$tp), as.linnet(image))
}

# `subject` has the verb's own arguments.
new_map <- function(verb, subject, style = NULL, label = NULL, cmap = NULL, zlim = NULL, log = NULL, tooltip = NULL,
                    tiles = "OpenStreetMap", file = NULL, ...) {
  refuse_others(...)
  require_scalars(style, label, cmap, tiles)
  if (!is.null(log)) require_flags(log)
  if (!is.null(zlim)) require_limits(zlim)
  if (!is.null(file)) require_page_name(file)
  options <- list(
    style = style, label = label, cmap = cmap, vmin = zlim[1], vmax = zlim[2], log = if (!is.null(log)) as.logical(log),
    tooltip = if (!is.null(tooltip)) as.list(as.character(tooltip)), tiles = tiles
  )
  # Tooltips show the marks of the segments, which otherwise stay in R.
  options <- structure(list(options), class = "segment_mark")
  map <- structure(list(html = do.call(run, c(verb, subject, list(options = options)))), class = "network_map")
  if (is.null(file)) return(map)
  save_page(map, file)
  invisible(map)
}

require_limits <- function(zlim) {
  is_pair <- is.numeric(zlim) && length(zlim) == 2 && all(is.finite(zlim))
  if (!is_pair || zlim[1] >= zlim[2]) refuse("zlim", "zlim must be two numbers, the lower first")
}

require_page_name <- function(file) {
  if (!is_name(file) || !grepl("[.]html?$", file, ignore.case = TRUE)) refuse("file", "file must end in .html")
  if (!dir.exists(dirname(file))) refuse("file", "the folder '", dirname(file), "' does not exist; make it first")
}

# The page says that it is UTF-8, whatever R's own encoding is.
save_page <- function(map, file) {
  writeBin(charToRaw(enc2utf8(map$html)), file)
  file
}

#' @export
print.network_map <- function(x, ..., view = interactive()) {
  if (!view) return(print_lines(x, "An interactive map. To save it, give explore_map() a file."))
  # RStudio's viewer shows only files in the session's temporary folder.
  page <- save_page(x, tempfile("map", tempdir(check = TRUE), ".html"))
  getOption("viewer", utils::browseURL)(page)
  invisible(x)
}
