# A linim is a pixel image and a table of samples along the segments. Plots use either, so both are kept right.

linim_part <- function(image, exchange) {
  samples <- attr(image, "df")
  if (!is.numeric(samples$values)) {
    cannot_cross("only a linim of numbers can cross, not one of class '", class(samples$values)[1], "'")
  }
  network <- spatstat.linnet::as.linnet(image)
  sites <- part("lpp", seg = as.integer(samples$mapXY), tp = as.double(samples$tp))
  values <- as.double(samples$values)
  notes <- notes_of(image)
  if (!identical(notes$values, values)) notes <- NULL
  if (!is.null(notes$sites)) {
    sites <- notes$sites
    values <- notes$site_values
    if (!keeps_scale(network, notes)) sites$snap_distance <- NULL
  }
  sites$network <- network_part(network, exchange)
  part(
    "linim",
    held = hold(image, exchange), sites = sites, values = values, name = notes$name, method = notes$method,
    unsampled = unsampled_segments(image, network, samples$mapXY)
  )
}

unsampled_segments <- function(image, network, sampled) {
  segments <- setdiff(seq_len(spatstat.geom::nsegments(network)), sampled)
  if (length(segments) == 0) return(NULL)
  midpoints <- spatstat.geom::midpoints.psp(spatstat.geom::as.psp(network)[segments])
  list(seg = segments, values = as.double(spatstat.geom::safelookup(image, midpoints, warn = FALSE)))
}

build_linim <- function(x, exchange) {
  samples <- x$samples
  network <- build(samples$network, exchange)
  frame <- spatstat.geom::Frame(network)
  # A mask places its pixels as spatstat's own images do.
  mask <- spatstat.geom::owin(
    frame$xrange, frame$yrange,
    mask = array(TRUE, dim(x$image)), unitname = spatstat.geom::unitname(network)
  )
  pixels <- spatstat.geom::as.im(0, W = mask)
  pixels$v[] <- x$image
  cell <- spatstat.geom::nearest.raster.point(samples$x, samples$y, pixels, indices = FALSE)
  table <- data.frame(
    xc = cell$x, yc = cell$y, x = samples$x, y = samples$y, mapXY = samples$seg, tp = samples$tp, values = x$values
  )
  # The coordinates would go stale if the image were rescaled or moved; seg and tp do not.
  if (!is.null(x$sites)) x$sites[c("x", "y")] <- NULL
  with_notes(
    spatstat.linnet::linim(network, pixels, df = table),
    values = x$values, sites = x$sites, site_values = if (!is.null(x$sites)) x$site_values,
    name = x$name, method = x$method, network_length = if (!is.null(x$sites$snap_distance)) length_of(network)
  )
}
