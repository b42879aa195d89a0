# Calls into Python. Only raw bytes cross, which every reticulate converts under every NumPy and pandas.

python <- new.env(parent = emptyenv())

default_environment <- function() file.path(tools::R_user_dir("spatstatbridge", "data"), "python")

interpreter_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

python_entry <- function() {
  if (is.null(python$entry)) {
    own <- interpreter_in(default_environment())
    if (!nzchar(Sys.getenv("RETICULATE_PYTHON")) && !reticulate::py_available() && file.exists(own)) {
      reticulate::use_python(own, required = TRUE)
    }
    python$entry <- tryCatch(
      reticulate::import("spatstat_bridge.r._entry")$call,
      error = function(condition) {
        stop(
          "the Python package spatstat_bridge did not load (", trimws(conditionMessage(condition)), ").\n",
          "Run install_spatstat_bridge() with the project's folder or git URL, or set RETICULATE_PYTHON ",
          "to a Python that has it; then restart R.",
          call. = FALSE
        )
      }
    )
  }
  python$entry
}

run <- function(.verb, ...) {
  exchange <- new_exchange(callbacks = TRUE)
  payload <- write_message(list(...), exchange)
  # Every message of one call shares the list of held objects, so positions stay valid throughout.
  callback <- function(request) {
    reply <- tryCatch(
      {
        asked <- read_message(request, exchange)
        list(value = call_back(asked$f, asked$argument))
      },
      error = function(condition) list(error = conditionMessage(condition)),
      interrupt = function(condition) list(interrupted = TRUE)
    )
    exchange$networks <- list()
    write_message(reply, exchange)
  }
  reply <- read_message(python_entry()(protocol, .verb, payload, callback), exchange)
  for (text in reply$warnings) warning(text, call. = FALSE)
  if (isTRUE(reply$interrupted)) interrupt()
  if (!is.null(reply$error)) stop(reply$error, call. = FALSE)
  reply$value
}

# A large matrix comes back in a file, with only its shape in the reply.
run_for_matrix <- function(.verb, ...) {
  spill <- tempfile()
  on.exit(unlink(spill))
  value <- run(.verb, ..., spill = spill)
  if (!is.list(value)) return(value)
  entries <- readBin(spill, "double", value$rows * value$columns)
  dim(entries) <- c(value$rows, value$columns)
  entries
}

interrupt <- function() {
  signalCondition(structure(list(message = "interrupted"), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

call_back <- function(f, argument) {
  value <- if (inherits(argument, "lpp")) call_at(f, argument) else f(argument)
  if (is.data.frame(value)) return(value)
  if (!is.numeric(value)) stop("the function must return numbers, not an object of class '", class(value)[1], "'")
  as.double(value)
}

# Drawn from R's generator, so that set.seed() fixes the result.
next_seed <- function() sample.int(.Machine$integer.max, 2)
