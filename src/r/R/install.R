#' Install the Python side
#'
#' `install_superlevel()` makes a Python environment for this package alone, and installs the Python
#' package in it, with all that this needs. Run it once, and again after each upgrade: the two
#' packages must have the same version.
#'
#' The environment lies in `tools::R_user_dir("superlevel")`, and deleting that folder removes it.
#' It is used unless Python is already running or `RETICULATE_PYTHON` names another. Loading this
#' package never starts Python.
#'
#' @param source The folder of a checkout of superlevel, a wheel, or the URL of a git repository.
#'   A URL may end in `@` and a tag.
#' @param python The Python to make the environment from. It must be 3.11 or later, and have a
#'   shared library. By default it is the first such on the `PATH`.
#' @return `install_superlevel()` returns the path of the environment's Python, invisibly.
#'   `superlevel_available()` starts Python, and returns whether it has the right package.
#' @examples
#' superlevel_available()
#' \dontrun{
#' install_superlevel("path/to/the/checkout")
#' }
#' @export
install_superlevel <- function(source, python = NULL) {
  wanted <- requirement(source)
  own <- python_in(own_environment())
  if (!is.null(python) || !is_suitable(own)) {
    python <- suitable_python(python)
    message("Making a Python environment in ", own_environment())
    run_python(python, "-m", "venv", "--clear", own_environment())
  }
  message("Installing superlevel and what it needs. This takes a minute or two.")
  pip <- c("-m", "pip", "install", "--quiet", "--disable-pip-version-check", wanted)
  run_python(own, pip)
  run_python(own, pip, "--force-reinstall", "--no-deps") # or pip keeps a build of the same version
  script <- "from importlib.metadata import version; print(version('superlevel'))"
  theirs <- utils::tail(run_python(own, "-I", "-c", script), 1)
  ours <- unname(getNamespaceVersion("superlevel"))
  if (theirs != ours) {
    refuse(
      source, " has version ", theirs, ", but this R package has ", ours, ". Run ",
      "install_superlevel() on that version, or install the R package from its src/r.",
      class = "superlevel_setup_error"
    )
  }
  message("Done. The first selection compiles for about half a minute; later ones do not.")
  if (nzchar(Sys.getenv("RETICULATE_PYTHON")) || reticulate::py_available()) {
    message("To use this environment, restart R without RETICULATE_PYTHON.")
  }
  invisible(own)
}

#' @rdname install_superlevel
#' @export
superlevel_available <- function() {
  tryCatch(!is.null(bridge()), superlevel_setup_error = function(error) FALSE)
}

own_environment <- function() {
  file.path(tools::R_user_dir("superlevel"), "python")
}

python_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# How pip names the package at `source`, with the readers of all formats.
requirement <- function(source) {
  if (missing(source) || !is_text(source)) {
    refuse("`source` must be the path of a checkout of superlevel, or its git URL.")
  }
  source <- sub("^(git@[^:/]+):", "ssh://\\1/", source)
  if (grepl("^[a-z+]+://", source)) {
    url <- sub("^file:///", "file://localhost/", sub("^git\\+", "", source)) # pip needs a host
    return(paste0("superlevel[files] @ git+", url))
  }
  wheel <- endsWith(source, ".whl") && file.exists(source)
  if (!wheel && !dir.exists(file.path(source, "src", "superlevel"))) {
    refuse(source, " is not a checkout of superlevel. Pass the folder that has its pyproject.toml.")
  }
  paste0(normalizePath(source), "[files]")
}

suitable_python <- function(python) {
  names <- c("python3", "python", paste0("python3.", 14:11), "/usr/bin/python3")
  found <- Find(is_suitable, if (is.null(python)) Sys.which(names) else Sys.which(python))
  if (is.null(found)) {
    refuse(
      if (is.null(python)) "No Python on the PATH is" else paste(python, "is not"),
      " 3.11 or later, with a shared library and pip. Install one, as reticulate's ",
      "install_python(\"3.11:latest\") does, and pass it to install_superlevel() as `python`.",
      class = "superlevel_setup_error"
    )
  }
  found
}

# reticulate embeds Python through its shared library, which not every build has.
is_suitable <- function(python) {
  script <- paste(
    "import ensurepip, glob, os, sys, sysconfig; get = sysconfig.get_config_var;",
    "shared = glob.glob(os.path.join(get('LIBDIR') or '', '**', 'libpython3.%d*.[sd][oy]*'",
    "% sys.version_info[1])) or get('Py_ENABLE_SHARED') or get('PYTHONFRAMEWORK');",
    "sys.exit(sys.version_info < (3, 11) or not (shared or os.name == 'nt'))"
  )
  file.exists(python) && tryCatch(
    is.character(run_python(python, "-c", script)),
    superlevel_setup_error = function(error) FALSE
  )
}

# R puts the system's libraries first, so a Python from pyenv would load the system's libpython.
run_python <- function(python, ...) {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  folders <- paste(grep("^/usr/lib", folders, value = TRUE, invert = TRUE), collapse = ":")
  printed <- with_variables(c(LD_LIBRARY_PATH = folders), suppressWarnings(
    system2(python, shQuote(c(...)), stdout = TRUE, stderr = TRUE)
  ))
  if (!is.null(attr(printed, "status"))) {
    refuse(
      "install_superlevel() failed at: ", paste(c(python, ...), collapse = " "), "\n",
      paste(utils::tail(printed, 8), collapse = "\n"),
      class = "superlevel_setup_error"
    )
  }
  printed
}
