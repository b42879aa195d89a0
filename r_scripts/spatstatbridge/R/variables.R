# Find a formula's variables at any points.

coordinate_names <- c("x", "y", "seg", "tp")

# What the points themselves know: coordinates, marks, and the marks of their segments.
columns_at <- function(points) {
  if (is.null(points)) return(list())
  columns <- lpp_columns(points)
  on_segments <- segment_marks(spatstat.geom::domain(points))
  on_segments <- if (is.data.frame(on_segments)) on_segments[columns$places$seg, , drop = FALSE]
  c(as.list(columns$places), as.list(columns$marks), as.list(on_segments))
}

# In order: `data`, the points' own columns, and the formula's environment. Variables that were `local` to the
# observations are never taken from the last. A name that is not found may still mean something to its function.
variables_at <- function(formula, points, data, local = NULL) {
  known <- c(as.list(data), columns_at(points))
  find <- function(name) {
    value <- known[[name]]
    if (is.null(value) && name %in% c(local, coordinate_names)) refuse_unknown(name)
    if (is.null(value)) value <- get0(name, environment(formula))
    if (!is_covariate(value)) return(if (!is.function(value)) value)
    if (is.null(points)) refuse("newdata", "to read '", name, "', newdata needs the columns x and y, or seg and tp")
    value_at(value, points)
  }
  lapply(stats::setNames(nm = variable_names(formula)), find)
}

refuse_unknown <- function(name) {
  text <- paste0("the variable '", name, "' is not known at these points; give it as a mark, or in 'data'")
  stop(errorCondition(text, variable = name, class = c("spatstatbridge_unknown", "spatstatbridge_error")))
}

# Evaluate with the variables that were found. If that fails, one that was not is the likely cause.
with_variables <- function(variables, evaluate) {
  absent <- vapply(variables, is.null, NA)
  if (!any(absent)) return(evaluate(variables))
  tryCatch(evaluate(variables[!absent]), error = function(condition) refuse_unknown(names(which(absent))[1]))
}

has_rows <- function(value, count) {
  if (is.list(value) && !is.object(value)) return(any(vapply(value, has_rows, NA, count)))
  if (is.environment(value)) return(has_rows(Filter(Negate(is.environment), as.list(value)), count))
  !is.function(value) && !is_covariate(value) && NROW(value) == count
}

rows_of <- function(value, rows) {
  if (inherits(value, "by_replicate")) return(by_replicate(unclass(value)[rows, , drop = FALSE]))
  if (is.null(dim(value))) value[rows] else value[rows, , drop = FALSE]
}

# Whether a vector that is as long as the data is only looked up in, as in width[seg], rather than belonging to the
# observations. If so, the terms follow when the points are shuffled and it is not.
is_lookup_table <- function(name, terms, variables, count) {
  rows <- rev(seq_len(count))[-1]
  shuffled <- lapply(variables, function(value) if (NROW(value) == count) rows_of(value, rows) else value)
  shuffled[name] <- variables[name]
  follows <- function(term) {
    at <- function(values) eval(term, values, environment(terms))
    isTRUE(all.equal(at(shuffled), rows_of(at(variables), rows), check.attributes = FALSE))
  }
  used_in <- Filter(function(term) name %in% variable_names(term), as.list(attr(terms, "predvars"))[-1])
  tryCatch(all(vapply(used_in, follows, NA)), condition = function(condition) FALSE)
}

warn_of_hidden_variables <- function(formula, points, data) {
  places <- lpp_columns(points)$places
  for (name in setdiff(intersect(variable_names(formula), coordinate_names), names(data))) {
    own <- get0(name, environment(formula), mode = "numeric")
    if (length(own) == nrow(places) && !isTRUE(all.equal(as.vector(own), places[[name]]))) {
      warning("'", name, "' is the points' coordinate; to use your own ", name, ", give it in 'data'", call. = FALSE)
    }
  }
}

# On the left of a formula, x and y are seldom the coordinates: they are first the user's own, or a renamed mark.
response_variables <- function(formula, X, data) {
  marks <- lpp_columns(X)$marks
  for (name in setdiff(intersect(variable_names(formula), coordinate_names), names(data))) {
    own <- marks[[mark_names(name)]]
    if (is.null(own)) own <- get0(name, environment(formula), mode = "numeric")
    if (NROW(own) == spatstat.geom::npoints(X)) data <- c(as.list(data), stats::setNames(list(own), name))
  }
  variables_at(formula, X, data)
}

# A variable that was fitted as numbers. Nothing but NA is logical in R.
require_numbers <- function(values, name) {
  if (is.null(values) || is.numeric(values)) return(values)
  numbers <- suppressWarnings(as.numeric(as.character(values)))
  stray <- !is.na(values) & is.na(numbers)
  if (any(stray)) {
    words <- toString(sQuote(unique(values[stray]), FALSE), 60)
    refuse(name, "'", name, "' must hold numbers, but is ", words, " at ", which_points(stray))
  }
  numbers
}

which_points <- function(chosen) paste(ngettext(sum(chosen), "point", "points"), toString(which(chosen), 40))

# Text that is mostly numbers has probably been spoilt by a stray word. A factor is taken as meant.
warn_of_stray_words <- function(values, name) {
  if (!is.character(values)) return()
  numbers <- suppressWarnings(as.numeric(values))
  stray <- !is.na(values) & is.na(numbers)
  if (any(stray) && mean(stray[!is.na(values)]) <= 0.3 && length(unique(stats::na.omit(numbers))) > 2) {
    warning(
      "'", name, "' holds numbers, but for ", toString(sQuote(unique(values[stray]), FALSE), 60), " at ",
      which_points(stray), ", so each different value is fitted as a class; make it numeric, or a factor if ",
      "that is meant",
      call. = FALSE
    )
  }
}
