# Vectors, data frames and marks.

is_plain_vector <- function(x) {
  known <- c("factor", "Date", "POSIXct", "difftime", "integer64", "table", "AsIs")
  is.atomic(x) && (!is.object(x) || inherits(x, known))
}

plain_vector <- function(x) {
  kept <- c("names", "dim", "dimnames", "class", "levels", "tzone", "units")
  if (inherits(x, "table")) x <- unclass(x)
  attributes(x) <- attributes(x)[intersect(names(attributes(x)), kept)]
  if (is.character(x)) x <- enc2utf8(x)
  if (is.factor(x)) attr(x, "levels") <- enc2utf8(levels(x))
  x
}

# Lists become text, as they do in Python, and numbers of any class, such as lengths with units, plain numbers.
plain_columns <- function(table) {
  as_text <- function(cell) {
    texts <- as.character(cell)
    if (length(texts) > 1) paste0("[", toString(encodeString(texts, quote = "'")), "]") else texts[1]
  }
  plain <- function(column) {
    if (is_plain_vector(column)) return(column)
    if (inherits(column, "POSIXlt")) return(as.POSIXct(column))
    if (is.list(column)) vapply(column, as_text, "", USE.NAMES = FALSE) else as.vector(unclass(column))
  }
  list2DF(lapply(as.list(table), plain), nrow(table))
}

# `notes` holds the names and types that columns had in Python, where R could not keep them.
table_part <- function(table, notes = notes_of(table)$columns) {
  columns <- as.list(table)
  for (name in names(Filter(Negate(is.atomic), columns))) {
    cannot_cross("column '", name, "' is a list, which cannot cross; make it a plain vector")
  }
  noted <- match(names(columns), notes$in_r)
  labels <- attr(table, "row.names")
  part(
    "table",
    names = enc2utf8(as.character(ifelse(is.na(noted), names(columns), notes$names[noted]))),
    columns = unname(lapply(columns, plain_vector)),
    notes = as.character(ifelse(is.na(noted), "", notes$notes[noted])),
    rows = if (is.character(labels)) enc2utf8(labels),
    # An fv's labels are R expressions, so they cross as bytes that only R reads.
    attributes = if (inherits(table, "fv")) to_bytes(attributes(table))
  )
}

marks_part <- function(marks, notes) {
  if (is.null(marks) || (is.data.frame(marks) && ncol(marks) == 0)) return(NULL)
  if (!is.data.frame(marks)) {
    marks <- list(marks)
    names(marks) <- if (length(notes$in_r) == 1) notes$in_r else "marks"
  }
  table_part(as.list(marks)[seq_along(marks)], notes)
}

column_notes <- function(x, in_r) list(in_r = in_r, names = x$names, notes = x$notes)

build_table <- function(x) {
  table <- list2DF(structure(x$columns, names = x$names), x$count)
  if (!is.null(x$rows)) row.names(table) <- make.unique(x$rows)
  if (!is.null(x$attributes)) {
    stored <- unserialize(x$attributes)
    stored$row.names <- attr(table, "row.names")
    if (identical(stored$names, names(table))) attributes(table) <- stored
  }
  with_notes(table, columns = if (any(nzchar(x$notes))) column_notes(x, x$names))
}

# spatstat makes names syntactic, and would take these for coordinates or for its own arguments.
mark_names <- function(names) {
  reserved <- c("x", "y", "seg", "tp", "row.names", "check.rows", "check.names", "stringsAsFactors")
  make.names(c(reserved, names), unique = TRUE)[-seq_along(reserved)]
}

build_marks <- function(x) {
  if (is.null(x)) return(NULL)
  in_r <- mark_names(x$names)
  altered <- !identical(in_r, x$names) || any(nzchar(x$notes))
  list(
    columns = list2DF(structure(x$columns, names = in_r), x$count),
    altered = altered,
    notes = if (altered || (length(in_r) == 1 && in_r != "marks")) column_notes(x, in_r)
  )
}
