#' Set up the Python side
#'
#' Makes a virtual environment and installs the Python package `spatstat_bridge` into it. The default
#' environment is found again in later sessions, unless `RETICULATE_PYTHON` names another Python.
#'
#' @param from The project's folder, a wheel or a git URL. The project is not on PyPI.
#' @param environment The folder of the environment.
#' @param python A Python of version 3.11 or later.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' install_spatstat_bridge("~/spatstat_bridge")
#' }
#' @export
install_spatstat_bridge <- function(from, environment = NULL, python = Sys.which("python3")) {
  if (missing(from) || !is.character(from) || length(from) != 1) {
    stop("give the project's folder, wheel or git URL as 'from'", call. = FALSE)
  }
  requirement <- pip_requirement(from)
  if (!nzchar(python)) stop("python3 is not on the PATH; give a Python 3.11 or later as 'python'", call. = FALSE)
  environment <- path.expand(if (is.null(environment)) default_environment() else environment)
  interpreter <- interpreter_in(environment)
  run_program <- function(program, ...) {
    if (system2(program, shQuote(c(...)), env = own_library_path()) != 0) {
      stop("this failed, for the reason above: ", paste(c(program, ...), collapse = " "), call. = FALSE)
    }
  }
  if (file.exists(interpreter)) {
    # pip would keep an installed copy of the same version number.
    run_program(interpreter, "-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps", requirement)
  } else {
    run_program(python, "-m", "venv", environment)
  }
  run_program(interpreter, "-m", "pip", "install", "--quiet", with_geo_extra(requirement))
  if (environment != default_environment()) message("To use it, set RETICULATE_PYTHON to ", interpreter)
  if (reticulate::py_available()) message("Python is already running, so restart R to use it.")
  invisible(interpreter)
}

pip_requirement <- function(from) {
  if (file.exists(from)) return(normalizePath(from))
  if (grepl("^git\\+", from)) return(from)
  if (grepl("^(https?|ssh|file|git)://", from)) return(paste0("git+", from))
  if (grepl("^[^/@]+@[^/:]+:", from)) return(paste0("git+ssh://", sub(":", "/", from, fixed = TRUE)))
  stop("'", from, "' is neither a path that exists nor a git URL; the project is not on PyPI", call. = FALSE)
}

# Reading files and sf objects needs it.
with_geo_extra <- function(requirement) {
  if (startsWith(requirement, "git+")) paste("spatstat-bridge[geo] @", requirement) else paste0(requirement, "[geo]")
}

# R puts the system's library folders first, which makes any other Python load the system's libpython.
own_library_path <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  if (length(folders) == 0) return(character(0))
  kept <- folders[nzchar(folders) & !grepl("^(/usr)?/lib(64)?(/[^/]*-linux-[^/]*)?/?$", folders)]
  paste0("LD_LIBRARY_PATH=", shQuote(paste(kept, collapse = ":")))
}
