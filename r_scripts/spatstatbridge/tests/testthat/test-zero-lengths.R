clipped <- as.linnet(spatstat.data::spiders[spatstat.geom::owin(c(0, 600), c(0, 600))])
segment_ends <- spatstat.geom::as.psp(clipped)$ends

expect_on_clipped <- function(places, seg = places$seg) {
  ends <- segment_ends[seg, ]
  testthat::expect_equal(places$x, ends$x0 + places$tp * (ends$x1 - ends$x0))
  testthat::expect_equal(places$y, ends$y0 + places$tp * (ends$y1 - ends$y0))
}

expect_result_on_clipped <- function(result) {
  testthat::expect_identical(as.linnet(result), clipped)
  if (inherits(result, "lpp")) return(expect_on_clipped(as.data.frame(result)))
  expect_on_clipped(attr(result, "df"), attr(result, "df")$mapXY)
}

test_that("distances on a tree with segments of zero length are spatstat's", {
  vertices <- spatstat.geom::ppp(c(0, 0, 4, 4, 4), c(0, 0, 0, 0, 3), c(0, 4), c(0, 3), check = FALSE)
  tree <- spatstat.linnet::linnet(vertices, edges = cbind(1:4, 2:5))
  X <- spatstat.linnet::lpp(data.frame(seg = 1:4, tp = 0.25), tree)
  expect_equal(expect_silent(resistance_distance(X)), spatstat.geom::pairdist(X))
})

test_that("results and users' functions get the segments of a clipped linnet", {
  expect_true(any(spatstat.geom::lengths_psp(spatstat.geom::as.psp(clipped)) == 0))
  set.seed(1)
  grid <- expect_silent(network_grid(clipped, per_edge = 1))
  expect_result_on_clipped(grid)
  by_segment <- spatstat.linnet::linfun(function(x, y, seg, tp) 100 + seg, clipped)
  for (a in list(by_segment, function(seg) 100 + seg)) {
    expect_equal(model_parameter(network_covariance(a), grid, "a"), 100 + as.data.frame(grid)$seg)
  }
  model <- network_covariance(150, nugget = 0.1)
  image <- simulate_field(model, clipped, spacing = 20)
  expect_result_on_clipped(image)
  pattern <- simulate_lgcp(model, clipped, exp(image) / 100, spacing = 20)
  expect_result_on_clipped(pattern)
  expect_result_on_clipped(attr(pattern, "Lambda"))

  X <- simulate_field(model, grid)
  fit <- fit_field(X, varying = NULL)
  expect_result_on_clipped(predict(fit, spacing = 20))
  expect_result_on_clipped(simulate(fit, nsim = 2, spacing = 20)[[2]])
  expect_equal(cross_validate(fit)$table$seg, as.data.frame(X)$seg)
  expect_on_clipped(suppressWarnings(fit_local(X, grid[50:52], neighbor_weights(20), nugget = 0.1)))
})
