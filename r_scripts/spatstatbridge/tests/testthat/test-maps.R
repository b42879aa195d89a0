webs <- spatstat.geom::unmark(spatstat.data::spiders)
set.seed(1)
depth <- marks(simulate_field(network_covariance(200, nugget = 0.1), webs))
fit <- fit_field(webs, depth ~ x, varying = NULL)
cox <- fit_lgcp(spatstat.geom::unmark(crimes), spacing = 100)
east <- as.linim(function(x, y) 10^(x / 500), wall)

# The lines of the PDF that `code` draws.
drawn <- function(code) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, code, compress = FALSE, useKerning = FALSE)
  readLines(file, warn = FALSE, encoding = "latin1")
}

words_in <- function(pdf) sub(".*Tm \\((.*)\\) Tj", "\\1", gsub("\\\\", "", grep(" Tj$", pdf, value = TRUE)))

pages_in <- function(pdf) sum(grepl("/Type /Page ", pdf, fixed = TRUE))

# A circle is four curves.
circles_in <- function(pdf) sum(grepl("^  [0-9. ]+ c$", pdf)) / 4

fill_of <- function(colour) paste(c(sprintf("%.3f", grDevices::col2rgb(colour) / 255), "scn"), collapse = " ")

test_that("maps name their variable and draw the observations", {
  pdf <- drawn(plot_map(fit, se = TRUE, spacing = 50))
  expect_true(all(c("prediction", "depth", "standard error") %in% words_in(pdf)))
  expect_equal(c(pages_in(pdf), circles_in(pdf)), c(1, 2 * 48))
  pdf <- drawn(plot(fit, wall, observations = webs[1:5]))
  expect_true("a (mm)" %in% words_in(pdf))
  expect_equal(circles_in(pdf), 2 * 5)
  expect_error(plot(fit, observations = TRUE), "use plot_map")
  expect_error(plot_map(east, TRUE), "is for a fit")
  expect_error(plot_map(list(estimate = east)), "give one, such as x$estimate", fixed = TRUE)
})

test_that("observations take the map's colours, on a logarithmic scale too", {
  one <- setmarks(webs[1], 20)
  thirds <- c("#FF0000", "#00FF00", "#0000FF")
  expect_true(fill_of(thirds[1]) %in% drawn(plot_map(east, one, col = thirds, zlim = c(1, 1000))))
  pdf <- drawn(plot_map(east, one, col = thirds, zlim = c(1, 1000), log = TRUE))
  expect_true(fill_of(thirds[2]) %in% pdf)
  expect_true(all(c("east", "1", "10", "100") %in% words_in(pdf)))
  expect_warning(drawn(plot_map(east - 10, log = TRUE)), "zero or less are not drawn")
  expect_true("TRUE" %in% words_in(drawn(plot_map(east > 10, one))))
})

test_that("roads beyond the scale take the colours of its ends", {
  # The image's pixels are in the PDF as hexadecimal, and so are the ribbon's.
  coloured <- function(...) sum(lengths(regmatches(pdf <- drawn(plot_map(east, ...)), gregexpr("010203|040506", pdf))))
  two <- c("#010203", "#040506")
  whole <- coloured(col = two)
  expect_gt(whole, 1000)
  expect_equal(coloured(col = two, zlim = c(5, 20)), whole)
  expect_equal(coloured(col = two, zlim = c(5, 20), log = TRUE), whole)
  expect_equal(coloured(col = two, breaks = c(5, 10, 20)), whole)
  expect_equal(coloured(col = colourmap(two, range = c(5, 20))), whole)
  expect_equal(coloured(col = two, breaks = log10(c(5, 10, 20)), log = TRUE), whole)
  whole_numbers <- eval.linim(as.integer(east))
  expect_warning(drawn(plot_map(whole_numbers, col = colourmap(two, inputs = 1:2))), "not among the colourmap's")
  expect_true("east" %in% words_in(drawn(plot_map(east, log = TRUE))))
  expect_true("east (clipped)" %in% words_in(drawn(plot_map(east, zlim = c(5, 20)))))
})

test_that("panels keep to the user's layout", {
  pdf <- drawn({
    par(mfrow = c(2, 2))
    plot(cox, main = "Crimes", eps = 20)
    plot(cross_validate(fit))
    expect_equal(par("mfg"), c(2, 2, 2, 2))
  })
  expect_equal(pages_in(pdf), 1)
  expect_true(all(c("Crimes: intensity", "events per foot", "Crimes: relative error") %in% words_in(pdf)))
  alone <- drawn(plot(cox, what = "intensity", observations = FALSE, eps = 20))
  expect_equal(list(circles_in(alone), "relative error" %in% words_in(alone)), list(0, FALSE))
})

test_that("each kind of object has an interactive map, with its own names", {
  expect_match(explore_map(crimes)$html, "burglary")
  named <- wall
  marks(named$lines) <- data.frame(course = rep_len(c("header", "</script><b>"), 203))
  page <- explore_map(named, mark = "course")$html
  expect_match(page, "header")
  expect_false(grepl("</script><b>", page, fixed = TRUE))
  expect_match(explore_map(east, setmarks(webs, depth))$html, "observed east")
  page <- explore_map(fit, spacing = 50)$html
  for (words in c("predicted depth", "standard error of depth", "observed depth")) expect_match(page, words)
  expect_match(explore_map(cox)$html, "events per foot")
  expect_error(explore_map(fit, replicate = 2), "from 1 to 1")
  expect_error(explore_map(east, zlim = 2:1), "the lower first")
  expect_error(explore_map(cox, colour = 1), "unused argument 'colour'")
})

test_that("the error keeps its own scale", {
  after_estimate <- function(...) {
    words <- words_in(drawn(plot_map(fit, FALSE, se = TRUE, eps = 50, ...)))
    words[-seq_len(grep("^depth", words)[1])]
  }
  plain <- after_estimate()
  expect_equal(after_estimate(zlim = c(40, 60)), plain)
  expect_equal(after_estimate(col = colourmap(1:2, range = c(40, 60))), plain)
  expect_equal(after_estimate(breaks = c(-5, 0, 5), col = 1:2), plain)
  of_error <- function(...) tail(words_in(drawn(plot(cox, eps = 50, ...))), 4)
  expect_equal(of_error(zlim = c(1e-4, 0.1), log = TRUE), of_error())
  expect_true("60" %in% words_in(drawn(plot(cox, what = "error", zlim = c(0, 60), eps = 50))))
})

test_that("both maps name an image as the user wrote it, and take classes", {
  expect_true("east/2" %in% words_in(drawn(plot_map(east / 2))))
  expect_match(explore_map(2 * east, setmarks(webs, depth))$html, "observed 2 * east", fixed = TRUE)
  expect_true("value" %in% words_in(drawn(do.call(plot_map, list(east)))))
  page <- explore_map(east > 10, webs)$html
  for (words in c('"TRUE"', '"FALSE"')) expect_match(page, words)
  expect_match(explore_map(eval.linim(factor(ifelse(east > 10, "far", "near"))))$html, '"near"')
  expect_error(explore_map(east > 10, style = "colour"), "drawn as points")
  expect_error(plot_map(cut(east, 3)), "as.linim(x, L)", fixed = TRUE)
})

test_that("observations outside the map are left out, and those at one place are averaged", {
  west <- east[owin(c(0, 500), c(0, 1125))]
  inside <- coords(webs)$x < 500
  measured <- setmarks(webs, ifelse(inside, 5, 1e4))
  expect_warning(pdf <- drawn(plot_map(west, measured)), paste(sum(!inside), "of 48"))
  expect_equal(circles_in(pdf), sum(inside))
  expect_equal(words_in(pdf), words_in(drawn(plot_map(west))))
  expect_equal(circles_in(drawn(plot_map(west, measured[integer(0)]))), 0)
  thirds <- c("#FF0000", "#00FF00", "#0000FF")
  pdf <- drawn(plot_map(east, setmarks(webs[c(1, 1, 1)], c(10, 290, NA)), col = thirds, zlim = c(0, 300)))
  expect_equal(circles_in(pdf), 1)
  expect_true(fill_of(thirds[2]) %in% pdf)
})

test_that("a replicate is chosen by name or number, and observations follow it by name", {
  years <- data.frame(y2015 = depth, y2019 = rev(depth) + 1)
  both <- fit_field(setmarks(webs, years), marks ~ 1, varying = NULL)
  swapped <- setmarks(webs, years[2:1])
  picture <- function(...) grep("Date", drawn(plot_map(both, ..., se = TRUE, eps = 50)), value = TRUE, invert = TRUE)
  second <- picture(replicate = 2)
  expect_true("prediction, y2019" %in% words_in(second))
  expect_identical(picture(swapped, replicate = "y2019"), second)
  expect_identical(picture(setmarks(webs, years$y2019), replicate = 2), second)
  page <- function(...) gsub("[0-9a-f]{32}", "", explore_map(both, ..., spacing = 100, tooltip = character())$html)
  expect_match(page(replicate = "y2019"), "observed value, y2019")
  expect_identical(page(swapped, replicate = "y2019"), page(replicate = 2))
  expect_error(plot_map(both, replicate = "y2020"), "from 1 to 2, or one of the names 'y2015', 'y2019'")
  other <- setmarks(webs, data.frame(y2015 = depth, y2020 = depth))
  expect_error(explore_map(both, other, replicate = 2), "no numeric mark 'y2019'")
})

test_that("plot_map() draws a Cox fit", {
  pdf <- drawn(plot_map(cox, label = "crimes", se = TRUE, eps = 50))
  expect_true(all(c("intensity", "crimes", "relative error") %in% words_in(pdf)))
  expect_equal(circles_in(pdf), 116)
})

test_that("a mark that is not a plain column is named", {
  timed <- webs
  marks(timed) <- data.frame(depth, wait = as.difftime(1:48, units = "days"))
  expect_error(plot_map(east, timed), "column 'wait'")
  expect_error(explore_map(timed), "column 'wait'")
})

test_that("tooltips show no column that the model has added", {
  counted <- setmarks(webs, data.frame(n = rep(0:5, 8), days = rep(1:2, 24), height = depth))
  counts <- fit_field(counted, n ~ 1, varying = NULL, response = poisson_response("days"))
  page <- explore_map(counts, spacing = 100)$html
  expect_match(page, '"days"')
  expect_no_match(page, "(exposure)", fixed = TRUE)
  noisy <- fit_field(counted, height ~ 1, varying = list(variance = ~days))
  expect_no_match(explore_map(noisy, data = list(days = 1), style = "points", spacing = 100)$html, row_mark)
})

test_that("a map is saved, or goes to the viewer", {
  file <- withr::local_tempfile(fileext = ".html")
  map <- expect_invisible(explore_map(webs, label = "toile d'araign\u00e9e", file = file))
  expect_identical(readBin(file, "raw", 1e7), charToRaw(map$html))
  expect_error(explore_map(webs, file = "map.png"), "must end in .html")
  shown <- NULL
  withr::local_options(viewer = function(page) shown <<- page)
  expect_output(print(map, view = FALSE), "An interactive map")
  expect_null(shown)
  print(map, view = TRUE)
  expect_identical(readBin(shown, "raw", 1e7), charToRaw(map$html))
})

test_that("knitr embeds maps and tabulates fits in web pages, and prints them elsewhere", {
  skip_if_not_installed("knitr")
  map <- explore_map(webs)
  bounded <- update(fit, . ~ I(x < 500))
  knitted <- function(to) {
    knitr::opts_knit$set(rmarkdown.pandoc.to = to)
    on.exit(knitr::opts_knit$restore())
    knitr::knit(text = c("```{r, echo = FALSE}", "map", "bounded", "cox", "```"), quiet = TRUE)
  }
  page <- knitted("html")
  expect_match(page, "<iframe [^<]*srcdoc=\"&lt;!DOCTYPE html&gt;[^\"]*\"></iframe>")
  expect_match(page, paste0("I\\(x &lt; 500\\)TRUE </td>\\s*<td[^>]*> ", signif(coef(bounded)[2], 4)))
  expect_match(page, "<p>Log Gaussian Cox process")
  expect_match(knitted("latex"), "## An interactive map.*## Coefficients of the mean.*## Coefficients of the trend")
})
