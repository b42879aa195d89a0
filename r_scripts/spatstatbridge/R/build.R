# Build spatstat's objects from plain vectors, with its public constructors.

read_message <- function(payload, exchange) {
  message <- unserialize(payload)
  exchange$networks <- lapply(message$networks, build, exchange)
  build(message$value, exchange)
}

build <- function(x, exchange) {
  if (!is.list(x)) return(x)
  kind <- attr(x, "part", exact = TRUE)
  if (is.null(kind)) return(build_list(lapply(x, build, exchange)))
  switch(
    kind,
    object = exchange$held[[x$held]],
    network = exchange$networks[[x$index]],
    linnet = build_linnet(x),
    lpp = build_lpp(x, exchange),
    linim = build_linim(x, exchange),
    fv = build_fv(x),
    envelope = build_envelope(x),
    table = build_table(x)
  )
}

build_list <- function(items) {
  spatial <- vapply(items, inherits, logical(1), c("linnet", "lpp", "linim", "linfun"))
  if (length(items) > 0 && all(spatial)) spatstat.geom::as.solist(items, demote = TRUE) else items
}

build_window <- function(x) {
  unit <- list(x$unit[1], x$unit[2], x$multiplier)
  if (length(x$rings) == 0) return(spatstat.geom::owin(x$xrange, x$yrange, unitname = unit))
  # Repairing a polygon moves its corners onto a grid.
  spatstat.geom::owin(x$xrange, x$yrange, poly = x$rings, unitname = unit, check = FALSE, fix = FALSE)
}

build_linnet <- function(x) {
  vertex_marks <- build_marks(x$vertex_data)
  edge_marks <- build_marks(x$edge_data)
  # Without the check, ppp() keeps vertices that lie a hair outside the window, as some of chicago's do.
  vertices <- spatstat.geom::ppp(x$x, x$y, window = build_window(x), marks = vertex_marks$columns, check = FALSE)
  network <- spatstat.linnet::linnet(vertices, edges = x$edges, sparse = x$sparse, warn = FALSE)
  if (!is.null(edge_marks)) network$lines <- spatstat.geom::setmarks(network$lines, edge_marks$columns)
  with_notes(
    network,
    crs = x$crs, source_crs = x$source_crs, extent = if (!is.null(x$crs)) c(range(x$x), range(x$y)),
    outermost = if (!is.null(x$crs)) outermost_of(x),
    edge_data = edge_marks$notes, vertex_data = vertex_marks$notes
  )
}

build_lpp <- function(x, exchange) {
  marks <- build_marks(x$marks)
  timed <- Position(function(column) inherits(column, "difftime"), marks$columns)
  if (!is.na(timed)) {
    cannot_cross("column '", x$marks$names[timed], "': an lpp cannot hold durations; convert them to numbers")
  }
  columns <- list2DF(c(list(x = x$x, y = x$y, seg = x$seg, tp = x$tp), marks$columns))
  network <- build(x$network, exchange)
  with_notes(
    spatstat.linnet::lpp(columns, network),
    marks = if (isTRUE(marks$altered)) marks$notes,
    snap_distance = x$snap_distance, network_length = if (!is.null(x$snap_distance)) length_of(network)
  )
}
