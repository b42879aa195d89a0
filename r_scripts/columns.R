# Widen the shared conversion to the marks and columns that only Python's users need to see.

# Columns that are lists cross too: times as POSIXct, and the rest as a stand-in, which Python refuses or leaves out.
table_part <- local({
  of_atomic_columns <- table_part
  as_atomic <- function(column) {
    if (inherits(column, "POSIXlt")) return(as.POSIXct(column))
    if (is.atomic(column)) column else structure(logical(NROW(column)), class = "list")
  }
  function(table, ...) {
    columns <- lapply(unclass(table), as_atomic)
    attributes(columns) <- attributes(table)
    of_atomic_columns(if (all(vapply(unclass(table), is.atomic, logical(1)))) table else columns, ...)
  }
})

# An lpp keeps units and POSIXlt as objects: one for each point, or the whole vector for every point.
column_of_objects <- function(objects, name) {
  if (length(objects) == 0 || !all(vapply(objects, inherits, logical(1), c("units", "POSIXlt")))) return(NULL)
  objects <- lapply(objects, function(each) if (inherits(each, "POSIXlt")) as.POSIXct(each) else each)
  first <- objects[[1]]
  if (all(lengths(objects) == 1) && length(unique(lapply(objects, attr, "units"))) == 1) {
    column <- vapply(objects, as.double, numeric(1), USE.NAMES = FALSE)
    attributes(column) <- attributes(unname(first))
    return(column)
  }
  if (length(first) != length(objects) || !all(vapply(objects, identical, logical(1), first))) return(NULL)
  warning(
    "spatstat holds the mark '", name, "' as one object, which does not follow the points if they are reordered; ",
    "it is read in its original order",
    call. = FALSE
  )
  first
}

lpp_columns <- local({
  of_plain_marks <- lpp_columns
  function(points) {
    # A hyperframe's own accessors fail on POSIXlt.
    stored <- unclass(points$data)
    objects <- c(lapply(stored$hypercolumns, as.list), lapply(stored$hyperatoms, function(atom) {
      rep(list(atom), stored$ncases)
    }))
    restored <- Map(column_of_objects, objects, names(objects))
    if (length(restored) == 0 || any(vapply(restored, is.null, logical(1)))) return(of_plain_marks(points))
    columns <- list2DF(c(as.list(stored$df), restored)[stored$vname])
    is_place <- names(columns) %in% c("x", "y", "seg", "tp")
    list(places = columns[is_place], marks = columns[!is_place])
  }
})
