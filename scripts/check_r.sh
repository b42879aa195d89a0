#!/usr/bin/env bash
# R CMD check on the R package, which runs its examples and tests, and then lintr on all the R code.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export RETICULATE_PYTHON=$root/.venv/bin/python

cd "$scratch"
R CMD build "$root/r_scripts/spatstatbridge"
# With no repository named, the check does not go online to look for circular dependencies.
mkdir -p repository/src/contrib && touch repository/src/contrib/PACKAGES
echo 'options(repos = c(local = paste0("file://", Sys.getenv("EMPTY_REPOSITORY"))))' >profile.R
EMPTY_REPOSITORY=$scratch/repository R_PROFILE_USER=$scratch/profile.R _R_CHECK_TESTS_NLINES_=0 \
  R CMD check --no-manual spatstatbridge_*.tar.gz
grep -h '^\[ FAIL' spatstatbridge.Rcheck/tests/testthat.Rout | tail -n 1
if grep -E '^Status:.*(WARNING|ERROR)' spatstatbridge.Rcheck/00check.log; then exit 1; fi

# lintr finds the package's own functions in the copy that the check installed.
cd "$root"
R_LIBS=$scratch/spatstatbridge.Rcheck${R_LIBS:+:$R_LIBS} Rscript -e '
  suppressMessages(library(spatstatbridge))
  attach(asNamespace("spatstatbridge"), name = "shared code", warn.conflicts = FALSE)
  files <- list.files(c("r_scripts", "examples", "benchmarks", "tests"), "[.]R$", recursive = TRUE, full.names = TRUE)
  found <- Filter(length, lapply(files, lintr::lint))
  for (lints in found) print(lints)
  cat("lintr:", length(files), "files,", sum(lengths(found)), "problems\n")
  quit(status = length(found) > 0)
'
