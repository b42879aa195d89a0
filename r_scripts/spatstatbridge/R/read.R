#' Read a network from a GIS file or from sf
#'
#' Lines meet where they share a coordinate on one level. Loose ends at or near another line get a warning, and
#' `network_report` has the details. Longitude and latitude are projected.
#'
#' @param source An `sf` object of lines; a data frame of segments or of edges; or the path of a GIS file, a table,
#'   or a folder or zip file that holds one.
#' @param layer The layer, file or sheet, where the source has several that fit.
#' @param vertices For edges with columns `from` and `to`: a table with `x` and `y`, and perhaps `id`.
#' @param crs The system of the source's coordinates, if it does not say or is wrong.
#' @param to_crs The projected system to work in. By default one whose lengths are true stays, and others go to the
#'   UTM zone.
#' @param unit The unit of length of coordinates that have no system.
#' @param snap Merge vertices this close.
#' @param join_ends Move each loose end onto a line within this distance. Bridges and parallel lines stay apart.
#' @param join_crossings Whether to make a junction wherever lines on one level cross.
#' @param level An attribute that tells bridges and tunnels from the ground. Different heights, and distinct rows
#'   of `vertices`, are always levels, unless this is `FALSE`.
#' @param largest Whether to keep only the longest connected component.
#' @param encoding,decimal For a text table that is ambiguous.
#' @param quiet Whether to keep quiet about what was dropped, and about junctions.
#' @param L A result of `read_network`.
#' @param x A result of `network_report`.
#' @param main,... Passed to `plot`.
#' @return A `linnet`, whose segments are marked with their `source_row` and its attributes. Its report prints,
#'   plots and goes to [explore_map()]. It is a list of the `counts`, the doubtful `places`, and the segments of all
#'   `components`, with their `crs` and `unit`.
#' @aliases print.network_report
#' @examples
#' lines <- data.frame(x0 = c(0, 300), y0 = c(0, 0.3), x1 = c(900, 300), y1 = c(0, 400), name = c("High", "Mill"))
#' plot(network_report(read_network(lines, unit = "m", quiet = TRUE)))
#' read_network(lines, unit = "m", join_ends = 1)
#' @export
read_network <- function(source, layer = NULL, vertices = NULL, crs = NULL, to_crs = NULL, unit = NULL, snap = 0,
                         join_ends = NULL, join_crossings = FALSE, level = NULL, largest = FALSE, encoding = NULL,
                         decimal = NULL, quiet = FALSE) {
  require_flags(join_crossings, largest, quiet)
  require_scalars(snap, join_ends, layer, unit, level, encoding, decimal)
  result <- run(
    "read_network",
    source = as_source(source), layer = layer, vertices = as_vertices(vertices), crs = crs_text(crs),
    to_crs = crs_text(to_crs), unit = unit, snap = snap, join_ends = join_ends, join_crossings = join_crossings,
    level = level, largest = largest, encoding = encoding, decimal = decimal, quiet = quiet
  )
  network <- result$network
  attr(network, "spatstatbridge")$reading <- c(result[c("rows", "report")], list(marks = segment_marks(network)))
  network
}

#' @rdname read_network
#' @export
network_report <- function(L) {
  report <- notes_of(require_class(L, "linnet", "L"))$reading$report
  if (is.null(report)) refuse("L", "L has no report; only read_network() makes one, from lines")
  structure(report, class = "network_report")
}

#' @export
print.network_report <- function(x, ...) print_lines(x, x$text)

#' @rdname read_network
#' @export
plot.network_report <- function(x, main = "", ...) {
  lines <- x$components
  others <- lines$component > 1
  colours <- ifelse(others, grDevices::palette.colors(7, "Dark 2")[1 + (lines$component - 2) %% 7], "grey70")
  frame <- list(x = range(lines$x0, lines$x1), y = range(lines$y0, lines$y1), type = "n", asp = 1, main = main)
  do.call(plot, utils::modifyList(c(frame, xlab = "x", ylab = "y"), list(...)))
  graphics::segments(lines$x0, lines$y0, lines$x1, lines$y1, col = colours, lwd = 1 + 2 * others)
  kind <- factor(x$places$kind)
  if (nlevels(kind) > 0) {
    graphics::points(x$places$x, x$places$y, pch = as.integer(kind), col = "red", cex = 1.5)
    labels <- paste0(levels(kind), " (", table(kind), ")")
    graphics::legend("topright", labels, pch = seq_along(labels), col = "red", bg = "white")
  }
  invisible(x)
}

#' Put points on a network
#'
#' Snaps points to the nearest place on the network or on the road that they name, or places them by milepost.
#' Points that move far more than the rest, or lay on a component that was removed, get a warning.
#'
#' @inheritParams read_network
#' @param source An `sf` object of points, a data frame, or the path of a GIS file or table.
#' @param L A `linnet`, or `sf` lines.
#' @param x,y The columns of coordinates, if their names are not the usual ones.
#' @param match A column that names each point's road, as the segments' mark of that name does. If the names
#'   differ, give `c(column = "mark")`.
#' @param route,measure In place of coordinates: a column that names the road, as for `match`, and one with the
#'   milepost.
#' @param along What the mileposts count: `"M"`, the lines' M values; two marks with each line's first and last
#'   measure; or the `"length"` from the route's start, in the network's unit or in `"m"`, `"km"`, `"feet"` or
#'   `"miles"`. The default is the first of these that the network has.
#' @param max_distance The farthest that a point may move. The default is a quarter of the network's diagonal.
#' @param drop Whether to leave out points that cannot be placed, with a warning, in place of an error.
#' @return An `lpp`, marked with the source's columns.
#' @examples
#' lines <- data.frame(x0 = 0, y0 = c(0, 20), x1 = 900, y1 = c(0, 20), name = c("High", "Mill"))
#' L <- read_network(lines, unit = "m")
#' coords(read_points(data.frame(x = 100, y = 12, road = "High"), L, match = c(road = "name")))
#' coords(read_points(data.frame(name = "Mill", km = 0.5), L, route = "name", measure = "km", along = "km"))
#' @export
read_points <- function(source, L, x = NULL, y = NULL, crs = NULL, match = NULL, route = NULL, measure = NULL,
                        along = NULL, max_distance = NULL, drop = FALSE, layer = NULL, encoding = NULL,
                        decimal = NULL) {
  pair <- function(value) if (is.null(names(value))) value else as.list(value)
  require_flags(drop)
  require_scalars(x, y, match, route, measure, max_distance, layer, encoding, decimal)
  L <- as_network(L)
  run(
    "read_points",
    source = as_source(source), network = L, rows = source_rows(L), x = x, y = y, crs = crs_text(crs),
    match = pair(match), route = pair(route), measure = measure, along = unname(along),
    max_distance = max_distance, drop = drop, layer = layer, encoding = encoding, decimal = decimal
  )
}

is_sf <- function(x) inherits(x, c("sf", "sfc"))

as_network <- function(L, name = "L") {
  if (is_sf(L)) read_network(L) else require_class(L, "linnet", name, "linnet or sf")
}

segment_marks <- function(network) spatstat.geom::marks(spatstat.geom::as.psp(network))

# The rows that the network was read from, unless its marks have been edited since.
source_rows <- function(network) {
  reading <- notes_of(network)$reading
  structure(list(rows = if (identical(reading$marks, segment_marks(network))) reading$rows), class = "source_rows")
}

as_source <- function(source) {
  if (is.character(source)) return(normalizePath(source, mustWork = FALSE))
  if (!is_sf(source)) return(if (is.data.frame(source)) plain_columns(source) else source)
  list(
    table = if (inherits(source, "sf")) plain_columns(sf::st_drop_geometry(source)),
    shapes = as.character(sf::st_as_binary(sf::st_geometry(source), hex = TRUE)),
    crs = crs_text(sf::st_crs(source))
  )
}

# Row names that were chosen, or left by sorting, may be what the edges refer to.
as_vertices <- function(vertices) {
  source <- as_source(vertices)
  if (is.data.frame(source) && .row_names_info(vertices) > 0) row.names(source) <- row.names(vertices)
  source
}

crs_text <- function(crs) {
  if (inherits(crs, "crs")) return(if (!is.na(crs$wkt)) crs$wkt)
  if (is.numeric(crs)) paste0("EPSG:", crs) else crs
}
