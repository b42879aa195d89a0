set.seed(2)
whole <- spatstat.linnet::runiflpp(150, streets)
whole <- setmarks(whole, coords(whole)$x / 300 + rnorm(150))
clipped <- whole[spatstat.geom::square(900)]
places <- coords(clipped)
inside <- spatstat.geom::inside.owin(as.ppp(whole), w = spatstat.geom::square(900))

columns_of <- function(formula, ...) {
  unname(model.matrix(fit_field(clipped, formula, ..., varying = NULL, a = 50, nugget = 1))[, -1])
}

test_that("every kind of covariate is read by position on a clipped network", {
  on_streets <- spatstat.linnet::linfun(function(x, y, seg, tp) seg + tp, streets)
  expect_equal(columns_of(~on_streets), with(coords(whole)[inside, ], seg + tp))
  image <- as.linim(function(x, y) x, streets)
  expect_equal(columns_of(~image), places$x, tolerance = 0.005)
  parity <- as.linim(spatstat.linnet::linfun(function(x, y, seg, tp) seg %% 2 == 0, streets))
  expect_equal(columns_of(~parity), as.double(coords(whole)$seg[inside] %% 2 == 0))
  product <- function(u, v) u * v
  expect_equal(columns_of(~product), places$x * places$y)
  near <- spatstat.geom::distfun(spatstat.geom::ppp(0, 0))
  expect_equal(columns_of(~near), sqrt(places$x^2 + places$y^2))
  west <- spatstat.geom::owin(c(0, 400), c(0, 2000))
  expect_equal(columns_of(~west), as.double(places$x < 400))
  halves <- spatstat.geom::tess(xgrid = c(0, 400, 2000), ygrid = c(0, 2000))
  expect_equal(columns_of(~halves), as.double(places$x > 400))
  cells <- spatstat.linnet::lineardirichlet(whole[inside][1:2])
  nearest <- spatstat.geom::nncross(whole[inside], whole[inside][1:2], what = "which")
  expect_equal(columns_of(~cells), nearest - 1)
})

test_that("so is every kind of parameter, which is missing off its own network", {
  along <- spatstat.linnet::linfun(function(x, y, seg, tp) 50 + x, streets)
  grid <- network_grid(streets, spacing = 5)
  fitted_a <- fit_field(whole, varying = list(a = ~x), nugget = 1)$model
  for (a in list(along, as.linim(along), setmarks(grid, along(grid)))) {
    expect_equal(model_parameter(network_covariance(a), clipped), 50 + places$x, tolerance = 0.005)
  }
  expect_equal(model_parameter(fitted_a, clipped), model_parameter(fitted_a, whole)[inside])
  part <- as.linim(along, as.linnet(clipped))
  expect_error(model_parameter(network_covariance(part), whole), "a must be positive")
})

test_that("the terms of a parameter work as those of the mean do", {
  set.seed(3)
  table <- data.frame(w = runif(150), g = gl(2, 75))
  X <- setmarks(whole, rnorm(150) * exp(table$w))
  noise_only <- function(varying, data = table) fit_field(X, ~0, data, varying, a = 1, variance = 1e-9)
  fit <- noise_only(list(nugget = ~ offset(2 * w)))
  level <- mean(marks(X)^2 / exp(2 * table$w))
  expect_equal(summary(fit)$coefficients$estimate, log(level), tolerance = 0.05)
  new <- predict(fit, X[1:2], list(w = c(0, 1)), se = TRUE, include_nugget = TRUE)
  expect_equal(log(marks(new$SE)^2), summary(fit)$coefficients$estimate + c(0, 2), tolerance = 1e-6)
  expect_equal(c(logLik(fit)), sum(dnorm(marks(X), 0, marks(new$SE)[1] * exp(table$w), log = TRUE)), tolerance = 1e-6)
  expect_equal(logLik(noise_only(list(nugget = ~ g - 1))), logLik(noise_only(list(nugget = ~g))))
  expect_equal(logLik(noise_only(list(nugget = ~.))), logLik(noise_only(list(nugget = ~ w + g))))
  expect_error(noise_only(list(nugget = ~ w - 1)), "need an intercept")
  expect_warning(gappy <- noise_only(list(nugget = ~w), list(w = replace(table$w, 5, NA))), "see point 5$")
  expect_equal(nobs(gappy), 149)
  expect_equal(nrow(cross_validate(noise_only(list(nugget = ~w)), folds = 3, refit = TRUE)$table), 150)
  scaled <- fit_field(X, ~0, table, list(variance = ~ offset(9 * w)), a = 1, nugget = 0.1)
  drawn <- simulate(scaled, seed = 1, locations = X[1:2], data = list(w = c(-9, 1)))
  expect_lt(abs(marks(drawn)[1]), 1e-9 * abs(marks(drawn)[2]))
  expect_error(fit_field(X, varying = ~x), "one-sided formula")
})

test_that("names are matched wherever they are given", {
  calm <- network_covariance(100, variance = 1e-6)
  beta <- matrix(c(4, 1, 1, 1), 2, dimnames = rep(list(c("y", "x")), 2))
  joint <- multivariate_covariance(list(x = calm, y = calm), beta)
  expect_equal(joint$beta, matrix(c(1, 1, 1, 4), 2))
  set.seed(1)
  expect_equal(names(as.data.frame(simulate_field(joint, crimes[1:3])))[5:6], c("x.1", "y.1"))
  expect_equal(unique(as.character(marks(simulate_lgcp(joint, wall, c(y = 0.002, x = 0), spacing = 100)))), "y")
  kriged <- krige_field(joint, list(y = whole[1:9]), whole[1], mean = c(y = 0, x = 7))
  expect_equal(vapply(kriged, marks, 0), c(x = 7 + marks(whole)[1] / 4, y = marks(whole)[1]))
  expect_error(simulate_lgcp(joint, wall, c(y = 1, z = 1)), "among the model's variables")
})

test_that("an lppm is a baseline, by type too", {
  calm <- network_covariance(100, variance = 1e-12)
  trend <- spatstat.linnet::lppm(unmark(crimes) ~ x)
  found <- attr(attr(simulate_lgcp(calm, streets, trend, spacing = 50), "Lambda"), "df")
  expect_equal(found$values, exp(coef(trend)[[1]] + coef(trend)[[2]] * found$x), tolerance = 1e-4)
  two <- crimes[marks(crimes) %in% c("theft", "damage")]
  two <- setmarks(two, droplevels(marks(two)))
  joint <- multivariate_covariance(list(theft = calm, damage = calm), diag(2))
  rates <- attr(simulate_lgcp(joint, streets, spatstat.linnet::lppm(two ~ marks), spacing = 50), "Lambda")
  expect_equal(vapply(rates, integral, 0), c(table(marks(two))[c("theft", "damage")]), tolerance = 1e-3)
})

test_that("numbers may have names or classes, and segments marks of any kind", {
  expect_equal(compact_weights(quantile(1:9, 0.5)), compact_weights(5))
  bandwidth <- spatstat.explore::bw.scott.iso(whole)
  expect_equal(gaussian_weights(bandwidth)$bandwidth, as.vector(bandwidth))
  model <- network_covariance(c(a = 50), family = cauchy_family(shape = c(s = 2)))
  plain <- network_covariance(50, family = cauchy_family(shape = 2))
  expect_equal(covariance_matrix(model, whole[1:2]), covariance_matrix(plain, whole[1:2]))
  odd <- wall
  odd$lines$marks <- list2DF(list(size = structure(as.double(1:203), class = "furlongs"), tags = as.list(1:203)))
  expect_equal(resistance_distance(network_grid(odd, 1)[1:3]), resistance_distance(network_grid(wall, 1)[1:3]))
})

test_that("images are on spatstat's raster", {
  model <- network_covariance(100)
  theirs <- function(...) as.linim(function(x, y) x, streets, ...)
  fit <- fit_field(whole, varying = NULL)
  for (raster in list(list(), list(dimyx = c(40, 70)), list(eps = 13))) {
    ours <- list(
      do.call(simulate_field, c(list(model, streets, spacing = 50), raster)),
      do.call(predict, c(list(fit, spacing = 50, type = "trend"), raster)),
      attr(do.call(simulate_lgcp, c(list(model, streets, spacing = 50), raster)), "Lambda")
    )
    for (image in ours) expect_true(spatstat.geom::compatible(image, do.call(theirs, raster)))
  }
  expect_error(predict(fit, whole, eps = 5), "only when locations is a linnet")
})

test_that("an argument is used or refused", {
  fit <- fit_field(whole, varying = NULL)
  expect_error(cross_validate(fit, mean = 3), "brings its own mean")
  expect_error(fit_field(whole, varying = "a", a = 3), "choose one")
  expect_error(simulate_field(fit$model, whole, method = "cholesky", copies = 9), "copies")
  expect_error(predict(fit, whole, include_nugget = NA), "include_nugget must be TRUE or FALSE")
  expect_equal(tryCatch(nearest_resistance(whole, k = 1:2), error = function(condition) condition$argument), "k")
  expect_identical(domain(fit), streets)
  expect_equal(parameters(fit), c(list(trend = coef(fit)), fit$model[c("a", "variance", "nugget")]))
})

test_that("plots take the usual arguments, and a steady parameter gets one colour", {
  pdf(NULL)
  on.exit(dev.off())
  model <- network_covariance(100)
  plot(model, xlab = expression(d[R]), ylim = c(0, 2), col = "red")
  expect_equal(par("usr")[4], 2.08)
  plot(multivariate_covariance(list(model, model), diag(2)), main = "Two", lwd = 2)
  plot(cross_validate(model, whole), main = "Scores", ylab = "error")
  steady <- network_covariance(function(x) 100 + x / 1e6)
  colours <- plot_maps(maps_of(steady, streets, NULL, NULL))
  expect_equal(range(attr(colours, "stuff")$breaks), c(90, 110), tolerance = 1e-3)
})
