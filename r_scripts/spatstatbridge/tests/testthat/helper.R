crimes <- spatstat.data::chicago
streets <- as.linnet(crimes)
wall <- as.linnet(spatstat.data::spiders)

measurements <- function(nsim = 1) {
  set.seed(1)
  simulate_field(network_covariance(150, 2, nugget = 0.1), network_grid(wall, per_edge = 1), nsim = nsim)
}

in_new_process <- function(object, code) {
  files <- tempfile(fileext = c(".rds", ".rds", ".R"))
  on.exit(unlink(files))
  saveRDS(object, files[1])
  opening <- "suppressMessages(library(spatstatbridge)); files <- commandArgs(TRUE); stored <- readRDS(files[1])"
  writeLines(c(opening, "saveRDS({", code, "}, files[2])"), files[3])
  system2(file.path(R.home("bin"), "Rscript"), shQuote(files[c(3, 1, 2)]))
  readRDS(files[2])
}
