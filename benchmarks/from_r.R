# Median seconds of resistance_distance and of pairdist, taken in turns after one warm-up.
suppressPackageStartupMessages(library(spatstatbridge))
X <- network_grid(domain(chicago), per_edge = 10)
times <- replicate(6, c(system.time(resistance_distance(X))[[3]], system.time(pairdist(X))[[3]]))
cat(apply(times[, -1], 1, median))
