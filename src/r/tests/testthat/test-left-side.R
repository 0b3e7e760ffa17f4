test_that("the claim names an expression as it was written", {
  attr(trial$y, "label") <- "Cured"
  found <- select_subgroup(I(1 - y) ~ decreasing(x), trial, 0.4, target = "below")
  expect_match(found$claim, "probability of 1 - y is at most", fixed = TRUE)
  expect_false(grepl("Cured", found$saved))
  expect_identical(found$selected_rows, fit$selected_rows)
})

test_that("an expression hides no column from the checks", {
  expect_refused(rows_with(formula = y > 0 ~ increasing(x), options = list(where = c(y = 1))),
                 "voids the guarantee")
  expect_refused(rows_with(formula = y > 0 ~ increasing(x), options = c(missing = 9)), "too late")
  expect_caution(rows_with(y = c(NA, trial$y[-1]), formula = y %in% 1 ~ increasing(x)), "%in%")
  names(followed)[2] <- "time"
  for (formula in c(time ~ increasing(x), log(time) ~ increasing(x), time > 99 ~ increasing(x))) {
    expect_refused(select_subgroup(formula, followed, 0.6), "Surv(time, status)")
  }
  expect_refused(rows_with(formula = cbind(y, 1 - y) ~ increasing(x)), "one value for each")
})

test_that("a slip in a level is not taken for a level that nobody has", {
  ae <- c("Yes", "No")[trial$y + 1]
  expect_refused(rows_with(ae = ae, formula = ae != "yes" & x > 0 ~ increasing(x)), "no level")
  expect_refused(rows_with(ae = ae, formula = !ae %in% c("Y", "y") ~ increasing(x)), "no level")
  expect_identical(rows_with(ae = ae, formula = ae != "Yes" ~ increasing(x)), fit$selected_rows)
  both <- cbind(trial$y, 0)
  expect_identical(rows_with(formula = both[, 1] ~ increasing(x)), fit$selected_rows)
})

survive <- function(left, ..., options = list(), data = followed) {
  formula <- eval(bquote(.(substitute(left)) ~ increasing(x)))
  data <- replace(data, names(list(...)), list(...))
  do.call(select_subgroup, c(list(formula, data, 0.6, at = 200), options))$selected_rows
}
died <- followed$status == 1
expected <- select_subgroup(
  data = followed, tau = 0.6, at = 200, time = "days", event = "status", increasing = "x"
)$selected_rows

test_that("each coding of a status gives the same patients", {
  expect_gt(length(expected), 100)
  expect_no_warning <- function(code) expect_warning(expect_identical(code, expected), NA)
  expect_no_warning(survive(Surv(days, status)))
  expect_no_warning(survive(survival::Surv(event = s, time = days), s = died + 1))
  expect_no_warning(survive(Surv(days, s), s = died))
  expect_no_warning(survive(Surv(days, s), s = factor(died, labels = c("Alive", "Dead"))))
  expect_no_warning(survive(Surv(days, s != "Alive"), s = c("Alive", "Dead")[died + 1]))
  expect_no_warning(survive(Surv(days, CNSR == 0), CNSR = rep(1:2, 200) * !died))
  expect_no_warning(survive(Surv(days, 1 - CNSR), CNSR = 1 - died))
  expect_no_warning(survive(Surv(days, !censored), censored = !died))
  expect_no_warning(survive(Surv(days, CNSR == 0 & x > 0), CNSR = 1 - died))
  expect_no_warning(survive(Surv(days, !is.na(on)), on = ifelse(died, Sys.Date(), NA)))
  expect_no_warning(survive(Surv(days, censor), censor = 0 + died, options = c(event_level = 1)))
  skip_if_not_installed("survival")
  expect_no_warning(survive(made, made = survival::Surv(followed$days, died)))
})

test_that("a status from several columns can be repeated for the report", {
  followed$CNSR <- 1 - died
  found <- select_subgroup(Surv(days, CNSR == 0 & x > 0) ~ increasing(x), followed, 0.6, at = 200)
  expect_silent(report_of(found))
})

test_that("a status that reads as censored never passes in silence", {
  flag <- 1 - died
  expect_refused(survive(Surv(days, CNSR), CNSR = flag), "CNSR == 0")
  expect_refused(survive(Surv(days, CNSR == 1), CNSR = flag), "CNSR == 0")
  expect_refused(survive(Surv(days, CNSR > 0 & x > 0), CNSR = flag), "CNSR == 0")
  expect_refused(survive(Surv(days, factor(CNSR)), CNSR = flag), "CNSR == 0")
  expect_refused(survive(Surv(days, censored), censored = !died), "no event")
  words <- c("Living", "Dead")[died + 1]
  expect_refused(survive(Surv(days, s), s = factor(words)), "alive or censored")
  expect_refused(survive(Surv(days, s == "Living"), s = words), "alive or censored")
  cautions <- capture_warnings(survive(Surv(days, status == 0)))
  expect_match(cautions, "status = 0 as the event", all = FALSE)
  cautions <- capture_warnings(survive(Surv(days, s == 1), s = died + 1))
  expect_match(cautions, "s = 1 as the event", all = FALSE)
  skip_if_not_installed("haven")
  coded <- haven::labelled(flag + 1, c(Dead = 1, Alive = 2))
  expect_refused(survive(Surv(days, s), s = coded), "alive or censored")
  skip_if_not_installed("survival")
  made <- survival::Surv(followed$days, flag)
  expect_refused(survive(made, made = made, CNSR = flag), "CNSR == 0")
})

test_that("a factor's later levels compete", {
  codes <- died * rep(c(1, 1, 1, 2), 100)
  fate <- factor(codes, labels = c("withdrew", "relapse", "death"))
  expected <- survive(Surv(days, s), s = codes, options = list(cause = 1, target = "below"))
  options <- list(cause = "relapse", target = "below")
  expect_identical(survive(Surv(days, s), s = fate, options = options), expected)
  expect_refused(survive(Surv(days, s), s = fate), "cause = LEVEL")
  expect_refused(survive(Surv(days, s), s = relevel(fate, "relapse"), options = options), "relevel")
  skip_if_not_installed("survival")
  made <- survival::Surv(followed$days, fate)
  expect_identical(survive(made, made = made, options = options), expected)
})

test_that("other kinds of censoring are refused", {
  expect_refused(survive(Surv(x, days, status)), "Late entry")
  expect_refused(survive(Surv(x, days, type = "interval2")), "interval")
  expect_refused(survive(Surv(days, status, type = "left")), "left")
  expect_refused(survive(Surv(days, status, origin = 1)), "from 0")
  skip_if_not_installed("survival")
  expect_refused(survive(s, s = with(followed, survival::Surv(0 * x, days, status))), "Late entry")
})
