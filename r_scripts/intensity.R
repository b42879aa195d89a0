# spatstat predicts an lppm at its pixels, and simulates from those, which may miss a road beside another.
# For a model with exact covariates, these stand in for predict() and simulate().
# It calls linfuns.R and covariates.R, which lintr cannot see.
# nolint start: object_usage_linter.

exact_method <- function(callee, values, labels) {
  model <- if (length(values) > 0 && labels[1] %in% c("", "object")) values[[1]]
  if (!inherits(model, "lppm")) return(NULL)
  fit <- spatstat.model::as.ppm(model)
  is_exact <- function(covariate) !is.null(attr(covariate, "read", exact = TRUE))
  if (!any(vapply(fit$covariates, is_exact, logical(1)))) return(NULL)
  taker <- covariate_taker(callee)
  if (taker == "predict") return(predict_exactly)
  if (taker == "simulate" && spatstat.model::is.poisson.ppm(fit)) simulate_exactly
}

# The middles of equal cells on every segment, each cell no longer than `spacing`.
even_samples <- function(network, spacing) {
  counts <- pmax(2, ceiling(spatstat.geom::lengths_psp(spatstat.geom::as.psp(network)) / spacing))
  seg <- rep(seq_along(counts), counts)
  tp <- (sequence(counts) - 0.5) / counts[seg]
  ends <- lapply(segment_ends(network), `[`, seg)
  data.frame(x = ends$x0 + tp * (ends$x1 - ends$x0), y = ends$y0 + tp * (ends$y1 - ends$y0), mapXY = seg, tp = tp)
}

types_of <- function(model) {
  pattern <- spatstat.model::response(model)
  if (spatstat.geom::is.multitype(pattern)) levels(spatstat.geom::marks(pattern))
}

predict_at <- function(model, x, y, mark, ...) {
  places <- data.frame(x = x, y = y)
  if (!is.null(mark)) places$marks <- factor(mark, types_of(model))
  stats::predict(model, locations = places, ...)
}

# The same pixels, with a table of samples that reaches every segment.
with_even_samples <- function(image, values_at) {
  network <- spatstat.linnet::as.linnet(image)
  samples <- even_samples(network, min(image$xstep, image$ystep))
  cell <- spatstat.geom::nearest.raster.point(samples$x, samples$y, image, indices = FALSE)
  table <- data.frame(xc = cell$x, yc = cell$y, samples, values = as.vector(values_at(samples$x, samples$y)))
  spatstat.linnet::linim(network, image, df = table, restrict = FALSE)
}

predict_exactly <- function(object, ..., locations = NULL, se = FALSE) {
  predicted <- stats::predict(object, ..., locations = locations, se = se)
  if (!is.null(locations)) return(predicted)
  resampled <- function(image, mark, entry) {
    with_even_samples(image, function(x, y) {
      values <- predict_at(object, x, y, mark, ..., se = se)
      if (se) values[[entry]] else values
    })
  }
  # There is an image for each type of point, and all that twice with standard errors.
  of_types <- function(images, entry) {
    types <- types_of(object)
    if (is.null(types)) return(resampled(images, NULL, entry))
    for (k in seq_along(types)) images[[k]] <- resampled(images[[k]], types[k], entry)
    images
  }
  if (!se) return(of_types(predicted, 1))
  for (entry in 1:2) predicted[[entry]] <- of_types(predicted[[entry]], entry)
  predicted
}

simulate_exactly <- function(object, nsim = 1, ..., progress = FALSE, drop = FALSE) {
  network <- spatstat.linnet::as.linnet(object)
  probes <- even_samples(network, length_of(network) / 10000)
  intensity_of <- function(mark) {
    force(mark)
    function(x, y) {
      if (length(x) == 0) numeric(0) else as.vector(predict_at(object, x, y, mark, ...))
    }
  }
  types <- types_of(object)
  intensities <- if (is.null(types)) list(intensity_of(NULL)) else sapply(types, intensity_of, simplify = FALSE)
  # Thinning needs a bound, which must leave room for a peak between the probes.
  bounds <- 2 * vapply(intensities, function(at) max(at(probes$x, probes$y), na.rm = TRUE), numeric(1))
  lambda <- if (is.null(types)) intensities[[1]] else intensities
  spatstat.linnet::rpoislpp(lambda, network, lmax = bounds, nsim = nsim, drop = drop)
}
# nolint end
