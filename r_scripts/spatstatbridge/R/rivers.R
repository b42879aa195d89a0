# Which way a river flows.

# As a matrix of coordinates, which holds on any part of the network.
as_outlets <- function(outlets) {
  if (is.null(outlets)) return(NULL)
  if (is_sf(outlets)) refuse("outlets", "put sf points on their network with read_points(), and give that as outlets")
  if (inherits(outlets, c("lpp", "ppp"))) outlets <- spatstat.geom::coords(outlets)
  if (is.matrix(outlets) && all(c("x", "y") %in% colnames(outlets))) outlets <- as.data.frame(outlets)
  if (all(c("x", "y") %in% names(outlets))) outlets <- cbind(outlets[["x"]], outlets[["y"]])
  require_coordinates(if (is.vector(outlets, "numeric")) rbind(outlets) else outlets)
}

require_coordinates <- function(outlets) {
  if (!is.numeric(outlets) || NCOL(outlets) != 2 || length(outlets) == 0) {
    refuse("outlets", "outlets must be one or more points: an lpp, a ppp, c(x, y), or a table with the columns x and y")
  }
  unname(outlets)
}

formatted_outlets <- function(outlets) {
  if (nrow(outlets) == 1) paste0("c(", toString(signif(outlets, 7)), ")") else paste0("<", nrow(outlets), " points>")
}

# spatstat turns segments to run from the lower vertex to the higher. The result may be a river with another mouth,
# which no later check could tell from the true one.
has_lost_directions <- function(network) {
  was_changed <- any(c("retainedges", "id", "camefrom") %in% names(attributes(network)))
  was_rebuilt <- "source_row" %in% names(segment_marks(network)) && is.null(notes_of(network))
  (was_changed || was_rebuilt) && all(network$from < network$to)
}

require_directions <- function(model, network) {
  by_direction <- Filter(function(term) is.null(term$arguments$outlets), terms_of_kind(model, "tail_up"))
  if (length(by_direction) > 0 && has_lost_directions(network)) {
    refuse(
      "outlets", "spatstat has rebuilt this network, as X[window], thinNetwork() and insertVertices() do, so its ",
      "segments no longer point downstream; give tail_up_kernel() the outlets"
    )
  }
}
