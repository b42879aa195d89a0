# Median seconds of resistance_distance, of the same call in Python and of pairdist, each after one warm-up.
suppressPackageStartupMessages(library(spatstatbridge))
X <- network_grid(domain(chicago), per_edge = 10)
in_python <- reticulate::py_run_string("
import spatstat_bridge as sb
points = sb.datasets.load('chicago').network.grid(10)
def distances():
    sb.resistance_distance(points)
")$distances
# A forced collection shrinks R's heap, so that the next large vector, whatever makes it, sets off a full one.
seconds <- function(work) system.time(work, gcFirst = FALSE)[["elapsed"]]
in_turns <- replicate(12, c(seconds(resistance_distance(X)), seconds(in_python())))
after_collecting <- replicate(10, system.time(resistance_distance(X))[["elapsed"]])
by_spatstat <- replicate(6, seconds(pairdist(X)))
cat(apply(in_turns[, -1], 1, median), mean(after_collecting), median(by_spatstat[-1]))
