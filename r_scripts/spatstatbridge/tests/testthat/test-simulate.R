model <- network_covariance(function(x) 30 + x / 10)

test_that("results are spatstat's own objects", {
  image <- simulate_field(model, wall)
  expect_s3_class(image, "linim")
  expect_identical(as.linnet(image), wall)
  expect_equal(coords(simulate_field(model, crimes)), coords(crimes))
  expect_named(simulate_field(model, crimes, nsim = 2), c("Simulation 1", "Simulation 2"))
  expect_s3_class(simulate_auxiliary(wall, drop = FALSE), "solist")
})

test_that("set.seed reproduces every method", {
  for (method in c("cholesky", "spectral", "kernel")) {
    draw <- function(seed) {
      set.seed(seed)
      marks(simulate_field(model, crimes, method = method))
    }
    expect_identical(draw(1), draw(1))
    expect_false(identical(draw(1), draw(2)))
  }
})

test_that("workers change no digit", {
  draw <- function(n_jobs) {
    set.seed(1)
    marks(simulate_field(model, crimes, nsim = 2, method = "spectral", n_jobs = n_jobs)[[2]])
  }
  expect_identical(draw(2), draw(1))
})

test_that("simulations have the model's covariance, with a density of one's own too", {
  set.seed(1)
  own <- list(quantile = function(p) qcauchy(p, scale = 20), density = function(x) dcauchy(x, scale = 20))
  values <- sapply(simulate_field(model, crimes[1:3], 400, "kernel", 64, density = own), marks)
  expect_lt(max(abs(tcrossprod(values) / 400 - covariance_matrix(model, crimes[1:3]))), 4.5 * sqrt(2 / 400))
})

test_that("Cox processes carry their intensity and serve envelopes", {
  set.seed(1)
  X <- simulate_lgcp(model, wall, baseline = function(x) x / 1000)
  expected <- integral(attr(X, "Lambda"))
  expect_lt(abs(npoints(X) - expected), 4.5 * sqrt(expected))
  cox <- expression(simulate_lgcp(model, wall, spacing = 50))
  expect_s3_class(envelope(spatstat.data::spiders, linearK, nsim = 3, simulate = cox, verbose = FALSE), "envelope")
})

test_that("vector-valued models give several images, marks or types", {
  joint <- multivariate_covariance(list(u = model, v = model), cbind(c(1, -1), c(-1, 1)))
  values <- as.data.frame(simulate_field(joint, crimes))
  expect_equal(values$u, -values$v)
  expect_named(simulate_field(joint, wall, spacing = 50), c("u", "v"))
  X <- simulate_lgcp(joint, wall, baseline = c(0, 0.01), spacing = 50)
  expect_equal(c(table(marks(X))), c(u = 0, v = npoints(X)))
  expect_named(attr(X, "Lambda"), c("u", "v"))
})
