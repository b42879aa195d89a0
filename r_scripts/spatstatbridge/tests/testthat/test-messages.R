X <- measurements()

test_that("users' names are never reworded", {
  Y <- setmarks(X, data.frame(v = marks(X), Field = sin(1:203), inf = cos(1:203), None = tan(1:203)))
  fit <- fit_field(Y, v ~ Field + inf + None, varying = NULL)
  expect_match(summary(fit)$text, "cauchy_family.*mean: Field.*mean: inf.*mean: None")
  gappy <- setmarks(X[1:2], data.frame(Field = c(1, NA), inf = 1, None = 1))
  expect_warning(predict(fit, gappy), "'Field' is missing at point 2; the results there are NA$")
})

test_that("conditions carry all their culprits, counted from 1", {
  bad <- c(1, 12, 30:40)
  model <- network_covariance(function(seg) ifelse(seg %in% bad, Inf, 50))
  failure <- tryCatch(covariance_matrix(model, X), spatstatbridge_error = identity)
  expect_match(conditionMessage(failure), "but is Inf at points 1, 12, 30, 31, 32 and 8 more")
  expect_equal(failure$culprits, list(point = bad))
  warned <- tryCatch(fit_field(setmarks(X, replace(marks(X), 4, NA))), spatstatbridge_warning = identity)
  expect_equal(warned$culprits$point, 4)
})

test_that("bad arguments are refused in R's words", {
  model <- network_covariance(100)
  tries <- expression(
    simulate_field(model, X, nsim = 0), simulate_field(model, X, nsim = "a"), simulate_field(model, X, nsim = TRUE),
    network_covariance(NULL), network_covariance(NA_real_), cauchy_family(NULL), resistance_distance(X, crimes),
    fit_local(X, X[1], weights = compact_weights(-1)), local_log_likelihood(X, X[1:2], model, compact_weights(9)),
    cross_validate(model, X, folds = 1:2), fit_field(X, reml = NA), fit_field(X, neighbors = list(1)),
    simulate_conditional(model, setmarks(X, cbind(a = 1:203, b = 1)), X, marks ~ 0), network_grid(wall, per_edge = 0.5),
    krige_field(model, X[c(1, 1)], X), covariance_matrix(network_covariance(function(x) 1:2), X),
    multivariate_covariance(list(model, network_covariance(9, family = erfc_family())), diag(2)),
    read_points(data.frame(x = c(1, NA), y = 1), wall), simulate_field(model, X, method = NULL),
    fit_local(X, X[1], bounds = c(NA, 1)), network_variogram(X, bins = NULL), practical_range(model, level = 2)
  )
  said <- vapply(tries, function(try) tryCatch(toString(eval(try)[0]), error = conditionMessage), "")
  expect_true(all(nzchar(said)))
  python_words <- "None|True|False|\\b(nan|inf|str|bool|float|dict|size)\\b|ndarray|Field|NetworkPoints|Linear|Erfc"
  expect_equal(grep(python_words, said, value = TRUE), character(0))
})
