test_that("distances match published values, and spatstat's on a tree", {
  distance <- resistance_distance(crimes)
  expect_equal(c(distance[1, 2], distance[1, 116], sum(distance)), c(127.820060916, 152.123171814, 1627065.321))
  expect_equal(resistance_distance(crimes[1:3], crimes[4:5]), distance[1:3, 4:5])
  expect_equal(resistance_distance(crimes[1], crimes[2]), distance[1, 2, drop = FALSE])
  expect_equal(dim(resistance_distance(crimes[integer(0)], crimes)), c(0, 116))
  expect_equal(nearest_resistance(crimes[5], crimes, k = 3)$which, t(order(distance[5, ])[1:3]))
  spines <- spatstat.data::dendrite[1:40]
  expect_equal(resistance_distance(spines), pairdist(spines))
})

test_that("a matrix that comes back by file is the same", {
  grid <- network_grid(streets, per_edge = 20)
  expect_equal(resistance_distance(grid, crimes)[1:50, ], resistance_distance(grid[1:50], crimes))
})

test_that("every way to give a parameter gives the formula", {
  X <- crimes[1:6]
  a <- 30 + coords(X)$x / 10
  expected <- 2 * sqrt(outer(sqrt(a), sqrt(a)) / (outer(a, a, "+") / 2 + resistance_distance(X)))
  f <- function(x, y, seg, tp) 30 + x / 10
  exact <- list(f, function(x) 30 + x / 10, function(points) 30 + coords(points)$x / 10,
                linfun(f, streets), setmarks(X, a))
  for (way in exact) expect_equal(covariance_matrix(network_covariance(way, 2), X), expected)
  images <- list(as.linim(linfun(f, streets), dimyx = 400),
                 as.im(function(x, y) 30 + x / 10, Frame(streets), dimyx = 400))
  for (way in images) expect_equal(covariance_matrix(network_covariance(way, 2), X), expected, tolerance = 0.005)
  expect_equal(model_parameter(network_covariance(function(seg, tp) seg + tp), X), with(coords(X), seg + tp))
})

test_that("families give the reference integrals", {
  ends <- lpp(data.frame(seg = 1, tp = 0:1), linnet(ppp(c(0, 70), c(0, 0), c(0, 70), c(-1, 1)), edges = cbind(1, 2)))
  value <- function(family) covariance_matrix(network_covariance(30, family = family, b = 1), ends)[1, 2]
  families <- list(cauchy_family(2), erfc_family(2), hypergeometric_family(2), mixture_family(2, 3),
                   mixture_family(function(p) qexp(p, 1 / 2)))
  expected <- c(0.07669649888474, 0.09515453962597, 0.08527619623822, 3 * 0.07669649888474, 0.09515453962597)
  expect_equal(vapply(families, value, 0), expected)
  expect_equal(practical_range(network_covariance(2)), 798)
  expect_equal(local_correlation(network_covariance(1, family = cauchy_family(shape = 2)), c(0, 1)), c(1, 0.25))
})

test_that("vector-valued models go site by site", {
  joint <- multivariate_covariance(list(u = network_covariance(10), v = network_covariance(40)), cbind(2:1, 1:2))
  expect_equal(covariance_matrix(joint, crimes[1:2])[1, 1:2], c(2, sqrt(20 / 25)))
  expect_equal(colocated_correlation(joint, crimes[1:2])[, "u", "v"], rep(sqrt(20 / 25) / 2, 2))
  expect_output(print(joint), "v: a = 40")
})

test_that("errors are short, in R's terms, and count from 1", {
  message_of <- function(code) conditionMessage(tryCatch(code, error = identity))
  third_is_zero <- network_covariance(function(x) as.numeric(seq_along(x) != 3))
  expect_equal(message_of(covariance_matrix(third_is_zero, crimes)),
               "a must be positive and finite, but is 0 at point 3")
  expect_equal(message_of(covariance_matrix(network_covariance(function(x) stop("mine")), crimes)), "mine")
  expect_error(resistance_distance(crimes, spatstat.data::spiders), "^Y: .*another network, linnet\\(338 vertices")
  expect_error(resistance_distance(spatstat.data::cells), "X must be of class lpp, not 'ppp'")
  expect_error(network_covariance(1:2), "a must be one number")
  expect_error(cauchy_family(eta = "x"), "not text")
  two <- list(network_covariance(1), network_covariance(1))
  expect_error(multivariate_covariance(two, cbind(1:2, 3:4)), "beta[1, 2] = 3", fixed = TRUE)
  expect_error(install_spatstat_bridge("spatstat_bridge"), "not on PyPI")
})

test_that("rpy2 is never imported", {
  resistance_distance(crimes[1])
  expect_false(reticulate::py_eval("'rpy2' in __import__('sys').modules"))
})
