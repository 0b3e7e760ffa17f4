# The functions of the package ISS, under its names, over superlevel.compat.

p_value_methods <- c(
  "sub-Gaussian-normalmixture", "sub-Gaussian", "Gaussian", "classification", "quantile"
)

#' Isotonic subgroup selection, as in the package ISS
#'
#' This and the functions in [get_p_value()], [dag_test_ISS()] and [get_DAG()] have the names,
#' arguments and defaults of the package ISS 1.0.0, so that a script for it runs after changing its
#' `library()` line. They were written from its manual and its outputs.
#'
#' They keep its conventions: the mean rises with every column, distances are not scaled, and tied
#' rows are taken in order. That order breaks the guarantee if the rows are sorted by outcome, and
#' there is a warning where it shows. Prefer [select_subgroup()] for new work.
#'
#' The Gaussian test is a corrected one, so its p-values differ. The two `"split"` procedures follow
#' [set.seed()], but do not draw the same split as that package.
#'
#' @param X A numeric matrix of covariates, with a row for each patient.
#' @param y The responses.
#' @param tau The threshold.
#' @param alpha The greatest chance of any wrong selection.
#' @param m Only the first `m` rows are tested, though all serve as evidence.
#' @param p_value The test at each point. `"classification"` suits responses between 0 and 1.
#' @param sigma2 The variance parameter, which the two sub-Gaussian tests need.
#' @param rho Tunes the normal mixture.
#' @param FWER_control The multiple testing procedure.
#' @param minimal Return only the selected rows that have no other below them.
#' @param split_proportion The share of the rows that the `"split"` procedures order the tests by.
#' @param eta For `"split oracle"`, the true mean, as a function of one row.
#' @param theta The quantile that `"quantile"` tests.
#' @return The selected rows of `X`, as a matrix with their names.
#' @examplesIf superlevel_available()
#' set.seed(1)
#' X <- cbind(age = runif(500), dose = runif(500))
#' y <- rbinom(500, 1, rowMeans(X))
#' ISS(X, y, tau = 0.4, p_value = "classification", minimal = TRUE)
#' @export
ISS <- function(X, y, tau, alpha = 0.05, m = nrow(X),
                p_value = c(
                  "sub-Gaussian-normalmixture", "sub-Gaussian", "Gaussian", "classification",
                  "quantile"
                ),
                sigma2, rho = 1 / 2,
                FWER_control = c("ISS", "Holm", "MG all", "MG any", "split", "split oracle"),
                minimal = FALSE, split_proportion = 1 / 2, eta = NA, theta = 1 / 2) {
  X <- as_matrix(X, "X")
  control <- one_of(FWER_control, eval(formals(ISS)$FWER_control), "FWER_control")
  method <- one_of(p_value, p_value_methods, "p_value")
  if (control == "split oracle" && !is.function(eta)) {
    refuse("FWER_control = \"split oracle\" needs `eta`, the true mean, as a function. Pass it.")
  }
  found <- in_compat(
    "ISS",
    arrays = list(
      X = X, y = y,
      eta = if (control == "split oracle") apply(utils::head(X, m), 1, eta)
    ),
    tau = tau, alpha = alpha, m = m, p_value = method, sigma2 = variance_for(method, sigma2),
    rho = rho, FWER_control = control, minimal = minimal, split_proportion = split_proportion,
    theta = theta, rng = if (startsWith(control, "split")) sample.int(.Machine$integer.max, 1)
  )
  rows_of(X, found)
}

#' The p-value at one point, as in the package ISS
#'
#' Each tests whether the mean at `x0` is below `tau`, from the rows at or below `x0`.
#' `get_p_value()` chooses the test by its name.
#'
#' @inheritParams ISS
#' @param p_value_method The test, as `p_value` in [ISS()].
#' @param x0 The point, with a value for each column of `X`.
#' @return One p-value.
#' @examplesIf superlevel_available()
#' set.seed(1)
#' X <- matrix(runif(200), ncol = 2)
#' y <- rowSums(X) + rnorm(100, sd = 0.5)
#' get_p_value("quantile", X, y, x0 = c(1, 1), tau = 0.8)
#' get_p_subGaussian(X, y, c(1, 1), sigma2 = 0.25, tau = 0.8)
#' get_p_subGaussian_NM(X, y, c(1, 1), sigma2 = 0.25, tau = 0.8)
#' get_p_Gaussian(X, y, c(1, 1), tau = 0.8)
#' get_p_classification(X, y > 1, c(1, 1), tau = 0.5)
#' @export
get_p_value <- function(p_value_method = c(
                          "sub-Gaussian-normalmixture", "sub-Gaussian", "Gaussian",
                          "classification", "quantile"
                        ),
                        X, y, x0, tau, sigma2, rho = 1 / 2, theta = 1 / 2) {
  method <- one_of(p_value_method, p_value_methods, "p_value_method")
  from_bytes(in_compat(
    "get_p_value", arrays = list(X = as_matrix(X, "X"), y = y, x0 = unlist(x0)),
    p_value_method = method, tau = tau, sigma2 = variance_for(method, sigma2), rho = rho,
    theta = theta
  ))
}

#' @rdname get_p_value
#' @export
get_p_classification <- function(X, y, x0, tau) {
  get_p_value("classification", X, y, x0, tau)
}

#' @rdname get_p_value
#' @export
get_p_Gaussian <- function(X, y, x0, tau) {
  get_p_value("Gaussian", X, y, x0, tau)
}

#' @rdname get_p_value
#' @export
get_p_subGaussian <- function(X, y, x0, sigma2, tau) {
  get_p_value("sub-Gaussian", X, y, x0, tau, sigma2)
}

#' @rdname get_p_value
#' @export
get_p_subGaussian_NM <- function(X, y, x0, sigma2, tau, rho = 0.5) {
  get_p_value("sub-Gaussian-normalmixture", X, y, x0, tau, sigma2, rho)
}

#' Multiple testing on ordered points, as in the package ISS
#'
#' `dag_test_ISS()` passes the level down a forest on the points, and `dag_test_MG()` down their
#' whole graph, as Meijer and Goeman do. `dag_test_Holm()` applies Holm's procedure, and then
#' rejects every point above a rejected one. `dag_test_FS()` tests in a fixed sequence, up to the
#' first failure.
#'
#' @inheritParams ISS
#' @param X0 A numeric matrix, with a row for each point.
#' @param p The p-value of each point.
#' @param version Whether a point is tested once all its parents are rejected, or once any is.
#' @param leaf_weights A weight for each of the leaves that [get_DAG()] lists. By default they are
#'   equal.
#' @param sparse Use the forest, and not the whole graph.
#' @param p_order Numbers whose order is that of the tests.
#' @param decreasing Start from the largest of `p_order`.
#' @return A logical vector that marks the rejected points.
#' @examplesIf superlevel_available()
#' points <- cbind(c(1, 2, 3, 3), c(1, 3, 2, 3))
#' p <- c(0.3, 0.02, 0.04, 0.001)
#' dag_test_ISS(points, p, alpha = 0.05)
#' dag_test_MG(points, p, alpha = 0.05, version = "any")
#' dag_test_Holm(points, p, alpha = 0.05)
#' dag_test_FS(rowSums(points), p, alpha = 0.05, decreasing = TRUE)
#' @export
dag_test_ISS <- function(X0, p, alpha) {
  rejections("dag_test_ISS", list(X0 = as_matrix(X0, "X0")), p, alpha = alpha)
}

#' @rdname dag_test_ISS
#' @export
dag_test_MG <- function(X0, p, alpha, version = c("all", "any"), leaf_weights, sparse = FALSE) {
  arrays <- list(X0 = as_matrix(X0, "X0"), leaf_weights = if (!missing(leaf_weights)) leaf_weights)
  version <- one_of(version, c("all", "any"), "version")
  rejections("dag_test_MG", arrays, p, alpha = alpha, version = version, sparse = sparse)
}

#' @rdname dag_test_ISS
#' @export
dag_test_Holm <- function(X0, p, alpha) {
  X0 <- as_matrix(X0, "X0")
  stats::setNames(rejections("dag_test_Holm", list(X0 = X0), p, alpha = alpha), rownames(X0))
}

#' @rdname dag_test_ISS
#' @export
dag_test_FS <- function(p_order, p, alpha, decreasing = FALSE) {
  rejections("dag_test_FS", list(p_order = p_order), p, alpha = alpha, decreasing = decreasing)
}

#' The order on a set of points, as in the package ISS
#'
#' One point is below another if none of its coordinates is larger. `get_DAG()` describes that
#' order, and `get_boundary_points()` keeps the distinct rows that have no other below them.
#'
#' @param X0,X A numeric matrix, with a row for each point.
#' @param sparse Describe the forest, in which a point has at most one parent.
#' @param twoway Also list the `roots`, `children` and `descendants`.
#' @return `get_DAG()` returns a list of row numbers: each row's `ancestors` and `parents`, the
#'   `leaves`, and a `topological_ordering` that starts from those. `get_boundary_points()` returns
#'   rows of `X`.
#' @examplesIf superlevel_available()
#' points <- cbind(c(1, 2, 3, 3), c(4, 3, 2, 3))
#' get_DAG(points)$parents
#' get_boundary_points(points)
#' @export
get_DAG <- function(X0, sparse = FALSE, twoway = FALSE) {
  graph <- in_compat("get_DAG", list(X0 = as_matrix(X0, "X0")), sparse = sparse, twoway = twoway)
  graph <- rapply(graph, function(rows) as.integer(from_bytes(rows)), how = "list")
  for (name in c("ancestors", "parents")) graph[[name]] <- lapply(graph[[name]], as.numeric)
  graph
}

#' @rdname get_DAG
#' @export
get_boundary_points <- function(X) {
  points <- as_matrix(X, "X")
  if (nrow(points) == 0) {
    return(X)
  }
  found <- in_compat("get_boundary_points", list(X = points))
  if (is.data.frame(X)) X[positions_of(points, found), , drop = FALSE] else rows_of(points, found)
}
