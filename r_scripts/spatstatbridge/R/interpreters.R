# Which Python to use. Candidates are tried in processes of their own, since R can start only one in a session.

oldest_python <- "3.11"

default_environment <- function() file.path(tools::R_user_dir("spatstatbridge", "data"), "python")

interpreter_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# Left to search by itself, reticulate may download a Python or prompt for one, and then stays bound to it.
choose_python <- function() {
  if (user_chose_python()) return(invisible())
  found <- Find(has_bridge, candidate_pythons())
  if (is.null(found)) {
    stop(
      "the Python package spatstat_bridge is not installed.\n",
      "Run install_spatstat_bridge() with the project's folder or git URL, or set RETICULATE_PYTHON ",
      "to a Python that has it.",
      call. = FALSE
    )
  }
  # reticulate takes an empty setting for the name of a Python.
  Sys.unsetenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))
  reticulate::use_python(found, required = TRUE)
}

user_chose_python <- function() {
  settings <- Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV", "PYTHON_SESSION_INITIALIZED"))
  # No public function tells what use_python() and its relatives were given without also starting a search.
  state <- get0(".globals", asNamespace("reticulate"), inherits = FALSE)
  requested <- as.character(c(state$required_python_version, state$use_python_versions))
  reticulate::py_available() || any(nzchar(settings)) || any(file.exists(requested))
}

# Ours, and then the usual places in which reticulate would look.
candidate_pythons <- function() {
  named <- file.path(reticulate::virtualenv_root(), c("r-spatstat_bridge", "r-reticulate"))
  environments <- c(default_environment(), Sys.getenv(c("VIRTUAL_ENV", "CONDA_PREFIX")), ".venv", "venv", named)
  pythons <- c(
    interpreter_in(environments[nzchar(environments)]),
    Sys.getenv("RETICULATE_PYTHON_FALLBACK"),
    Sys.which(c("python3", "python"))
  )
  unique(path.expand(pythons[file.exists(pythons)]))
}

has_bridge <- function(python) {
  # The working directory does not count, since it may be a clone of the project.
  code <- c(
    "import sys",
    "sys.path = [folder for folder in sys.path if folder]",
    "import importlib.util",
    "sys.exit(importlib.util.find_spec('spatstat_bridge') is None)"
  )
  python_succeeds(python, "-c", paste(code, collapse = "; "))
}

did_not_load <- function(condition) {
  stop(
    "the Python package spatstat_bridge did not load (", trimws(conditionMessage(condition)), ").\n",
    "Run install_spatstat_bridge() with the project's folder or git URL, or set RETICULATE_PYTHON ",
    "to a Python that has it; then restart R. A Python that you chose comes before the one that is installed for you.",
    call. = FALSE
  )
}

# NA if it does not run.
python_version <- function(python) {
  output <- tempfile()
  on.exit(unlink(output))
  run_python(python, "-c", "import sys; print('%d.%d' % sys.version_info[:2])", stdout = output, stderr = FALSE)
  printed <- if (file.exists(output)) readLines(output, warn = FALSE)
  numeric_version(grep("^[0-9]+[.][0-9]+$", printed, value = TRUE)[1], strict = FALSE)
}

python_succeeds <- function(python, ...) run_python(python, ..., stdout = FALSE, stderr = FALSE) == 0

# Gives the exit status, which also tells of a program that is missing.
run_python <- function(python, ..., stdout = "", stderr = "") {
  suppressWarnings(system2(path.expand(python), shQuote(c(...)), stdout, stderr, env = own_library_path()))
}

# R puts the system's library folders first, which makes any other Python load the system's libpython.
own_library_path <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  if (length(folders) == 0) return(character(0))
  kept <- folders[nzchar(folders) & !grepl("^(/usr)?/lib(64)?(/[^/]*-linux-[^/]*)?/?$", folders)]
  paste0("LD_LIBRARY_PATH=", shQuote(paste(kept, collapse = ":")))
}
