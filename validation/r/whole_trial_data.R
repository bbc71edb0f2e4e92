# Part of the reference for a whole trial: from the raw files to the table that a step analyses.
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.

# ---- Cells (docs/files.md) ----

# Padding and case make no difference to a name, an id or a label.
whole_key <- function(text) toupper(trimws(text))

whole_table <- function(text) {
  table <- read.csv(text = text, colClasses = "character", na.strings = character(), check.names = FALSE)
  table[] <- lapply(table, whole_key)
  setNames(table, whole_key(names(table)))
}

whole_cells <- function(table, name) {
  if (!whole_key(name) %in% names(table)) stop("no column ", name)
  table[[whole_key(name)]]
}

# A column as numbers, as answers coded 0 and 1, or else as labels.
whole_values <- function(cells) {
  empty <- grepl("^(NA|\\.[A-Z]?)?$", cells)
  answers <- c(Y = 1, YES = 1, "TRUE" = 1, N = 0, NO = 0, "FALSE" = 0)
  if (all(empty | cells %in% names(answers))) return(unname(answers[cells]))
  numbers <- suppressWarnings(as.numeric(cells))
  if (all(empty | !is.na(numbers))) numbers else replace(cells, cells == "", NA)
}

# Dates as 02JAN2014, or in ISO form with any time.
whole_dates <- function(cells) {
  month <- match(substr(cells, 3, 5), toupper(month.abb))
  iso <- ifelse(is.na(month), substr(cells, 1, 10), paste(substr(cells, 6, 9), month, substr(cells, 1, 2), sep = "-"))
  dates <- as.Date(iso, format = "%Y-%m-%d")
  stopifnot(all(!is.na(dates) | cells == ""))
  dates
}

# Ruling 27: the sign of a - b, which is 0 where they agree to ten digits.
whole_compare <- function(a, b) {
  scale <- pmax(abs(a), abs(b), min(1, max(abs(a), na.rm = TRUE)))
  sign(a - b) * (abs(a - b) > 1e-10 * scale)
}

# ---- Columns (docs/data.md) ----

# The one row of a long file that `source` selects for each id. A subject with none gets empty cells.
whole_selected_rows <- function(long, source, id, ids) {
  wanted <- c(list(PARAMCD = source$parameter, AVISIT = source$visit), source$where)
  for (name in names(Filter(Negate(is.null), wanted))) {
    long <- long[whole_cells(long, name) == whole_key(wanted[[name]]), ]
  }
  if ("DTYPE" %in% names(long)) {
    if (is.null(source$derived) && any(long$DTYPE != "")) stop("derived rows need a rule")
    kept <- if (is.list(source$derived)) whole_key(unlist(source$derived))
    long <- long[long$DTYPE %in% c("", kept), ]
  }
  stopifnot(!anyDuplicated(whole_cells(long, id)))
  rows <- long[match(ids, whole_cells(long, id)), ]
  replace(rows, is.na(rows), "")
}

whole_arithmetic <- function(formula, rows) {
  columns <- sapply(model_variables(formula), function(name) whole_values(whole_cells(rows, name)), simplify = FALSE)
  eval(str2lang(formula), columns, baseenv())
}

# 1 for a responder and 0 for a non-responder, by a comparison or by two lists of values.
whole_response <- function(value, source) {
  if (is.list(source$responder)) {
    among <- function(listed) {
      same <- function(one) if (is.numeric(value)) whole_compare(value, one) == 0 else value == whole_key(one)
      Reduce(`|`, lapply(listed, same))
    }
    stopifnot(all(xor(among(source$responder), among(source$non_responder)), na.rm = TRUE))
    return(as.numeric(among(source$responder)))
  }
  parts <- regmatches(source$responder, regexec("^ *([<>]=?) *(.+)$", source$responder))[[1]]
  as.numeric(match.fun(parts[2])(whole_compare(value, as.numeric(parts[3])), 0))
}

# A column that the plan names: each subject's value, and the row that it came from.
whole_column <- function(plan, name, subjects, read_dataset) {
  source <- plan$columns[[name]]
  long <- !is.null(source$dataset)
  id <- plan$subjects$id
  rows <- subjects
  if (long) rows <- whole_selected_rows(read_dataset(source$dataset), source, id, whole_cells(subjects, id))
  value <- if (is.null(source$formula)) {
    whole_values(whole_cells(rows, whole_or(source$value, if (long) "AVAL" else name)))
  } else {
    whole_arithmetic(source$formula, rows)
  }
  if (!is.null(source$responder)) value <- whole_response(value, source)
  list(value = value, rows = rows, long = long)
}

# ---- Subjects ----

whole_endpoints <- function(plan) c(plan$short_term, list(plan$endpoint))

# The plan's section for each step, from the baseline on.
whole_sections <- function(plan) c(list(plan$baseline), plan$short_term)

whole_is_survival <- function(plan) plan$endpoint$type == "survival"

# The population's rows. Other arms are left out, unless the analysis is blind and cannot see them.
whole_population <- function(plan, table, blind) {
  subjects <- plan$subjects
  if (!is.null(subjects$population)) table <- table[whole_values(whole_cells(table, subjects$population)) %in% 1, ]
  if (!blind) table <- table[!whole_cells(table, subjects$arm) %in% whole_key(names(subjects$other_arms)), ]
  stopifnot(!anyDuplicated(whole_cells(table, subjects$id)))
  table
}

whole_arm_labels <- function(plan, subjects) {
  labels <- c(plan$subjects$experimental, plan$subjects$control)
  arm <- labels[match(whole_cells(subjects, plan$subjects$arm), whole_key(labels))]
  stopifnot(!anyNA(arm))
  arm
}

# The dates of an endpoint's assessments, if it has any. A long file has them in ADT, and so may a survival time.
whole_assessed <- function(plan, endpoint, column) {
  by_default <- (column$long || identical(endpoint$type, "survival")) && "ADT" %in% names(column$rows)
  name <- whole_or(endpoint$date, if (by_default) "ADT")
  if (!is.null(name)) whole_dates(whole_cells(column$rows, name))
}

# One row a subject, under the plan's names, and for each endpoint the dates of its assessments.
# A blind table has everyone in the experimental arm. `data` is a file, or a folder that holds adsl.csv.
whole_subject_table <- function(plan, files, data, blind) {
  in_folder <- !data %in% names(files)
  read_dataset <- function(name) {
    whole_table(files[[sub("^\\./", "", file.path(if (in_folder) data else dirname(data), paste0(name, ".csv")))]])
  }
  subjects <- whole_population(plan, if (in_folder) read_dataset("adsl") else whole_table(files[[data]]), blind)
  endpoints <- whole_endpoints(plan)
  models <- unlist(lapply(whole_sections(plan), `[`, c("model", "fallback", "follow_up")))
  used <- c(
    lapply(endpoints, `[[`, "column"), lapply(models, model_variables), plan$endpoint[c("censored", "event")],
    plan$estimator$strata
  )
  columns <- sapply(unique(unlist(used)), whole_column, plan = plan, subjects, read_dataset, simplify = FALSE)

  table <- data.frame(lapply(columns, `[[`, "value"), check.names = FALSE)
  table[[plan$subjects$id]] <- whole_cells(subjects, plan$subjects$id)
  table[[plan$subjects$arm]] <- if (blind) plan$subjects$experimental else whole_arm_labels(plan, subjects)
  if (is.null(plan$subjects$randomized)) return(list(table = table))
  table[[plan$subjects$randomized]] <- whole_dates(whole_cells(subjects, plan$subjects$randomized))
  outcome_rows <- columns[[plan$endpoint$column]]$rows
  list(
    table = table,
    assessed = lapply(endpoints, function(endpoint) whole_assessed(plan, endpoint, columns[[endpoint$column]])),
    started = if ("STARTDT" %in% names(outcome_rows)) whole_dates(outcome_rows$STARTDT)
  )
}

# ---- Dates (docs/data.md, docs/survival.md and ruling 28) ----

whole_latest_date <- function(plan, read) {
  max(do.call("c", c(list(read$table[[plan$subjects$randomized]]), read$assessed)), na.rm = TRUE)
}

# The endpoint's day, or the longest delay. The longest hundredth are passed over if they are beyond the window.
whole_closing_day <- function(delays, endpoint) {
  delays <- sort(delays)
  kept <- seq_along(delays) <= length(delays) - ceiling(length(delays) / 100)
  max(endpoint$day, delays[kept | delays <= sum(endpoint$day, endpoint$window)])
}

# Who has a value that does not count yet, from each subject's days in the trial and delay to the assessment.
whole_held_back <- function(plan, endpoint, known, elapsed, delay) {
  past_window <- elapsed > sum(endpoint$day, endpoint$window)
  if (all(known | past_window)) return(logical(length(known)))
  closed <- elapsed >= whole_closing_day(delay[known], endpoint)
  known & !(closed & (past_window | !identical(plan$missing$primary, "failure")))
}

# Whether everyone with a value was randomized before everyone who still waits for one.
whole_in_order <- function(endpoint, known, elapsed) {
  waiting <- !known & elapsed <= sum(endpoint$day, endpoint$window)
  min(elapsed[known], Inf) >= max(elapsed[waiting], -Inf)
}

# Which of endpoint k's values count on `today`, and the window after which one that does not is overdue. Nobody is
# overdue before the closing day. A value with no date is seen on its due day, which need not have come if `today` is
# only `assumed` from the data. The final analysis holds none back.
whole_counted <- function(plan, read, k, today, final, assumed) {
  endpoint <- whole_endpoints(plan)[[k]]
  randomized <- read$table[[plan$subjects$randomized]]
  recruited <- randomized <= today
  elapsed <- as.numeric(today - randomized)[recruited]
  delay <- as.numeric(whole_or(read$assessed[[k]], randomized + endpoint$day) - randomized)[recruited]
  present <- !is.na(read$table[recruited, endpoint$column])
  by_order <- assumed && is.null(read$assessed[[k]]) && !identical(plan$missing$primary, "failure") &&
    whole_in_order(endpoint, present, elapsed)
  if (by_order || (final && assumed)) return(list(known = present, window = sum(endpoint$window)))
  known <- present & delay <= elapsed
  if (final || all(known | elapsed > sum(endpoint$day, endpoint$window))) {
    return(list(known = known, window = sum(endpoint$window)))
  }
  list(
    known = known & !whole_held_back(plan, endpoint, known, elapsed, delay),
    window = max(0, endpoint$window, whole_closing_day(delay[known], endpoint) - endpoint$day - 1)
  )
}

# The visits as they stood on `today`. The attribute `windows` has each endpoint's window.
whole_visits_at <- function(plan, read, today, final, assumed = FALSE) {
  table <- read$table[read$table[[plan$subjects$randomized]] <= today, ]
  endpoints <- whole_endpoints(plan)
  counted <- lapply(seq_along(endpoints), function(k) whole_counted(plan, read, k, today, final, assumed))
  for (k in seq_along(endpoints)) table[!counted[[k]]$known, endpoints[[k]]$column] <- NA
  structure(table, windows = sapply(counted, `[[`, "window"))
}

whole_events <- function(endpoint, table) {
  if (is.null(endpoint$censored)) table[[endpoint$event]] == 1 else table[[endpoint$censored]] == 0
}

# Follow-up as it stood on `today`, with the columns .event, .elapsed and .due. Times keep the file's unit and first
# day. A short-term value is used only for those followed past its landmark, so one with no date needs no cutting.
whole_follow_up_at <- function(plan, read, today) {
  endpoint <- plan$endpoint
  table <- read$table
  ended <- read$assessed[[length(read$assessed)]]
  if (is.null(ended)) whole_uncovered("survival times without their dates")
  if (any(lengths(head(read$assessed, -1)) > 0)) whole_uncovered("survival with dated short-term visits")
  started <- whole_or(read$started, table[[plan$subjects$randomized]])
  unit <- c(days = 1, weeks = 7)[[whole_or(endpoint$unit, "days")]]
  first_day <- whole_or(endpoint$first_day, round(table[[endpoint$column]][1] * unit) - as.numeric(ended - started)[1])
  time_on <- function(date) (as.numeric(date - started) + first_day) / unit
  stopifnot(all(whole_compare(table[[endpoint$column]], time_on(ended)) == 0))

  table$.event <- as.numeric(whole_events(endpoint, table) & ended <= today)
  table$.elapsed <- as.numeric(today - started) / unit
  table$.due <- time_on(today) >= sum(endpoint$day, endpoint$window)
  table[[endpoint$column]] <- time_on(pmin(ended, today))
  table[table[[plan$subjects$randomized]] <= today, ]
}

# Ruling 30. At a constant rate, censorings fall in proportion to the time at risk.
whole_looks_finished <- function(plan, table) {
  if (nrow(table) < plan$design$sample_size || !is.null(plan$subjects$other_arms)) return(FALSE)
  if (!is.null(plan$sequential) && whole_reassesses(plan)) return(FALSE)
  horizon <- plan$endpoint$day
  time <- pmin(table[[plan$endpoint$column]], horizon)
  late <- time[time < horizon & table$.event == 0] > horizon / 2
  expected <- sum(pmax(time - horizon / 2, 0)) / sum(time)
  constant <- length(late) == 0 || mean(late) <= expected + 2 * sqrt(expected * (1 - expected) / length(late))
  constant && whole_kaplan_meier_fraction(plan, table) > max(whole_planned_looks(plan)) + 0.1
}

# Without dates, everyone is due or nobody is.
whole_undated_follow_up <- function(plan, table, final) {
  table$.event <- as.numeric(whole_events(plan$endpoint, table))
  table$.due <- FALSE
  table$.due <- final || whole_looks_finished(plan, table)
  table
}

# The table that a step analyses, and the day that it stands at.
whole_data <- function(plan, files, step) {
  read <- whole_subject_table(plan, files, step$data, blind = step$command == "monitor")
  final <- step$command == "final"
  if (is.null(plan$subjects$randomized)) {
    return(list(table = if (whole_is_survival(plan)) whole_undated_follow_up(plan, read$table, final) else read$table))
  }
  today <- if (is.null(step$cutoff)) whole_latest_date(plan, read) else as.Date(step$cutoff)
  table <- if (whole_is_survival(plan)) {
    whole_follow_up_at(plan, read, today)
  } else {
    whole_visits_at(plan, read, today, final, assumed = is.null(step$cutoff))
  }
  list(table = table, cutoff = format(today))
}
