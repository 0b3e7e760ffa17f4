# Reads the left side of a formula: a column, an expression or Surv().

read_left_side <- function(left, asked, env) {
  while (function_name(left) %in% c("I", "(")) left <- left[[2]]
  if (function_name(left) == "Surv") {
    return(read_surv(left, asked, env))
  }
  asked <- with_column(asked, "outcome", left, env)
  name <- asked$keys$outcome
  if (is.data.frame(asked$data) && inherits(asked$data[[name]], "Surv")) {
    return(read_surv_object(asked$data[[name]], name, asked))
  }
  asked
}

# Sets `key` to the column that the expression names, or to a new one that is named after it.
with_column <- function(asked, key, expression, env) {
  if (!is.null(asked$keys[[key]])) {
    refuse("The left side of the formula and `", key, "` both name a column. Keep one.")
  }
  if (is.name(expression)) {
    asked$keys[[key]] <- as.character(expression)
    return(asked)
  }
  name <- code_of(expression)
  if (!is.data.frame(asked$data)) {
    refuse(name, " cannot be computed from a file. Read the file into a data frame first.")
  }
  sources <- intersect(all.vars(expression), names(asked$data))
  values <- computed(expression, asked$data, sources, env)
  if (name %in% names(asked$data)) name <- paste0("(", name, ")")
  asked$data[[name]] <- values
  asked$keys[[key]] <- name
  asked$sources <- union(asked$sources, sources)
  asked
}

computed <- function(expression, data, sources, env) {
  code <- code_of(expression)
  columns <- lapply(data[sources], without_user_missing)
  values <- tryCatch(eval(expression, columns, env), error = function(error) {
    refuse(code, " cannot be computed: ", conditionMessage(error), ".")
  })
  if (NROW(values) != nrow(data) || (NCOL(values) != 1 && !inherits(values, "Surv"))) {
    refuse(code, " must give one value for each of the ", nrow(data), " rows. Correct it.")
  }
  refuse_absent_levels(expression, columns)
  words <- all.names(expression)
  if ("%in%" %in% words && !"is.na" %in% words) {
    gaps <- sum(Reduce(`|`, lapply(columns, is.na), FALSE) & !is.na(values))
    if (gaps > 0) {
      caution(code, " gives a value in ", gaps, " rows that have an NA, which %in% takes for no.")
    }
  }
  # Arithmetic keeps a column's labels, which would misname the result.
  attr(values, "label") <- if (inherits(values, "difftime")) paste0(code, " (", units(values), ")")
  attr(values, "labels") <- attr(values, "na_values") <- attr(values, "na_range") <- NULL
  if (inherits(values, "haven_labelled")) unclass(values) else values
}

# With a slip in the level, ae != "yes" would be true of every patient.
refuse_absent_levels <- function(expression, columns) {
  parts <- if (is.call(expression)) as.list(expression)[-1]
  parts <- parts[vapply(parts, code_of, "") != ""]
  for (part in parts) refuse_absent_levels(part, columns)
  if (!function_name(expression) %in% c("==", "!=", "%in%")) {
    return()
  }
  name <- as.character(Find(is.name, parts))
  column <- if (length(name) == 1) columns[[name]]
  named <- unlist(lapply(parts, function(part) Filter(is.character, as.list(part))))
  if (length(named) > 0 && (is.character(column) || is.factor(column))) {
    known <- if (is.factor(column)) levels(column) else sort(unique(as.vector(unclass(column))))
    if (!any(named %in% known)) {
      refuse(
        code_of(expression), " names no level of ", name, ", which has ",
        toString(dQuote(known, FALSE), width = 200), ". Correct it. If no patient has that level, ",
        "make the column a factor that lists it."
      )
    }
  }
}

read_surv <- function(left, asked, env) {
  signature <- function(time, time2, event, type, origin) NULL
  parts <- tryCatch(as.list(match.call(signature, left))[-1], error = function(error) list())
  if (is.null(parts[["time"]])) refuse(code_of(left), " cannot be read. Write Surv(time, status).")
  type <- if (is.null(parts[["type"]])) "right" else eval(parts[["type"]], env)
  statuses <- parts[intersect(c("time2", "event"), names(parts))]
  if (length(statuses) > 1 || !type %in% c("right", "mstate") || !is.null(parts[["origin"]])) {
    refuse_censoring_of(code_of(left))
  }
  asked <- with_column(asked, "time", parts[["time"]], env)
  if (length(statuses) == 0) {
    return(asked)
  }
  if (!is.null(asked$keys[["censored"]])) {
    refuse("Surv() and `censored` both give the status. Keep one.")
  }
  status <- statuses[[1]]
  while (function_name(status) %in% c("I", "(")) status <- status[[2]]
  asked <- with_column(asked, "event", status, env)
  name <- asked$keys$event
  if (!is.data.frame(asked$data) || !name %in% names(asked$data)) {
    return(asked)
  }
  sources <- intersect(all.vars(status), names(asked$data))
  if (type == "mstate") asked$data[[name]] <- as.factor(asked$data[[name]])
  if (function_name(status) %in% c("factor", "as.factor", "as_factor") && is.name(status[[2]])) {
    asked$data[[sources[1]]] <- asked$data[[name]] # the claim then names the column and its level
    name <- sources[1]
  }
  with_status(asked, name, sources)
}

# The calls that made the object are lost, so any column that equals its status may be the source.
read_surv_object <- function(times, name, asked) {
  if (!attr(times, "type") %in% c("right", "mright")) refuse_censoring_of(name)
  states <- attr(times, "states")
  status <- unclass(times)[, 2]
  same <- Filter(function(column) {
    is.atomic(column) && isTRUE(all.equal(as.vector(unclass(column) == 1), status == 1))
  }, asked$data)
  if (!is.null(states)) {
    status <- factor(status, 0:length(states), make.unique(c("censored", states)))
  }
  parts <- paste(c("time of", "status of"), name)
  asked$data[parts] <- list(unclass(times)[, 1], status)
  asked$data[[name]] <- asked$keys$outcome <- NULL
  asked <- with_column(asked, "time", as.name(parts[1]))
  with_status(with_column(asked, "event", as.name(parts[2])), parts[2], names(same))
}

# Python puts the keys that suit the status in place of `event`.
with_status <- function(asked, name, sources) {
  asked$keys$event <- NULL
  asked$status <- list(
    column = as_utf8(name), sources = as.list(as_utf8(sources)),
    factor = is.factor(asked$data[[name]])
  )
  asked
}

refuse_censoring_of <- function(code) {
  refuse(
    code, " is not a right-censored time from 0. Late entry, counting processes, and left or ",
    "interval censoring are not supported. Write Surv(time, status), with one row per patient."
  )
}
