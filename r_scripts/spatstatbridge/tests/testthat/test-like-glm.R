set.seed(1)
sites <- runiflpp(70, wall)
field <- marks(simulate_field(whittle_matern_kernel(200, 0.5), sites))
table <- data.frame(width = rnorm(70), days = sample(2:9, 70, replace = TRUE))
table$crashes <- rnbinom(70, 3, mu = table$days * exp(field + table$width / 2))
table$wet <- rbinom(70, table$days, plogis(field + table$width))
table$state <- factor(ifelse(table$wet > table$days / 2, "wet", "dry"))
table$flow <- exp(field + table$width + rnorm(70, sd = 0.3))
marks(sites) <- table
new <- data.frame(seg = 1:3, tp = 0.5, width = c(-1, 0, 2), days = c(1, 5, 20))

# With no field to speak of, a fit is a plain regression.
plain_fit <- function(formula, response, ...) {
  fit_field(sites, formula, ..., kernel = euclidean_kernel(100, 1e-10), response = response)
}

# glm's predictions take the coefficients as known. Ours average over them, in proportion to their likelihood.
over_coefficients <- function(fit) {
  steps <- rep(list(-6:6), length(coef(fit)))
  values <- coef(fit) + t(as.matrix(expand.grid(steps)) %*% chol(vcov(fit, dispersion = 1)))
  links <- fit$linear.predictors + model.matrix(fit) %*% (values - coef(fit))
  means <- family(fit)$linkinv(links)
  weights <- exp(-apply(means, 2, function(mean) sum(family(fit)$dev.resids(fit$y, mean, fit$prior.weights))) / 2)
  list(values = values, means = means, weights = weights / sum(weights))
}

averaged <- function(fit) {
  law <- over_coefficients(fit)
  replace(fit, "fitted.values", list(drop(law$means %*% law$weights)))
}

averaged_link <- function(fit) {
  law <- over_coefficients(fit)
  links <- predict(fit, new) + cbind(1, new$width) %*% (law$values - coef(fit))
  centre <- drop(links %*% law$weights)
  list(fit = centre, se.fit = sqrt(drop((links - centre)^2 %*% law$weights)))
}

expect_like_glm <- function(ours, theirs) {
  theirs <- averaged(theirs)
  same <- function(part, ...) {
    testthat::expect_equal(part(ours, ...), part(theirs, ...), tolerance = 1e-3, ignore_attr = TRUE)
  }
  for (part in list(coef, vcov, AIC, fitted, nobs)) same(part)
  for (type in c("response", "pearson", "deviance")) same(residuals, type)
  link <- predict(ours, newdata = new, type = "link", se.fit = TRUE)[1:2]
  exact <- averaged_link(theirs)
  testthat::expect_equal(link$fit, exact$fit, tolerance = 1e-3, ignore_attr = TRUE)
  # Expectation propagation finds a spread less exactly than a mean.
  testthat::expect_equal(link$se.fit, exact$se.fit, tolerance = 5e-3, ignore_attr = TRUE)
  same(function(fit) family(fit)[c("family", "link")])
  expected <- predict(theirs, new, type = "response", se.fit = TRUE)[1:2]
  testthat::expect_equal(predict(ours, new, type = "trend", se.fit = TRUE), expected, tolerance = 1e-3)
}

test_that("Poisson counts are fitted as by glm", {
  theirs <- glm(crashes ~ width + offset(log(days)), poisson, table)
  ours <- plain_fit(crashes ~ width + offset(log(days)), poisson)
  expect_like_glm(ours, theirs)
  expect_equal(drop1(ours, test = "Chisq")$LRT, drop1(theirs, test = "Chisq")$LRT, tolerance = 1e-4)
  expect_equal(predict(ours, new[1:3], list(days = 5))[2], predict(ours, new)[2])
  for (exposure in list("days", table$days)) {
    by_exposure <- plain_fit(crashes ~ width, poisson_response(exposure))
    expect_equal(fitted(by_exposure), fitted(ours), tolerance = 1e-6)
    expect_equal(predict(by_exposure, new[1:3]) * new$days, predict(ours, new), tolerance = 1e-6)
  }
})

test_that("binomial counts are fitted as by glm, in all its forms", {
  paired <- plain_fit(cbind(wet, days - wet) ~ width, "binomial")
  theirs <- glm(cbind(wet, days - wet) ~ width, binomial, table)
  expect_like_glm(paired, theirs)
  expect_equal(model.frame(paired)[[1]], model.frame(theirs)[[1]], ignore_attr = TRUE)
  expect_equal(AIC(plain_fit(wet ~ width, binomial_response("days"))), AIC(paired))
  expect_equal(coef(plain_fit(state ~ width, binomial())), coef(glm(state ~ width, binomial, table)), tolerance = 1e-3)
  expect_equal(AIC(plain_fit(wet > 2 ~ 1, binomial)), AIC(glm(wet > 2 ~ 1, binomial, table)), tolerance = 1e-6)
  expect_equal(predict(paired, new, list(trials = new$days), include_nugget = TRUE), new$days * predict(paired, new))
  expect_error(predict(paired, new, include_nugget = TRUE), "new counts need 'trials'")
})

test_that("negative binomial counts are fitted as by MASS", {
  skip_if_not_installed("MASS")
  theirs <- MASS::glm.nb(crashes ~ width + offset(log(days)), table)
  ours <- plain_fit(crashes ~ width, negative_binomial_response("days"))
  expect_equal(parameters(ours)$size, theirs$theta, tolerance = 1e-2)
  expect_equal(AIC(ours), AIC(theirs), tolerance = 1e-6)
  known <- plain_fit(crashes ~ width + offset(log(days)), MASS::negative.binomial(theirs$theta))
  expect_equal(residuals(known, "deviance"), residuals(averaged(theirs)), tolerance = 1e-3, ignore_attr = TRUE)
  expect_equal(family(known)$family, family(theirs)$family)
})

crashes <- fit_field(sites, crashes ~ width, kernel = whittle_matern_kernel(), response = poisson_response("days"))

test_that("intervals and exceedance are on the response's scale", {
  link <- predict(crashes, new, type = "link", se.fit = TRUE)
  rate <- predict(crashes, new, interval = "confidence", level = 0.8, threshold = 1.5)
  expect_equal(rate$fit[, "fit"], exp(link$fit + link$se.fit^2 / 2))
  expect_equal(rate$fit[, "upr"], qlnorm(0.9, link$fit, link$se.fit))
  expect_equal(rate$exceedance, plnorm(1.5, link$fit, link$se.fit, lower.tail = FALSE), ignore_attr = TRUE)
  expect_equal(predict(crashes, new, threshold = function(x) 1.5 + 0 * x)$exceedance, rate$exceedance)
  none <- function(u) dpois(0, 5 * exp(u)) * dnorm(u, link$fit[2], link$se.fit[2])
  count <- predict(crashes, new, interval = "prediction", threshold = 0)
  expect_equal(count$exceedance[[2]], 1 - integrate(none, -10, 10)$value, tolerance = 1e-4)
  expect_equal(count$fit[, "upr"] %% 1, c(0, 0, 0), ignore_attr = TRUE)
  expect_named(predict(crashes, data = list(width = 0), threshold = 1, dimyx = 16), c("estimate", "exceedance"))
  expect_equal(sum(fitted(crashes)), sum(table$crashes), tolerance = 0.02)
  drawn <- marks(simulate(crashes, locations = sites, conditional = FALSE, include_nugget = TRUE))
  expect_equal(drawn %% 1, numeric(70))
})

test_that("counts in replicates have their own exposures, and one that is missing is left out", {
  days <- by_replicate(cbind(table$days, replace(2 * table$days, 4, NA)))
  long <- data.frame(count = c(table$crashes, table$wet), days = as.vector(days))
  expect_warning(ours <- plain_fit(cbind(crashes, wet) ~ 1, poisson_response(days)), "missing")
  theirs <- glm(count ~ offset(log(days)), poisson, long)
  expect_equal(c(fitted(ours)), append(unname(fitted(averaged(theirs))), NA, 73), tolerance = 1e-3)
})

test_that("log-normal data are a Gaussian fit of their logarithms", {
  logs <- fit_field(sites, log(flow) ~ width, varying = list(nugget = ~days))
  ours <- update(logs, flow ~ ., response = lognormal_response())
  expect_equal(c(logLik(ours)), c(logLik(logs)) - sum(log(table$flow)))
  expect_equal(predict(ours, new, type = "link"), predict(logs, new))
  of_logs <- predict(logs, new, interval = "prediction", se.fit = TRUE)
  expect_equal(predict(ours, new, interval = "prediction")[, -1], exp(of_logs$fit[, -1]))
  expect_equal(predict(ours, new), exp(of_logs$fit[, 1] + of_logs$se.fit^2 / 2))
})

test_that("what does not suit a response is refused", {
  expect_error(plain_fit(wet ~ 1, binomial("probit")), "only the logit link")
  expect_error(plain_fit(wet ~ 1, quasipoisson), "quasipoisson is not supported")
  expect_error(fit_field(sites, wet ~ 1, family = poisson), "as 'response'")
  expect_error(plain_fit(flow ~ 1, poisson), "whole numbers.* points 1, 2")
  expect_error(plain_fit(wet ~ 1, binomial), "above its trials")
  expect_error(plain_fit(factor(days) ~ 1, binomial), "two levels")
  expect_error(plain_fit(cbind(wet, days) ~ 1, binomial_response(9)), "either cbind")
  expect_error(plain_fit(wet ~ 1, poisson_response("hours")), "'hours' is not known")
  expect_error(plain_fit(wet ~ 1, poisson_response(1:3)), "one for each of 70 points")
  expect_error(plain_fit(wet ~ 1, poisson, nugget = 1), "no nugget")
  expect_error(plain_fit(wet ~ 1, poisson, varying = "nugget"), "no nugget")
  expect_error(poisson_response(-1), "exposure must be a positive")
  expect_error(predict(crashes, new, type = "link", include_nugget = TRUE), "only with type")
  expect_error(anova(crashes, fit_field(sites, crashes ~ 1, varying = NULL)), "cannot be compared")
})

test_that("each road has a middle", {
  middles <- road_middles(wall)
  expect_equal(marks(middles)$network_length, lengths_psp(as.psp(wall)))
  expect_equal(coords(middles)[c("x", "y")], coords(midpoints.psp(as.psp(wall))), ignore_attr = TRUE)
})
