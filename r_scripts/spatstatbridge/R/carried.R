# What a kernel or a response reads at points by name. R finds it, as it does a formula's variables, and the points
# carry it to Python.

# The points, ready for any model.
for_model <- function(points, model, data = NULL) {
  if (is.null(points)) return(NULL)
  require_directions(model, as.linnet(points))
  for (name in group_names(model)) points <- carrying(points, name, named_variable(name, points, data))
  points
}

group_names <- function(model) unique(vapply(terms_of_kind(model, "grouped"), function(term) term$arguments$by, ""))

# The same for a result of response_of(). A new point may lack its group, but the data may not.
observed_for <- function(observed, model, data = NULL) {
  observed$points <- for_model(observed$points, model, data)
  for (name in setdiff(group_names(model), names(notes_of(observed$points)$carried))) refuse_unknown(name)
  observed
}

carrying <- function(points, name, values) {
  if (!is.null(values)) attr(points, "spatstatbridge")$carried[[name]] <- values
  points
}

# NULL if there is none. A variable that differs between replicates stays a matrix.
named_variable <- function(name, points, data, may_differ = FALSE) {
  values <- c(as.list(data), columns_at(points))[[name]]
  if (!is.null(values)) one_for_each_point(values, name, points, may_differ)
}

one_for_each_point <- function(values, name, points, may_differ = FALSE) {
  count <- spatstat.geom::npoints(points)
  if (is_covariate(values)) values <- value_at(values, points)
  if (may_differ && inherits(values, "by_replicate")) return(values)
  if (!is.atomic(values) || NCOL(values) != 1 || !length(values) %in% c(1, count)) {
    refuse(name, "'", name, "' must have one value, or one for each of ", count, " points, but has ", length(values))
  }
  rep(plain_columns(list2DF(list(values = values)))$values, length.out = count)
}
