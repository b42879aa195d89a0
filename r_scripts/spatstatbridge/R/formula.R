# Formulas: find their variables at any points, and make the same columns there as at the data.

# In order: `data`, the coordinates and marks, the segments' marks, and the formula's environment.
# Variables that were `local` to the data must not be taken from the environment at other points.
variables_at <- function(formula, points, data, local = NULL) {
  columns <- lpp_columns(points)
  known <- c(as.list(columns$places), as.list(columns$marks))
  on_segments <- spatstat.geom::marks(spatstat.geom::as.psp(spatstat.geom::domain(points)))
  if (is.data.frame(on_segments)) known <- c(known, as.list(on_segments[known$seg, , drop = FALSE]))
  find <- function(name) {
    value <- if (name %in% names(data)) data[[name]] else known[[name]]
    if (is.null(value) && !name %in% local) value <- get0(name, environment(formula))
    if (is.null(value) || is_library_function(value)) {
      stop("the variable '", name, "' is not known at these points; give it as a mark, or in 'data'", call. = FALSE)
    }
    value_at(value, points)
  }
  lapply(stats::setNames(nm = all.vars(formula)), find)
}

# A missing variable called class or length would otherwise find R's own function of that name.
is_library_function <- function(value) {
  is.function(value) && (is.primitive(value) || isNamespace(environment(value)))
}

value_at <- function(value, points) {
  if (inherits(value, "linim")) {
    if (!is.numeric(attr(value, "df")$values)) return(value[points, drop = FALSE])
    return(run("interpolate", field = value, points = places_of(points, "X")))
  }
  if (inherits(value, "im")) value <- image_lookup(value)
  if (is.function(value)) call_at(value, points) else value
}

frame_at <- function(terms, points, data, levels = NULL, local = NULL, replicates = NULL) {
  variables <- variables_at(terms, points, data, local)
  for (name in intersect(names(variables), names(which(attr(terms, "dataClasses") == "numeric")))) {
    variables[[name]] <- require_numbers(variables[[name]], name)
  }
  readings <- one_row_per_reading(variables, spatstat.geom::npoints(points), replicates)
  variables <- readings$variables
  count <- readings$rows
  if (length(variables) == 0) variables <- data.frame(row.names = seq_len(count))
  frame <- stats::model.frame(terms, variables, na.action = stats::na.pass, drop.unused.levels = TRUE)
  for (name in names(levels)) frame[[name]] <- with_levels(frame[[name]], levels[[name]], name)
  if (nrow(frame) != count) {
    stop("the formula's variables have ", nrow(frame), " values for ", count, " points", call. = FALSE)
  }
  frame
}

# A class that the data lack makes its own points NA, and no others.
with_levels <- function(values, levels, name) {
  new <- !is.na(values) & !values %in% levels
  if (any(new)) {
    warning(
      "'", name, "' is ", toString(sQuote(unique(values[new]), FALSE), 60), " at ", which_points(new),
      ", but the data had only ", toString(sQuote(levels, FALSE), 80),
      call. = FALSE
    )
  }
  factor(as.character(values), levels, ordered = is.ordered(values))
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

# A variable that was fitted as numbers. Nothing but NA is logical in R.
require_numbers <- function(values, name) {
  if (is.numeric(values)) return(values)
  numbers <- suppressWarnings(as.numeric(as.character(values)))
  stray <- !is.na(values) & is.na(numbers)
  if (any(stray)) {
    words <- toString(sQuote(unique(values[stray]), FALSE), 60)
    stop("'", name, "' must hold numbers, but is ", words, " at ", which_points(stray), call. = FALSE)
  }
  numbers
}

new_design <- function(formula, points, data, replicates = NULL) {
  terms <- stats::delete.response(stats::terms(require_class(formula, "formula", "formula")))
  empty <- length(attr(terms, "term.labels")) == 0
  if (!is.null(attr(terms, "offset"))) stop("give an offset as 'mean', not in the formula", call. = FALSE)
  if (!empty && attr(terms, "intercept") == 0) stop("a formula with terms needs its intercept", call. = FALSE)
  frame <- frame_at(terms, points, data, replicates = replicates)
  Map(warn_of_stray_words, frame, names(frame))
  list(
    terms = attr(frame, "terms"), levels = stats::.getXlevels(terms, frame), data = data, empty = empty,
    local = c(names(data), names(lpp_columns(points)$marks)), replicates = replicates
  )
}

# The columns of the model matrix, less the intercept; NULL if there are none.
design_at <- function(design, points, data = NULL) {
  if (design$empty) return(NULL)
  # Plain vectors in the fit's own `data` describe the observations, not new points.
  spatial <- Filter(function(value) is.function(value) || inherits(value, "im"), as.list(design$data))
  frame <- frame_at(design$terms, points, c(as.list(data), spatial), design$levels, design$local, design$replicates)
  matrix <- stats::model.matrix(design$terms, frame)[, -1, drop = FALSE]
  list2DF(lapply(stats::setNames(seq_len(ncol(matrix)), colnames(matrix)), function(j) unname(matrix[, j])))
}

# Observations, with a column for each replicate: the formula's left side, or else the one column of marks.
response_of <- function(X, formula, data = NULL) {
  marks <- lpp_columns(require_class(X, "lpp", "X"))$marks
  if (length(require_class(formula, "formula", "formula")) == 3 && !identical(formula[[2]], quote(marks))) {
    values <- eval(formula[[2]], variables_at(formula[-3], X, data), environment(formula))
  } else if (ncol(marks) == 1 || (length(formula) == 3 && ncol(marks) > 1)) {
    values <- as.matrix(marks)
  } else if (ncol(marks) == 0) {
    stop("X has no marks; its marks must be the observed values", call. = FALSE)
  } else {
    stop(
      "X has several marks (", toString(names(marks), 60), "); name one on the left of the formula, ",
      "or use marks ~ 1 if they are replicates",
      call. = FALSE
    )
  }
  if (!is.numeric(values)) stop("the observed values must be numeric marks", call. = FALSE)
  labels <- colnames(values)
  named <- length(labels) > 1 && all(nzchar(labels)) && !anyDuplicated(labels)
  list(points = X, values = unname(as.matrix(values)), labels = if (named) labels)
}

# The observations and their mean, as Python's functions take them. A formula with no intercept has mean zero.
observations_of <- function(X, formula, data, mean) {
  response <- response_of(X, formula, data)
  design <- new_design(formula, X, data, replicate_names(response))
  if (is.null(mean) && attr(design$terms, "intercept") == 0) mean <- 0
  list(data = response, design = design, covariates = design_at(design, X, data), mean = as_parameter(mean, "mean"))
}
