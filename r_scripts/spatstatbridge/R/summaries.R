#' Summary functions in resistance or shortest-path distance
#'
#' K, the pair correlation, the empty space function F, the nearest neighbour function G, and J = (1 - G) / (1 - F). The
#' first two are corrected for the network's geometry, so that a Poisson process has K(r) = r. None forms a matrix of
#' distances. They serve in [spatstat.linnet::envelope.lpp()] and [spatstat.model::mincontrast()].
#'
#' @param X An `lpp`.
#' @param r Increasing distances. By default 201 of them, suited to the pattern.
#' @param metric `"resistance"`, or `"geodesic"` for shortest paths, which gives [spatstat.linnet::linearK()].
#' @param lambda The intensity, for the inhomogeneous function: a number, a value for each point, a function, a
#'   `linfun`, an image, a fitted `lppm`, a result of [fit_lgcp()] for its trend, or a list of these named by type.
#'   Without `i` and `j`, the types' intensities are added up. A model is used as it is, and never fitted again.
#' @param i,j Two types, for the cross-type function from the first to the second.
#' @param mark The name of the mark that holds the types, if there could be doubt.
#' @param normalise With `lambda`, whether to divide by the sum of `1 / lambda`, rather than by the network's length.
#' @param bw The standard deviation of the Gaussian kernel. The one used is in `attr(, "bw")`.
#' @param conserve Left to spatstat's `envelope`, which gives every simulation the data's bandwidth by it.
#' @return An `fv`, with the estimate `est`, and the value `theo` for a Poisson process on this network.
#' @examples
#' X <- spatstat.data::chicago
#' plot(resistance_K(X))
#' plot(resistance_pcf(X, i = "theft", j = "damage"))
#' @export
resistance_K <- function(X, r = NULL, metric = "resistance", lambda = NULL, i = NULL, j = NULL, mark = NULL,
                         normalise = TRUE) {
  summary_function("K", X, r = r, metric = metric, lambda = lambda, i = i, j = j, mark = mark, normalise = normalise)
}

#' @rdname resistance_K
#' @export
resistance_pcf <- function(X, r = NULL, metric = "resistance", lambda = NULL, i = NULL, j = NULL, mark = NULL,
                           normalise = TRUE, bw = NULL, conserve = NULL) {
  if (is.null(bw)) bw <- conserve
  summary_function(
    "pcf", X,
    r = r, metric = metric, lambda = lambda, i = i, j = j, mark = mark, normalise = normalise, bw = bw
  )
}

#' @rdname resistance_K
#' @export
resistance_F <- function(X, r = NULL, metric = "resistance") summary_function("F", X, r = r, metric = metric)

#' @rdname resistance_K
#' @export
resistance_G <- function(X, r = NULL, metric = "resistance") summary_function("G", X, r = r, metric = metric)

#' @rdname resistance_K
#' @export
resistance_J <- function(X, r = NULL, metric = "resistance") summary_function("J", X, r = r, metric = metric)

summary_function <- function(.name, X, ...) {
  curve <- run("summary_function", name = .name, points = require_lpp(X, "X"), options = summary_options(...))
  in_units_of(curve, X)
}

in_units_of <- function(curve, X) spatstat.geom::`unitname<-`(curve, spatstat.geom::unitname(domain(X)))

# By Python's names, without those that were left out.
summary_options <- function(r = NULL, metric = NULL, lambda = NULL, i = NULL, j = NULL, mark = NULL, normalise = NULL,
                            bw = NULL) {
  require_scalars(metric, i, j, mark, bw)
  if (!is.null(normalise)) require_flags(normalise)
  if (is.null(i) != is.null(j)) refuse(c("i", "j"), "give both types, i and j, or neither")
  Filter(Negate(is.null), list(
    r = r, metric = metric, intensity = intensity_description(lambda), mark = mark, bandwidth = bw,
    types = if (!is.null(i)) c(as.character(i), as.character(j)),
    normalize = if (!is.null(normalise)) as.logical(normalise)
  ))
}

intensity_description <- function(lambda) {
  if (is.null(lambda)) return(NULL)
  if (inherits(lambda, "lgcp_fit")) return(list(kind = "fit", value = cox_description(lambda)))
  if (inherits(lambda, "lppm") && spatstat.geom::is.multitype(lambda)) lambda <- lookups_by_type(lambda)
  if (!is_plain_list(lambda)) {
    return(list(kind = "one", value = if (is.numeric(lambda)) lambda else as_parameter(lambda, "lambda")))
  }
  if (length(lambda) == 0 || !all(nzchar(names_of(lambda)))) refuse("lambda", "a list as lambda must be named by type")
  list(kind = "by type", value = lapply(lambda, intensity_description))
}

#' The global rank envelope test
#'
#' Compares a pattern's summary function with those of simulations, at all distances at once, by extreme rank length.
#' If the model is true, the curve leaves the 95% envelope anywhere in 5% of patterns. Against a Poisson process the
#' test is exact, since the simulations have the data's number of points of each type. Against a fit, or an intensity
#' that was estimated from the same points, it is conservative.
#'
#' @param Y An `lpp`, to test against a Poisson process; or a result of [fit_lgcp()].
#' @param fun [resistance_K()] or one of its siblings; or any function of a pattern and `r` that gives an `fv`.
#' @param nsim The number of simulations. The least p-value is `1 / (nsim + 1)`.
#' @param ... Named arguments of `fun`.
#' @param level Of the envelope.
#' @param lambda The Poisson process's intensity, as in [resistance_K()]. It goes to `fun` too, if that has such an
#'   argument; with a fit, only there.
#' @param n_jobs The number of worker processes.
#' @return An `envelope`, which spatstat plots with the global envelope `lo` to `hi` shaded. `plo` and `phi` are the
#'   pointwise one, and `attr(, "p.value")` is the test's.
#' @references Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn (2017), Global envelope tests for spatial processes.
#' @aliases print.rank_envelope
#' @examples
#' set.seed(1)
#' plot(rank_envelope(spatstat.data::chicago, resistance_pcf, nsim = 39))
#' @export
rank_envelope <- function(Y, fun = resistance_K, nsim = 99, ..., level = 0.95, lambda = NULL, n_jobs = NULL) {
  require_scalars(nsim, level, n_jobs)
  is_fit <- inherits(require_class(Y, c("lpp", "lgcp_fit"), "Y"), "lgcp_fit")
  X <- if (is_fit) Y$X else Y
  ours <- list(K = resistance_K, pcf = resistance_pcf, F = resistance_F, G = resistance_G, J = resistance_J)
  fun <- match.fun(fun)
  name <- names(Filter(function(each) identical(each, fun), ours))
  statistic <- if (length(name) == 1) {
    others <- list(...)
    do.call(refuse_others, others[!names_of(others) %in% setdiff(names(formals(fun)), c("X", "conserve"))])
    list(name = name, options = summary_options(..., lambda = lambda))
  } else {
    foreign_statistic(fun, X, list(...), lambda, is_fit)
  }
  result <- run(
    "rank_envelope",
    subject = if (is_fit) cox_description(Y) else X, name = statistic$name, statistic = statistic$curve,
    options = statistic$options, size = nsim, rng = next_seed(), level = level, n_jobs = n_jobs
  )
  attributes(result)[names(statistic$labels)] <- statistic$labels
  attr(result, "einfo")$Yname <- deparse1(substitute(Y))
  in_units_of(result, X)
}

# Python calls it back for each pattern, at the distances that it chose for the data.
foreign_statistic <- function(fun, X, arguments, lambda, is_fit) {
  takes_lambda <- "lambda" %in% names(formals(fun))
  if (takes_lambda) arguments$lambda <- lambda
  at <- function(points) do.call(fun, c(list(quote(points)), arguments))
  observed <- require_class(at(X), "fv", "the result of fun")
  arguments <- utils::modifyList(c(arguments, attr(observed, "conserve")), list(r = observed[[attr(observed, "argu")]]))
  curve <- function(points) {
    found <- at(points)
    theory <- if (is.null(found$theo)) NA_real_ else found$theo
    data.frame(r = found[[attr(found, "argu")]], estimate = found[[attr(found, "valu")]], theory)
  }
  name <- attr(observed, "fname")
  list(
    name = c(name, "T")[1], curve = curve, options = summary_options(lambda = if (!(is_fit && takes_lambda)) lambda),
    labels = if (length(name) == 2) attributes(observed)[c("fname", "ylab", "yexp")]
  )
}

#' The heat kernel estimate of the intensity
#'
#' Each event diffuses along the network, as in [spatstat.linnet::densityHeat.lpp()].
#'
#' @inheritParams simulate_field
#' @param X An `lpp`.
#' @param sigma The standard deviation of one event's bump on a long road. By default it maximizes the likelihood in
#'   cross-validation, with tied events held out together.
#' @param resolution For that choice, how near each other events must be to count as tied.
#' @return A `linim` in events per unit of length, with the bandwidth in `attr(, "sigma")`.
#' @examples
#' plot(heat_density(spatstat.data::chicago))
#' @export
heat_density <- function(X, sigma = NULL, resolution = NULL, dimyx = NULL, eps = NULL) {
  require_scalars(sigma, resolution)
  if (!is.null(sigma) && !(is.numeric(sigma) && sigma > 0)) refuse("sigma", "sigma must be a positive number")
  result <- run(
    "density",
    points = places_of(X, "X"), image = raster_of(domain(X), dimyx, eps), bandwidth = sigma, resolution = resolution
  )
  structure(result$image, sigma = result$bandwidth)
}
