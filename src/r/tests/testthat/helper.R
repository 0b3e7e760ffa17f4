set.seed(1)
trial <- data.frame(
  x = round(runif(400, 1, 10), 2), z = round(rnorm(400), 2),
  group = sample(c("a", "b"), 400, replace = TRUE),
  arm = sample(c("placebo", "low", "high"), 400, replace = TRUE)
)
trial$y <- rbinom(400, 1, plogis(trial$x - 4))
trial$change <- trial$x / 2 + trial$z + trial$x * (trial$arm != "placebo") + rnorm(400)

lives <- ceiling(rexp(400, 1 / (30 * trial$x^2)))
ends <- sample(100:2000, 400)
followed <- data.frame(x = trial$x, days = pmin(lives, ends), status = as.integer(lives <= ends))

fit <- select_subgroup(y ~ increasing(x), trial, tau = 0.6)

expect_refused <- function(code, message) {
  testthat::expect_error(code, message, fixed = TRUE, class = "superlevel_input_error")
}

expect_caution <- function(code, message) {
  testthat::expect_warning(code, message, fixed = TRUE, class = "superlevel_warning")
}

report_of <- function(found) {
  readLines(write_report(found, tempfile(fileext = ".html")), warn = FALSE, encoding = "UTF-8")
}

# The rows that are selected once some columns of the trial are replaced.
rows_with <- function(..., formula = y ~ increasing(x), options = list()) {
  data <- trial
  data[names(list(...))] <- list(...)
  do.call(select_subgroup, c(list(formula, data, 0.6), options))$selected_rows
}
