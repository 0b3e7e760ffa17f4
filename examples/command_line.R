# Calls superlevel from R with no Python bridge. The superlevel command must be on the PATH.
set.seed(1)
trial <- data.frame(dose = runif(500), weight = runif(500))
trial$response <- rbinom(500, 1, plogis(4 * (trial$dose + trial$weight - 1)))
file <- tempfile(fileext = ".csv")
write.csv(trial, file, row.names = FALSE)

printed <- system2("superlevel", stdout = TRUE, c(
  "select", shQuote(file), "--outcome", "response", "--tau", "0.5",
  "--increasing", "dose", "--increasing", "weight", "--json"
))
if (!is.null(attr(printed, "status"))) stop("superlevel failed; see its message above")

found <- jsonlite::fromJSON(printed)
cat(found$claim, "\n")
cat("selected", found$n_selected, "of", found$n, "rows\n")
