# A count's amount is its exposure or its trials. R finds it, and the points carry it to Python.

amount_name <- function(response) if (response$name == "binomial") "trials" else "exposure"

amount_of <- function(response) response$arguments[[amount_name(response)]]

# No column of a formula has such a name.
amount_column <- function(response) paste0("(", amount_name(response), ")")

has_own_amounts <- function(response) {
  amount <- amount_of(response)
  isTRUE(response$is_paired) || !is.null(amount) && !(is.numeric(amount) && length(amount) == 1)
}

require_amount <- function(response) {
  amount <- amount_of(response)
  if (is.null(amount) || is_name(amount) || is.numeric(amount) || is_covariate(amount)) return()
  name <- amount_name(response)
  refuse(name, name, " must be numbers, the name of a variable in quotes, a function, a linfun or an image")
}

# Whether the formula's left side gave successes and failures.
is_paired <- function(values, formula, response) {
  response$name == "binomial" && NCOL(values) > 1 && length(formula) == 3 && !identical(formula[[2]], quote(marks))
}

paired_trials <- function(values, response) {
  if (ncol(values) != 2 || (!is.null(amount_of(response)) && !isTRUE(response$is_paired))) {
    refuse(
      "formula", "give either cbind(successes, failures), or the successes alone with binomial_response(trials); ",
      "for replicates, use marks ~ 1"
    )
  }
  negative <- (values[, 2] < 0) %in% TRUE
  if (any(negative)) refuse("formula", "the failures cannot be negative, but are at ", which_points(negative))
  as.double(rowSums(values))
}

# For a result of response_of(). A count that lacks its amount becomes missing.
with_amounts <- function(observed, response, data) {
  if (!has_own_amounts(response)) return(observed)
  amounts <- if (isTRUE(response$is_paired)) observed$trials else amounts_at(response, observed$points, data)
  if (is.null(amounts)) refuse_unknown(amount_of(response))
  if (is.matrix(amounts)) {
    amounts <- in_order_of(amounts, amount_name(response), replicate_names(observed), nrow(observed$values))
    if (ncol(amounts) == 1) amounts <- as.vector(amounts)
  }
  observed$amounts <- bare(amounts)
  observed$values[is.na(array(amounts, dim(observed$values)))] <- NA
  observed
}

amounts_at <- function(response, points, data) {
  amount <- amount_of(response)
  name <- if (is.character(amount)) amount else amount_name(response)
  values <- if (is.character(amount)) {
    named_variable(amount, points, data, may_differ = TRUE)
  } else {
    one_for_each_point(amount, name, points, may_differ = TRUE)
  }
  require_numbers(values, name)
}

# Python takes amounts that differ between replicates as a column of the readings.
carrying_amounts <- function(observed, response) {
  if (is.matrix(observed$amounts)) {
    observed$readings <- stats::setNames(list(observed$amounts), amount_column(response))
  } else {
    observed$points <- carrying(observed$points, amount_column(response), observed$amounts)
  }
  observed
}

# The points, ready for new counts.
with_new_amounts <- function(points, fit, data) {
  response <- response_in(fit)
  if (!has_own_amounts(response)) return(points)
  name <- if (is.character(amount_of(response))) amount_of(response) else amount_name(response)
  data <- c(as.list(data), fit$variables)
  if (is.numeric(amount_of(response))) response$arguments[[name]] <- name
  amounts <- amounts_at(response, points, data)
  if (is.null(amounts)) amounts <- amounts_of_data(fit, points, data)
  if (is.null(amounts) || is.matrix(amounts)) {
    refuse("data", "new counts need '", name, "', one for each point; give it as a mark, or in 'data' or 'newdata'")
  }
  carrying(points, amount_column(response), amounts)
}

# Trials may come as they did in the data, and the data's own points keep their amounts.
amounts_of_data <- function(fit, points, data) {
  if (isTRUE(fit$response$is_paired)) {
    columns <- c(data, columns_at(points))
    pairs <- fit$formula[[2]]
    if (all(variable_names(pairs) %in% names(columns))) {
      return(one_for_each_point(rowSums(eval(pairs, columns, environment(fit$formula))), "trials", points))
    }
  }
  if (identical(lpp_columns(points)$places, lpp_columns(fit$X)$places)) fit$description$data$amounts
}

amounts_at_data <- function(fit) {
  amounts <- if (has_own_amounts(fit$response)) fit$description$data$amounts else amount_of(fit$response)
  array(if (is.null(amounts)) 1 else amounts, dim(fit$description$data$values))
}
