# A jump out of a user's function through Python's frames would crash R. So whatever the function signals is
# deferred, and signalled again when Python has returned.

# `signals` are the conditions that let the function go on. `ending` is a function that repeats whatever stopped it.
new_deferred <- function() {
  offered <- unique(vapply(computeRestarts(), restart_name, ""))
  list2env(list(signals = list(), ending = NULL, restarts = offered), parent = emptyenv())
}

restart_name <- function(restart) restart[[1]]

# The value of `work`, or `otherwise` if it does not finish. It always returns.
contain <- function(work, deferred, otherwise) {
  result <- otherwise
  # Returning from here cancels any jump that is under way.
  on.exit(return(result))
  if (!is.null(deferred$ending)) return()
  deferred$ending <- lost_jump
  # Only an exiting handler has the room to deal with a stack overflow.
  deferred$ending <- tryCatch(
    with_stand_in_restarts(deferred$restarts, {
      result <- withCallingHandlers(work, condition = function(condition) defer(condition, deferred, sys.nframe() - 1))
      NULL
    }),
    error = function(condition) function() stop(condition),
    interrupt = function(condition) function() interrupt(condition)
  )
}

lost_jump <- function() {
  stop("a function that you gave jumped out, as with callCC(); it must return a value or stop()", call. = FALSE)
}

# Each stand-in hides a restart from beyond Python, and gives an ending that invokes the real one.
with_stand_in_restarts <- function(names, work) {
  stand_in <- function(name) {
    force(name)
    function(...) {
      arguments <- list(name, ...)
      function() do.call(invokeRestart, arguments, quote = TRUE)
    }
  }
  restarts <- c(list(spatstatbridge_end = identity), sapply(setdiff(names, "spatstatbridge_end"), stand_in))
  do.call(withRestarts, c(list(quote(work)), restarts))
}

# `frame` is the number of the frame that signalled the condition.
defer <- function(condition, deferred, frame) {
  if (inherits(condition, c("error", "interrupt"))) return()
  signaller <- sys.function(frame)
  if (identical(signaller, stop)) invokeRestart("spatstatbridge_end", function() stop(condition))
  is_bare <- identical(signaller, signalCondition)
  nearest <- restart_name(computeRestarts()[[1]])
  keep <- function(how) deferred$signals[[length(deferred$signals) + 1]] <- list(how = how, condition = condition)
  if (nearest == "muffleWarning" && !is_bare) {
    keep("warning")
    invokeRestart(nearest)
  } else if (nearest == "muffleMessage" && inherits(condition, "message")) {
    keep("message")
    invokeRestart(nearest)
  } else if (nearest == "spatstatbridge_end" && is_bare) {
    keep("signalCondition")
    # There is no restart to muffle it with, so make signalCondition() return before other handlers see it.
    do.call(return, list(NULL), envir = sys.frame(frame))
  } else {
    # It offers restarts of its own, which handlers can use only now. One that exits gets it again afterwards.
    deferred$ending <- function() {
      signalCondition(condition)
      lost_jump()
    }
  }
}

signal_deferred <- function(deferred) {
  for (signal in without_repeated_warnings(deferred$signals)) match.fun(signal$how)(signal$condition)
  if (!is.null(deferred$ending)) deferred$ending()
}

without_repeated_warnings <- function(signals) {
  # The call may hold the arguments' values, which differ each time.
  gist <- function(signal) {
    fields <- unclass(signal$condition)
    if (is.list(fields)) fields$call <- NULL
    list(class(signal$condition), fields)
  }
  is_warning <- vapply(signals, function(signal) signal$how == "warning", NA)
  signals[!(is_warning & duplicated(lapply(signals, gist)))]
}

interrupt <- function(condition = structure(list(message = "interrupted"), class = c("interrupt", "condition"))) {
  signalCondition(condition)
  invokeRestart("abort")
}

# The stack must not run out on the way from Python to contain().
require_stack_room <- function() {
  stack <- Cstack_info()
  few_bytes <- isTRUE(stack[["size"]] - stack[["current"]] < 2^20)
  few_calls <- getOption("expressions") - stack[["eval_depth"]] < 100
  if (few_bytes || few_calls) stop("evaluation is nested too deeply: infinite recursion?", call. = FALSE)
}
