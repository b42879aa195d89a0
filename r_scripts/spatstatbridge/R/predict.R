#' Predict or simulate from a fitted field
#'
#' Kriging under the fitted model. Standard errors allow for the estimated mean, not the estimated covariance.
#'
#' @param object A result of [fit_field()].
#' @param locations A `linnet`, by default that of the data; an `lpp`; or `sf` points.
#' @param data Further variables at `locations`, of the mean or of `varying`.
#' @param se,se.fit Whether to give standard errors too.
#' @param include_nugget Whether to predict a new observation, rather than the field without noise.
#' @param spacing Of the grid on a `linnet`: see [network_grid()].
#' @param nsim,drop As in [simulate_field()].
#' @param seed As in [stats::simulate()]: if given, the generator is seeded with it, and put back afterwards.
#' @param conditional Whether to simulate given the data, or afresh.
#' @param newdata In place of `locations` and `data`: a data frame with the variables, and the columns `x` and `y`,
#'   or `seg` and `tp`. The trend needs those only if it depends on the place.
#' @param type `"response"` is the kriged field, and `"trend"` the fitted mean alone.
#' @param interval,level A normal interval: for the prediction's `type`, or for a new observation.
#' @param dimyx,eps The pixels of an image, as in [spatstat.geom::as.mask()]. The default is spatstat's.
#' @param ... Must be empty.
#' @return A `linim` on a `linnet`, and a marked `lpp` on an `lpp`; a list of them for replicates. With `se` or an
#'   `interval`, a list of the `estimate`, its `SE`, and the `lower` and `upper` ends. A data frame as `newdata` gives
#'   the shapes of [predict.lm()]. Where a covariate is missing, or of a class that the data lack, the
#'   result is `NA`, with a warning.
#' @examples
#' set.seed(1)
#' L <- as.linnet(spatstat.data::spiders)
#' X <- simulate_field(network_covariance(a = 200, nugget = 0.05), network_grid(L, per_edge = 1))
#' fit <- fit_field(X, varying = NULL)
#' plot(predict(fit, se = TRUE), main = "")
#' plot(simulate(fit, nsim = 2), main = "")
#' @export
predict.field_fit <- function(object, locations = spatstat.geom::domain(object$X), data = NULL, se = FALSE,
                              include_nugget = FALSE, spacing = NULL, newdata = NULL,
                              type = c("response", "trend"), interval = c("none", "confidence", "prediction"),
                              level = 0.95, se.fit = se, dimyx = NULL, eps = NULL, ...) { # nolint: object_name_linter.
  refuse_others(...)
  require_flags(se, se.fit, include_nugget)
  require_scalars(level)
  type <- match.arg(type)
  interval <- match.arg(interval)
  if (interval == "none" && !missing(level)) refuse("level", "level applies only with an interval")
  if (interval == "confidence" && include_nugget) refuse("interval", "with the nugget, the interval is a \"prediction\"")
  include_nugget <- include_nugget || interval == "prediction"
  if (!is.null(newdata) && !missing(locations)) refuse("newdata", "give locations or newdata, not both")
  if (!is.null(newdata)) locations <- newdata

  is_table <- is.data.frame(locations) && !is_sf(locations)
  if (is_table) data <- c(as.list(require_data(data)), as.list(locations))
  places <- if (is_table) places_in(locations, object) else points_on(object, locations)
  is_nowhere <- is_table && is.null(places)
  if (is_nowhere && (type != "trend" || include_nugget || !is.numeric(c(object$description$mean, 0)))) {
    refuse("newdata", "newdata needs the columns x and y, or seg and tp")
  }
  where <- sites_on(if (is_nowhere) object$X[rep(1, nrow(locations))] else places, spacing, dimyx, eps, "locations")
  at <- if (type == "response" || include_nugget) {
    fit_at(object, where$points, data, include_nugget)
  } else {
    covariates <- design_at(object$design, if (!is_nowhere) where$points, data, spatstat.geom::npoints(where$points))
    list(fit = fit_description(object), points = where$points, covariates = covariates)
  }
  result <- run(
    if (type == "trend") "trend" else "predict",
    fit = at$fit, points = at$points, covariates = at$covariates, image = where$raster,
    include_nugget = include_nugget, level = if (interval != "none") level
  )
  if (is_table) as_table_prediction(result, rownames(locations), se.fit) else as_prediction(result, where$points, se.fit)
}

# NULL if the table does not say where its rows are.
places_in <- function(table, fit) {
  if (all(c("seg", "tp") %in% names(table))) {
    places <- as.data.frame(table)[c("seg", "tp")]
    count <- spatstat.geom::nsegments(as.linnet(fit))
    astray <- !places$seg %in% seq_len(count) | is.na(places$tp) | places$tp < 0 | places$tp > 1
    if (any(astray)) refuse("newdata", "seg and tp in newdata are not on the network at ", which_points(astray))
    return(spatstat.linnet::lpp(places, as.linnet(fit)))
  }
  if (all(c("x", "y") %in% names(table))) read_points(as.data.frame(table)[c("x", "y")], as.linnet(fit))
}

#' @rdname predict.field_fit
#' @export
simulate.field_fit <- function(object, nsim = 1, seed = NULL, locations = spatstat.geom::domain(object$X),
                               data = NULL, conditional = TRUE, include_nugget = FALSE, spacing = NULL,
                               drop = TRUE, dimyx = NULL, eps = NULL, ...) {
  refuse_others(...)
  require_simulation(nsim, "auto", NULL, drop)
  require_flags(conditional, include_nugget)
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) stats::runif(1)
  before <- start <- get(".Random.seed", globalenv())
  if (!is.null(seed)) {
    on.exit(assign(".Random.seed", before, globalenv())) # nolint: object_name_linter.
    set.seed(seed)
    start <- structure(seed, kind = as.list(RNGkind()))
  }
  where <- sites_on(points_on(object, locations), spacing, dimyx, eps, "locations")
  at <- fit_at(object, where$points, data, include_nugget)
  values <- run(
    "simulate_fit",
    fit = at$fit, points = at$points, covariates = at$covariates, image = where$raster, size = nsim,
    rng = next_seed(), conditional = conditional, include_nugget = include_nugget
  )
  structure(as_simulations(values, where$points, NULL, drop), seed = start)
}
