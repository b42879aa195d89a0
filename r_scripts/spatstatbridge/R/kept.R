# A fit keeps its own copy of all that its formulas and functions use, so the workspace may change or be gone.

# The names that an expression uses as variables: not the functions that it calls, nor what follows a $.
variable_names <- function(expression) {
  if (is.name(expression)) return(setdiff(as.character(expression), ""))
  if (!is.call(expression)) return(character(0))
  operator <- deparse1(expression[[1]])
  if (operator %in% c("::", ":::")) return(character(0))
  if (operator %in% c("$", "@")) return(variable_names(expression[[2]]))
  if (operator == "function") return(setdiff(variable_names(expression[[3]]), names(expression[[2]])))
  unique(as.character(unlist(lapply(as.list(unclass(expression))[-1], variable_names))))
}

# An environment in front of `enclosure`, with the present values of those names that are not base R's own.
# `copies` holds the functions that are already being copied, since they may call each other.
kept_variables <- function(names, enclosure, copies = new.env()) {
  kept <- new.env(parent = enclosure)
  for (name in setdiff(names, c("...", ""))) {
    home <- home_of(name, enclosure)
    # An argument that was left out has no value to keep.
    value <- if (!is.null(home)) tryCatch(list(get(name, home)), error = function(condition) NULL)
    if (!is.null(value)) assign(name, kept_value(value[[1]], copies), kept)
  }
  kept
}

home_of <- function(name, scope) {
  while (!identical(scope, baseenv()) && !identical(scope, emptyenv()) && !isNamespace(scope)) {
    if (exists(name, scope, inherits = FALSE)) return(scope)
    scope <- parent.env(scope)
  }
  NULL
}

kept_value <- function(value, copies = new.env()) {
  if (is_plain_list(value)) {
    kept <- lapply(unclass(value), kept_value, copies)
    attributes(kept) <- attributes(value)
    return(kept)
  }
  if (!is.function(value) || is_library_function(value)) return(value)
  for (copy in copies$functions) {
    if (identical(copy$original, value)) return(copy$kept)
  }
  kept <- value
  environment(kept) <- new.env(parent = environment(value))
  copies$functions <- c(copies$functions, list(list(original = value, kept = kept)))
  code <- c(list(body(value)), formals(value))
  used <- setdiff(unlist(lapply(code, all.names)), c(names(formals(value)), assigned_outside(body(value))))
  list2env(as.list(kept_variables(used, environment(value), copies), all.names = TRUE), environment(kept))
  kept
}

# A function that counts its calls with <<- must go on seeing the user's own variable.
assigned_outside <- function(expression) {
  if (!is.call(expression)) return(NULL)
  own <- if (identical(expression[[1]], quote(`<<-`))) all.vars(expression[[2]])[1]
  c(own, unlist(lapply(as.list(unclass(expression)), assigned_outside)))
}
