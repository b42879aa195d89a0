# Write spatstat's network datasets as the text files that sb.datasets.load() reads.
# Usage: Rscript r_scripts/export_datasets.R [folder]

suppressPackageStartupMessages(library(spatstat.linnet))

write_table <- function(table, folder, stem) {
  # Seventeen digits bring every double back exactly.
  table[] <- lapply(table, function(x) if (is.double(x)) sprintf("%.17g", x) else x)
  write.csv(table, file.path(folder, paste0(stem, ".csv")), row.names = FALSE, quote = FALSE)
}

export_dataset <- function(name, root) {
  object <- getExportedValue("spatstat.data", name)
  network <- as.linnet(object)
  folder <- file.path(root, name)
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  window <- Window(network)
  unit <- unitname(network)
  stopifnot(is.rectangle(window), unit$multiplier == 1)
  about <- data.frame(
    xmin = window$xrange[1], xmax = window$xrange[2], ymin = window$yrange[1], ymax = window$yrange[2],
    singular = unit$singular, plural = unit$plural
  )
  write_table(about, folder, "about")
  write_table(coords(vertices(network)), folder, "vertices")
  write_table(data.frame(from = network$from - 1L, to = network$to - 1L), folder, "edges")
  if (is.lpp(object)) {
    points <- data.frame(edge = coords(object)$seg - 1L, t = coords(object)$tp)
    points$marks <- marks(object)
    write_table(points, folder, "points")
    if (is.multitype(object)) write_table(data.frame(level = levels(marks(object))), folder, "levels")
  }
}

root <- c(commandArgs(trailingOnly = TRUE), "data")[1]
for (name in c("chicago", "dendrite", "simplenet", "spiders")) export_dataset(name, root)
