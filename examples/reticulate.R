# Calls superlevel from R. Set RETICULATE_PYTHON to the Python that has it installed.
library(reticulate)
sl <- import("superlevel", convert = FALSE)
compat <- import("superlevel.compat", convert = FALSE)

# Older versions of reticulate, such as Debian 12's, cannot convert NumPy 2 arrays.
# Lists cross over in every version.
rows <- function(X) lapply(seq_len(nrow(X)), function(i) as.list(X[i, ]))
values <- function(array) py_to_r(array$tolist())

set.seed(1)
X <- matrix(runif(1000), ncol = 2)
y <- rbinom(500, 1, plogis(8 * (rowMeans(X) - 0.5)))

# The functions of the ISS package, with its arguments.
rejected <- compat$ISS(rows(X), y, tau = 0.5, m = 500, p_value = "classification")
rejected <- do.call(rbind, values(rejected))
cat("compat rejects", NROW(rejected), "rows\n")

# The native interface takes named columns, and stays valid on tied, sorted rows.
trial <- data.frame(dose = X[, 1], weight = X[, 2])
found <- sl$iss(as.list(trial), y, tau = 0.5, scale = FALSE)
cat(py_to_r(found$claim), "\n")
cat("iss selects", sum(values(found$selected)), "rows\n")
print(values(found$lower$contains(list(dose = c(0.1, 0.95), weight = c(0.1, 0.95)))))
