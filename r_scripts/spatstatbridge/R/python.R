# Calls into Python. Only raw bytes cross, which every reticulate converts under every NumPy and pandas.

python <- new.env(parent = emptyenv())

python_entry <- function() {
  if (is.null(python$entry)) {
    choose_python()
    python$entry <- tryCatch(
      reticulate::import("spatstat_bridge.r._entry")$call,
      error = did_not_load
    )
  }
  python$entry
}

run <- function(.verb, ...) {
  exchange <- new_exchange(callbacks = TRUE)
  payload <- write_message(list(...), exchange)
  require_safe_fork()
  require_stack_room()
  entry <- python_entry()
  deferred <- new_deferred()
  reply <- read_message(entry(protocol, .verb, payload, new_callback(exchange, deferred)), exchange)
  note_threads(reply)
  signal_deferred(deferred)
  for (text in reply$warnings) warning(as_condition(warningCondition, text, reply$culprits, "spatstatbridge_warning"))
  if (isTRUE(reply$interrupted)) interrupt()
  if (!is.null(reply$error)) stop(as_condition(errorCondition, reply$error, reply$culprits, "spatstatbridge_error"))
  reply$value
}

# Its `culprits` are the numbers of the points, segments or rows that the message names, all of them.
as_condition <- function(make, text, culprits, class) make(text, culprits = culprits[[text]], class = class)

# Every message of one call shares the list of held objects, so positions stay valid throughout.
new_callback <- function(exchange, deferred) {
  failure <- write_message(list(error = "a function that you gave did not return"), new_exchange())
  answer <- function(request) {
    asked <- read_message(request, exchange)
    note_threads(asked)
    value <- call_back(asked$f, asked$argument)
    exchange$networks <- list()
    write_message(list(value = value), exchange)
  }
  function(request) contain(answer(request), deferred, otherwise = failure)
}

# A fork has none of its parent's other threads, and would wait for ever for a lock that one of them held.
note_threads <- function(message) {
  python$threaded_process <- if (isTRUE(message$other_threads)) Sys.getpid()
}

require_safe_fork <- function() {
  if (!is.null(python$threaded_process) && python$threaded_process != Sys.getpid()) {
    stop(
      "this process was forked while Python had other threads running, so it cannot use Python; ",
      "use parallel::makeCluster() instead",
      call. = FALSE
    )
  }
}

# Of a large matrix the reply has only the shape. Python makes it in `room`, or failing that writes it to a file.
run_for_matrix <- function(.verb, ...) {
  spill <- tempfile(tmpdir = tempdir(check = TRUE))
  room <- list2env(list(entries = NULL), parent = emptyenv())
  # Under a limit on R's heap, allocating may raise an R error, which must not happen beneath Python.
  former <- options(spatstatbridge_matrix_room = if (is.infinite(mem.maxVSize())) room)
  on.exit({
    options(former)
    room$entries <- NULL
    unlink(spill)
  })
  value <- run(.verb, ..., spill = spill)
  if (!is.list(value)) return(value)
  if (!is.null(room$entries)) return(room$entries)
  entries <- readBin(spill, "double", value$rows * value$columns)
  dim(entries) <- c(value$rows, value$columns)
  entries
}

call_back <- function(f, argument) {
  value <- if (inherits(argument, "lpp")) call_at(f, argument) else f(argument)
  if (is.data.frame(value)) return(value)
  if (!is.numeric(value)) refuse(NULL, "the function must return numbers, not class '", class(value)[1], "'")
  as.double(value)
}

# Drawn from R's generator, so that set.seed() fixes the result.
next_seed <- function() sample.int(.Machine$integer.max, 2)
