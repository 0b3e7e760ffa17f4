library(testthat)
library(superlevel)

# Whoever names a Python means the tests to run, so a fault there must not pass for a skip.
if (nzchar(Sys.getenv("RETICULATE_PYTHON")) || superlevel_available()) {
  test_check("superlevel")
} else {
  message("Skipped the tests: the Python package is not installed. See ?install_superlevel.")
}
