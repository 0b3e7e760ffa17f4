points <- as.matrix(trial[1:80, c("x", "z")])
points[, "z"] <- round(points[, "z"])
points[, "x"] <- round(points[, "x"])
responses <- trial$y[1:80]

test_that("ISS returns the rows that the native call selects, with their names", {
  rows <- select_subgroup(y ~ increasing(x) + increasing(z), data.frame(points, y = responses), 0.5,
                          scale = "none", ties = "index")$selected_rows
  expect_gt(anyDuplicated(points[rows, ]), 0)
  whole <- `storage.mode<-`(unname(points), "integer")
  for (x in list(points, whole, `rownames<-`(points, NULL))) {
    expect_identical(ISS(x, responses == 1, 0.5, p_value = "class"), x[rows, ])
    expect_identical(ISS(x, responses, 0.999, p_value = "class"), x[0, ])
  }
  expect_identical(
    ISS(points, responses, 0.5, p_value = "class", minimal = TRUE),
    get_boundary_points(points[rows, ])
  )
})

test_that("the split procedures follow set.seed", {
  split <- function(seed, ...) {
    set.seed(seed)
    ISS(points, responses, 0.3, p_value = "class", ...)
  }
  expect_identical(split(1, FWER_control = "split"), split(1, FWER_control = "split"))
  expect_gt(nrow(split(1, FWER_control = "split oracle", eta = sum, m = 50)), 0)
  expect_identical(nrow(split(1, FWER_control = "split oracle", eta = function(x) -sum(x))), 0L)
})

test_that("the companions return R's types", {
  few <- rbind(a = c(1, 1), b = c(2, 3), c = c(3, 2), d = c(3, 3))
  p <- c(0.3, 0.01, 0.2, 0.001)
  rejected <- c(a = FALSE, b = TRUE, c = FALSE, d = TRUE)
  expect_identical(dag_test_Holm(few, p, 0.05), rejected)
  expect_identical(dag_test_MG(few, p, 0.05), unname(rejected))
  expect_identical(dag_test_ISS(few, p, 0.05), unname(rejected))
  expect_identical(dag_test_FS(few[, 2], p, 0.05, decreasing = TRUE), unname(rejected))
  expect_identical(get_DAG(few)$parents, list(c(2, 3), 4, 4, numeric()))
  expect_identical(get_DAG(few, twoway = TRUE)$roots, 4L)
  expect_identical(get_boundary_points(few[-1, ]), few[2:3, ])
  expect_identical(
    get_p_subGaussian_NM(points, responses, c(9, 1), 0.25, 0.5),
    get_p_value(X = points, y = responses, x0 = c(9, 1), tau = 0.5, sigma2 = 0.25)
  )
  expect_lt(get_p_classification(points, responses, c(9, 1), 0.5), 0.01)
})

test_that("an NA never passes for a value", {
  for (y in list(responses, responses == 1)) {
    expect_refused(ISS(points, replace(y, 4, NA), 0.5, p_value = "class"), "row 4")
  }
  expect_refused(ISS(replace(points, 85, NA), responses, 0.5, p_value = "class"), "row 5")
  expect_refused(ISS(points, replace(responses, 6, 2), 0.5, p_value = "class"), "row 6")
  expect_refused(ISS(points, responses, 0.5, p_value = "class", minimal = NA), "minimal")
  expect_refused(ISS(points, factor(responses), 0.5, p_value = "class"), "only numbers")
  expect_refused(ISS(points, responses, 0.5), "sigma2")
  expect_refused(dag_test_FS(1:2, c(0.1, 2), 0.05), "row 2")
})

test_that("rows that are sorted by outcome draw a warning", {
  sorted <- order(-responses)
  expect_caution(ISS(points[sorted, ], responses[sorted], 0.5, p_value = "class"), "sorted")
})
