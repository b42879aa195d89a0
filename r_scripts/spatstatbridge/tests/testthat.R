library(testthat)
library(spatstatbridge)

test_check("spatstatbridge")
