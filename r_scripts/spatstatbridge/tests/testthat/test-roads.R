shapes <- c(
  "LINESTRING M (0 0 10, 400 0 11, 900 0 12)", "LINESTRING M (300 0.3 0, 300 400 1)",
  "LINESTRING M (600 -200 0, 600 200 1)"
)
lines <- sf::st_sf(name = c("High", "Mill", "Bridge"), geometry = sf::st_as_sfc(shapes, crs = 32632))
lines$metres <- sf::st_length(sf::st_zm(lines))
lines$tags <- list(c("a", "b"), "c", character(0))

test_that("sf lines become a linnet, and its report counts from 1", {
  expect_warning(apart <- read_network(lines), "1 end that nearly touches a line \\(source_row 2\\)")
  places <- network_report(apart)$places
  expect_equal(unlist(places[c("x", "y", "source_row", "other_row")], use.names = FALSE), c(300, 0.3, 2, 1))
  expect_output(print(network_report(apart)), "Found 3 connected components")
  L <- read_network(lines, join_ends = 1)
  marks <- spatstat.geom::marks(spatstat.geom::as.psp(L))
  expect_equal(marks$name, lines$name[marks$source_row])
  expect_equal(unique(marks$tags), c("['a', 'b']", "c", NA))
  X <- read_points(sf::st_sfc(sf::st_point(c(0, 0)), sf::st_point(c(300, 400)), crs = 32632), L)
  expect_equal(spatstat.geom::pairdist(X)[1, 2], 700)
})

test_that("a report names the row that repeats another", {
  places <- network_report(read_network(lines[c(1, 3, 1), ], quiet = TRUE))$places
  expect_named(places, c("x", "y", "kind", "gap", "source_row", "other_row"))
  expect_equal(c(unique(places$source_row), unique(places$other_row)), c(3, 1))
})

test_that("a report has an interactive map, which shows the components that were left out", {
  report <- network_report(read_network(lines, largest = TRUE, quiet = TRUE))
  page <- explore_map(report)$html
  for (words in c("near end (1)", "2 others, in colours", "openstreetmap")) expect_match(page, words, fixed = TRUE)
  clean <- network_report(read_network(data.frame(x0 = 0, y0 = 0, x1 = 9, y1 = 0), unit = "km"))
  page <- explore_map(clean)$html
  expect_match(page, "length (km)", fixed = TRUE)
  expect_no_match(page, "in colours|openstreetmap")
  # Earlier releases kept neither.
  report[c("crs", "unit")] <- NULL
  expect_match(explore_map(report)$html, "near end (1)", fixed = TRUE)
  expect_error(explore_map(report, log = TRUE), "unused argument 'log'")
})

test_that("points go to the road that they name, or to their milepost", {
  L <- read_network(lines, join_ends = 1)
  named <- read_points(data.frame(x = 601, y = 6, road = "High"), L, match = c(road = "name"))
  posts <- read_points(data.frame(name = "High", post = 11.5), L, route = "name", measure = "post")
  expect_equal(c(as.data.frame(named)$y, as.data.frame(posts)$x), c(0, 650))
  expect_error(read_points(data.frame(x = 1:2, y = 0, name = c("High", "Low")), L, match = "name"), "row 2: no")
})

test_that("results come back on the user's own lines, also from a saved fit", {
  L <- read_network(lines, join_ends = 1)
  along_x <- by_road(spatstat.linnet::as.linim(function(x, y, seg, tp) x, L))
  expect_equal(sf::st_coordinates(along_x), sf::st_coordinates(lines))
  expect_equal(along_x$value, c(450, 300, 600), tolerance = 0.01)
  expect_true(sf::st_crs(along_x) == sf::st_crs(lines))

  set.seed(1)
  model <- network_covariance(200, nugget = 0.1)
  X <- simulate_field(model, network_grid(L, spacing = 60))
  fit <- unserialize(serialize(fit_field(X, varying = NULL), NULL))
  expect_equal(by_road(fit, "name", spacing = 50)$name, lines$name)
  expect_equal(unique(cross_validate(fit)$table$source_row), 1:3)

  bridge <- network_grid(L, spacing = 50)
  bridge <- bridge[as.data.frame(bridge)$x == 600]
  cross <- covariance_matrix(model, bridge, X)
  errors <- covariance_matrix(model, bridge, bridge) - cross %*% solve(covariance_matrix(model, X), t(cross))
  expect_equal(by_road(model, X, spacing = 50)$variance[3], mean(errors))
})

test_that("sf serves in place of a linnet and an lpp", {
  flat <- sf::st_zm(lines[1, ])
  points <- sf::st_as_sf(data.frame(x = seq(10, 890, 40), y = 2, v = sin(1:23)), coords = 1:2, crs = 32632)
  fit <- fit_field(sf::st_transform(points, 4326), v ~ 1, varying = NULL, a = 50, nugget = 0, network = flat)
  expect_equal(marks(predict(fit, points[2:3, ])), sin(2:3), tolerance = 1e-4)
  expect_equal(spatstat.geom::volume(as.linnet(simulate_field(network_covariance(50), flat))), 900)
  expect_error(fit_field(points), "read_points")
})
