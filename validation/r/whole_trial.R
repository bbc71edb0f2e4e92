# Reference implementation of a whole trial, from the raw file to each decision and the final test, in base R.
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.
#
# whole_trial(plan, files, steps) and worked_answers(folder) are the entry points. The estimators are those of
# estimator.R, extensions.R, combinations.R and survival.R; the restricted proportions are those of rpact_tests.R.
# A result is a flat list, named by the paths of its fields. NA is a field that must be empty, and a field that the
# specification does not settle is absent. A pair holds the experimental arm's value, then the control's.
# Strata, follow-up models, separation and fallback models are not implemented: they stop the run.

whole_or <- function(value, default) if (is.null(value)) default else value

whole_uncovered <- function(what) stop(what, ", which this reference does not cover")

whole_root <- function(f, range, ...) uniroot(f, range, tol = 1e-14, maxiter = 500, ...)$root

whole_nested <- function(path, fields) setNames(fields, paste0(path, ".", names(fields)))

# The fields of a list of parts, as path[0].name, path[1].name and so on.
whole_indexed <- function(path, parts) {
  do.call("c", lapply(seq_along(parts), function(i) whole_nested(sprintf("%s[%d]", path, i - 1), parts[[i]])))
}

whole_finite <- function(value) if (is.finite(value)) value else NA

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
  models <- c(plan$baseline$model, lapply(plan$short_term, `[[`, "model"))
  used <- c(lapply(endpoints, `[[`, "column"), lapply(models, model_variables), plan$endpoint[c("censored", "event")])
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
  if (!whole_is_survival(plan) && any(vapply(read$assessed, is.null, NA))) {
    whole_uncovered("an endpoint with neither dates nor a cut-off")
  }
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
  if (any(past_window & !closed)) whole_uncovered("a closing day beyond the window")
  known & !(closed & (past_window | !identical(plan$missing$primary, "failure")))
}

# The visits as they stood on `today`. One with no date is seen on its due day. The final analysis holds none back.
whole_visits_at <- function(plan, read, today, final) {
  table <- read$table
  randomized <- table[[plan$subjects$randomized]]
  recruited <- randomized <= today
  elapsed <- as.numeric(today - randomized)[recruited]
  table <- table[recruited, ]
  for (k in seq_along(whole_endpoints(plan))) {
    endpoint <- whole_endpoints(plan)[[k]]
    delay <- as.numeric(whole_or(read$assessed[[k]], randomized + endpoint$day) - randomized)[recruited]
    known <- !is.na(table[[endpoint$column]]) & delay <= elapsed
    if (!final) known <- known & !whole_held_back(plan, endpoint, known, elapsed, delay)
    table[!known, endpoint$column] <- NA
  }
  table
}

# Follow-up as it stood on `today`, with the columns .event and .due. Times keep the file's unit and first day.
whole_follow_up_at <- function(plan, read, today) {
  endpoint <- plan$endpoint
  table <- read$table
  ended <- read$assessed[[length(read$assessed)]]
  if (is.null(ended)) whole_uncovered("survival times without their dates")
  started <- whole_or(read$started, table[[plan$subjects$randomized]])
  unit <- c(days = 1, weeks = 7)[[whole_or(endpoint$unit, "days")]]
  first_day <- whole_or(endpoint$first_day, round(table[[endpoint$column]][1] * unit) - as.numeric(ended - started)[1])
  time_on <- function(date) (as.numeric(date - started) + first_day) / unit
  stopifnot(all(whole_compare(table[[endpoint$column]], time_on(ended)) == 0))

  event <- if (is.null(endpoint$censored)) table[[endpoint$event]] == 1 else table[[endpoint$censored]] == 0
  table$.event <- as.numeric(event & ended <= today)
  table$.due <- as.numeric(today - started) / unit >= sum(endpoint$day, endpoint$window)
  table[[endpoint$column]] <- time_on(pmin(ended, today))
  table[table[[plan$subjects$randomized]] <= today, ]
}

# The table that a step analyses, and the day that it stands at.
whole_data <- function(plan, files, step) {
  read <- whole_subject_table(plan, files, step$data, blind = step$command == "monitor")
  if (is.null(plan$subjects$randomized)) {
    if (whole_is_survival(plan)) whole_uncovered("survival without dates")
    return(list(table = read$table))
  }
  today <- if (is.null(step$cutoff)) whole_latest_date(plan, read) else as.Date(step$cutoff)
  table <- if (whole_is_survival(plan)) {
    whole_follow_up_at(plan, read, today)
  } else {
    whole_visits_at(plan, read, today, final = step$command == "final")
  }
  list(table = table, cutoff = format(today))
}

# ---- Estimates ----
#
# An "analysis" holds the pair of `means`, the `variance` of their difference, `end_of_study` and `fraction`; and for
# each subject `id`, `treated`, `y`, `complete`, `overdue` and `stage`. `allowance` is what E10 frees the variance of.

whole_options <- function(plan) {
  estimator <- plan$estimator
  if (!is.null(estimator$strata)) whole_uncovered("strata")
  list(
    survival = FALSE, standardised = identical(estimator$final, "standardised"),
    common = identical(estimator$slopes, "common"), small_sample = identical(estimator$variance, "small-sample")
  )
}

# E1's stages and design matrices. At the final analysis every empty outcome is overdue.
whole_stages <- function(plan, data, final) {
  if (final) {
    plan$subjects$randomized <- ".entered"
    data$table$.entered <- "1900-01-01"
    data$cutoff <- "2900-01-01"
  }
  if (is.null(data$cutoff) && identical(plan$missing$primary, "failure")) stop("the rule of failure needs dates")
  trial <- describe_extended_trial(plan, data$table, data$cutoff)
  if (trial$weighted) whole_uncovered("follow-up models")
  c(trial, list(overdue = overdue_values(plan$endpoint, plan, data$table, data$cutoff)))
}

# Section 2.1 on the complete subjects among `rows`, with ruling 12's variance for a mean.
whole_complete_cases <- function(plan, analysis, rows = TRUE) {
  kept <- analysis$complete & rows
  cases <- lapply(analysis[c("id", "treated", "y", "complete")], `[`, kept)
  arms <- list(cases$y[cases$treated], cases$y[!cases$treated])
  if (min(lengths(arms)) < 2) stop("fewer than two complete subjects in an arm (ruling 19)")
  spread <- if (plan$endpoint$type == "binary") function(y) mean(y) * (1 - mean(y)) else var
  c(cases, list(
    means = sapply(arms, mean), variance = sum(sapply(arms, spread) / lengths(arms)),
    fraction = sum(kept) / plan$design$sample_size
  ))
}

whole_visit_analysis <- function(plan, data, final) {
  trial <- whole_stages(plan, data, final)
  options <- whole_options(plan)
  subjects <- trial[c("treated", "y", "complete", "overdue", "stage", "dropout")]
  subjects$id <- data$table[[plan$subjects$id]]
  if (final && all(trial$complete) && !options$standardised) {
    return(modifyList(subjects, c(whole_complete_cases(plan, subjects), sandwich = FALSE)))
  }
  result <- combined_analysis(plan, data$table, combined_visit_parts(trial, options), options, trial$stage, FALSE)
  result <- with_bounded_fraction(result, plan, trial)
  recruited <- length(trial$y)
  c(subjects, list(
    means = c(result$mean_experimental, result$mean_control), variance = result$standard_error^2,
    end_of_study = result$end_of_study_variance, fraction = result$end_of_study_variance / result$standard_error^2,
    sandwich = trial$sandwich, allowance = recruited / (recruited - 1) * two_means_factor(trial, options$small_sample)
  ))
}

whole_survival_group <- function(plan, table) {
  plan$endpoint$event <- ".event"
  survival_estimate(plan, table, table$.due)
}

# E5 in each arm, with E1's end of follow-up.
whole_survival_analysis <- function(plan, data, final) {
  if (!is.null(plan$estimator)) whole_uncovered("survival with options of the estimator")
  table <- data$table
  planned <- plan$design$sample_size
  treated <- table[[plan$subjects$arm]] == plan$subjects$experimental
  arms <- lapply(combined_arms(treated), function(arm) whole_survival_group(plan, table[arm, ]))
  pair <- function(name) sapply(arms, `[[`, name)
  known <- unsplit(lapply(arms, `[[`, "known"), ifelse(treated, 1, 2))
  variance <- sum(pair("variance"))
  end_of_study <- sum(pair("final_variance") / (planned * combined_shares(treated)))
  end_of_study <- survival_bounded_variance(end_of_study, variance, known, table$.due, planned)
  list(
    id = table[[plan$subjects$id]], treated = treated, complete = known, overdue = !known & (final | table$.due),
    means = pair("estimate"), variance = variance, end_of_study = end_of_study, fraction = end_of_study / variance
  )
}

whole_analysis <- function(plan, data, final) {
  (if (whole_is_survival(plan)) whole_survival_analysis else whole_visit_analysis)(plan, data, final)
}

# Ruling 25's complete cases, or Kaplan-Meier.
whole_standard_analysis <- function(plan, data, analysis) {
  if (!whole_is_survival(plan)) return(whole_complete_cases(plan, analysis))
  plan$baseline$model <- "1"
  plan$short_term <- NULL
  whole_survival_analysis(plan, data, final = FALSE)
}

whole_estimate <- function(analysis) analysis$means[1] - analysis$means[2]

# A survival endpoint has no stages, so its cohorts 2 and 3 are not told apart.
whole_cohorts <- function(subjects, groups) {
  whole_indexed("cohorts", lapply(groups, function(group) {
    waiting <- group & !subjects$complete
    c(
      list(complete = sum(group & subjects$complete)),
      if (!is.null(subjects$stage)) {
        list(short_term = sum(waiting & subjects$stage > 0), baseline = sum(waiting & subjects$stage == 0))
      },
      list(recruited = sum(group), overdue = sum(group & subjects$overdue))
    )
  }))
}

whole_cohorts_by_arm <- function(analysis) {
  whole_cohorts(analysis, combined_arms(analysis$treated))
}

# ---- Tests (ruling 12 and E10) ----
#
# A "statistic" is a function that gives the Z against any null difference. It falls as that difference rises.

whole_test <- function(plan) whole_or(plan$estimator$test, "wald")

whole_direction <- function(plan) if (plan$endpoint$better == "higher") 1 else -1

whole_margin <- function(plan) whole_or(plan$endpoint$margin, 0) - whole_or(plan$endpoint$superiority_margin, 0)

whole_z <- function(plan, statistic) whole_direction(plan) * statistic(-whole_direction(plan) * whole_margin(plan))

whole_nominal <- function(plan) qnorm(plan$design$alpha, lower.tail = FALSE)

# The pairs of counts, means and sample variances of the known outcomes, and the effective sizes.
whole_arm_outcomes <- function(analysis) {
  known <- lapply(combined_arms(analysis$treated), function(arm) analysis$y[arm & analysis$complete])
  count <- lengths(known)
  arms <- list(count = count, mean = sapply(known, mean), variance = sapply(known, var), effective_size = count)
  if (is.null(analysis$allowance)) return(arms)
  size <- count * sum(arms$variance * (count - 1) / count^2) / (analysis$variance / analysis$allowance)
  arms$effective_size <- size * min(1, length(analysis$y) / sum(size))
  arms
}

whole_score <- function(estimate, arms, null, corrected) {
  size <- arms$effective_size
  rates <- rpact_restricted_rates(arms$mean * size, size, null)
  variance <- sum(rates * (1 - rates) / size)
  z <- (estimate - null) / sqrt(variance)
  if (!corrected) return(z)
  sixth <- sum(c(1, -1) * rates * (1 - rates) * (1 - 2 * rates) / size^2) / variance^1.5 / 6
  2 * (z + sixth) / (1 + sqrt(max(0, 1 + 4 * sixth * (z + sixth))))
}

whole_welch <- function(estimate, arms, null) {
  parts <- arms$variance / arms$effective_size
  t <- (estimate - null) / sqrt(sum(parts))
  -sign(t) * qnorm(pt(-abs(t), sum(parts)^2 / sum(parts^2 / (arms$count - 1))))
}

whole_arm_statistic <- function(plan, estimate, arms) {
  test <- whole_test(plan)
  if (test == "t") return(function(null) whole_welch(estimate, arms, null))
  function(null) whole_score(estimate, arms, null, corrected = test == "corrected-score")
}

whole_wald <- function(estimate, variance) function(null) (estimate - null) / sqrt(variance)

whole_statistic <- function(plan, analysis) {
  if (whole_test(plan) == "wald") return(whole_wald(whole_estimate(analysis), analysis$variance))
  if (whole_options(plan)$standardised) whole_uncovered("a score or t test with standardisation")
  whole_arm_statistic(plan, whole_estimate(analysis), whole_arm_outcomes(analysis))
}

# The null difference against which the statistic is z. The search starts around the analysis's estimate.
whole_invert <- function(plan, statistic, analysis, z) {
  range <- whole_estimate(analysis) + c(-5, 5) * sqrt(analysis$variance)
  if (plan$endpoint$type == "binary") range <- pmin(pmax(range, -0.99), 0.99)
  whole_root(function(null) statistic(null) - z, range, extendInt = "downX")
}

whole_interval <- function(plan, statistic, analysis, bound) {
  if (!is.finite(bound)) return(list(lower = NA, upper = NA))
  list(lower = whole_invert(plan, statistic, analysis, bound), upper = whole_invert(plan, statistic, analysis, -bound))
}

# ---- The second stage (section 3.2, rulings 13, 21 and 26, and E10) ----

# Ruling 26: the factor on the second stage's variance, when the look had `share` of the information.
whole_thin_inflation <- function(share, first, later) {
  pmax(1, min(0.1, 1 - sum(first$complete) / sum(later$complete)) / (1 - share))
}

whole_wald_increment <- function(first, later) {
  share <- later$variance / first$variance
  if (share >= 1) return(NULL)
  estimate <- (whole_estimate(later) - share * whole_estimate(first)) / (1 - share)
  whole_wald(estimate, later$variance / (1 - share) * whole_thin_inflation(share, first, later))
}

whole_arm_increments <- function(plan, first, later) {
  before <- whole_arm_outcomes(first)$effective_size
  after <- whole_arm_outcomes(later)$effective_size
  share <- first$fraction / later$fraction * (before / sum(before)) / (after / sum(after))
  if (any(share >= 1)) return(NULL)
  arms <- whole_arm_outcomes(whole_complete_cases(plan, later, !later$id %in% first$id[first$complete]))
  arms$effective_size <- after * (1 - share) / whole_thin_inflation(share, first, later)
  means <- (later$means - share * first$means) / (1 - share)
  whole_arm_statistic(plan, means[1] - means[2], arms)
}

# The name of the test, the statistic of the second stage, and the inverse-normal combination of both stages.
whole_combination <- function(plan, first, later, weight) {
  second <- if (sum(later$complete) > sum(first$complete)) {
    if (whole_test(plan) == "wald") whole_wald_increment(first, later) else whole_arm_increments(plan, first, later)
  }
  test <- if (is.null(second)) "new-subjects" else "combination"
  if (is.null(second)) {
    if (!all(later$complete) || whole_options(plan)$standardised) whole_uncovered("new subjects in an adjusted test")
    second <- whole_statistic(plan, whole_complete_cases(plan, later, !later$id %in% first$id))
  }
  earlier <- whole_statistic(plan, first)
  combined <- function(null) sqrt(weight) * earlier(null) + sqrt(1 - weight) * second(null)
  list(test = test, second = second, statistic = combined)
}

# ---- Crossing probabilities (E4) ----
#
# `looks` has a row for each look: its `time` as recorded, its `clock` once re-timed, `z`, the bounds `futility` and
# `efficacy` (infinite where there is none), and the `alpha` and `beta` spent so far.

# Gauss-Legendre nodes and weights on (0, 1), from the eigenvectors of the Jacobi matrix.
whole_quadrature <- local({
  size <- 128
  k <- seq_len(size - 1)
  jacobi <- matrix(0, size, size)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  spectrum <- eigen(jacobi, symmetric = TRUE)
  list(node = (spectrum$values + 1) / 2, weight = spectrum$vectors[1, ]^2)
})

# The B-values of the paths that have passed every look, with their probabilities. Futility counts only if `binding`.
whole_paths <- function(looks, drift, binding = FALSE) {
  paths <- list(b = 0, mass = 1, time = 0, drift = drift)
  for (k in seq_len(NROW(looks))) {
    time <- looks$clock[k]
    gap <- time - paths$time
    if (gap == 0) next
    if (gap < 0.03) whole_uncovered("looks too close for the quadrature")
    low <- max(drift * sqrt(time) - 9, if (binding) looks$futility[k]) * sqrt(time)
    width <- max(0, min(drift * sqrt(time) + 9, looks$efficacy[k]) * sqrt(time) - low)
    b <- low + width * whole_quadrature$node
    density <- dnorm(outer(b, paths$b, "-"), drift * gap, sqrt(gap)) %*% paths$mass
    paths <- list(b = b, mass = width * whole_quadrature$weight * drop(density), time = time, drift = drift)
  }
  paths
}

# The chance of getting to `time` and being above z there, or below it.
whole_beyond <- function(paths, time, z, below = FALSE) {
  gap <- time - paths$time
  if (gap < 0.03) whole_uncovered("looks too close for the quadrature")
  sum(paths$mass * pnorm(z * sqrt(time) - paths$b, paths$drift * gap, sqrt(gap), lower.tail = below))
}

whole_spending_bound <- function(paths, time, error, below = FALSE) {
  if (error <= 0) return(if (below) -Inf else Inf)
  if (error >= sum(paths$mass)) return(if (below) 40 else -40)
  whole_root(function(z) whole_beyond(paths, time, z, below) - error, c(-15, 15))
}

# The stage-wise chance: of stopping for efficacy at one of `looks`, or else of reaching z at `time`.
whole_stagewise <- function(looks, time, z, drift = 0, binding = FALSE) {
  chance <- whole_beyond(whole_paths(looks, drift, binding), time, z)
  for (k in which(is.finite(looks$efficacy))) {
    earlier <- whole_paths(looks[seq_len(k - 1), ], drift, binding)
    chance <- chance + whole_beyond(earlier, looks$clock[k], looks$efficacy[k])
  }
  chance
}

# ---- Bounds (sections 3.1 and 4.1, ruling 9, E4 and E9) ----

whole_spent <- function(family, total, time, gamma) {
  switch(family,
    "obrien-fleming" = 2 * pnorm(qnorm(total / 2) / sqrt(time)),
    pocock = total * log(1 + (exp(1) - 1) * time),
    "hwang-shih-decani" = total * expm1(-gamma * time) / expm1(-gamma),
    "kim-demets" = total * time^gamma,
    none = 0,
    whole_uncovered(family)
  )
}

whole_futility_rule <- function(plan) whole_or(plan$futility$rule, "none")

whole_planned_looks <- function(plan) whole_or(unlist(plan$sequential$looks), plan$design$information_fraction)

whole_looks_reached <- function(plan, time) {
  planned <- whole_planned_looks(plan)
  sum(time >= planned - pmin(0.1, diff(c(0, planned)) / 2))
}

whole_last <- function(values) if (length(values) == 0) 0 else values[length(values)]

# `looks` and one more, with its efficacy bound. A look that adds too little information spends nothing.
whole_add_look <- function(plan, looks, fraction) {
  time <- min(fraction, 0.95)
  look <- data.frame(
    time = whole_last(looks$clock), clock = whole_last(looks$clock), z = NA, futility = -Inf, efficacy = Inf,
    alpha = whole_last(looks$alpha), beta = whole_last(looks$beta), informative = time >= whole_last(looks$clock) + 0.01
  )
  if (look$informative) look$time <- look$clock <- time
  stands_for <- whole_planned_looks(plan)[whole_looks_reached(plan, time)]
  if (look$informative && !any(stands_for %in% unlist(plan$sequential$futility_only))) {
    spent <- max(look$alpha, whole_spent(plan$sequential$efficacy, plan$design$alpha, time, plan$sequential$gamma))
    look$efficacy <- whole_spending_bound(whole_paths(looks, 0), time, spent - look$alpha)
    look$alpha <- spent
  }
  rbind(looks, look)
}

# `looks` with the last one's futility bound, where the rule spends beta.
whole_spend_beta <- function(plan, looks, drift) {
  k <- nrow(looks)
  rule <- whole_futility_rule(plan)
  if (!looks$informative[k] || rule == "conditional-power") return(looks)
  spent <- whole_spent(rule, 1 - plan$design$power, looks$clock[k], plan$futility$gamma)
  paths <- whole_paths(looks[-k, ], drift, binding = TRUE)
  bound <- whole_spending_bound(paths, looks$clock[k], spent - looks$beta[k], below = TRUE)
  looks$futility[k] <- min(bound, looks$efficacy[k])
  looks$beta[k] <- spent
  looks
}

# The bound at `time` that spends all the alpha that is left.
whole_final_bound <- function(plan, looks, time = 1) {
  whole_spending_bound(whole_paths(looks, 0), time, plan$design$alpha - whole_last(looks$alpha))
}

whole_remaining_looks <- function(plan, looks) {
  planned <- whole_planned_looks(plan)
  planned[seq_along(planned) > whole_looks_reached(plan, whole_last(looks$clock))]
}

whole_projected_bound <- function(plan, looks) {
  for (fraction in whole_remaining_looks(plan, looks)) looks <- whole_add_look(plan, looks, fraction)
  whole_final_bound(plan, looks)
}

whole_design_looks <- function(plan, drift) {
  add <- function(looks, fraction) whole_spend_beta(plan, whole_add_look(plan, looks, fraction), drift)
  Reduce(add, whole_planned_looks(plan), NULL)
}

whole_fixed_drift <- function(plan) whole_nominal(plan) + qnorm(plan$design$power)

# The drift under which the planned looks, with their stops for futility, have the planned power.
whole_inflated_drift <- function(plan) {
  critical <- whole_projected_bound(plan, NULL)
  power <- function(drift) whole_stagewise(whole_design_looks(plan, drift), 1, critical, drift, binding = TRUE)
  whole_root(function(drift) power(drift) - plan$design$power, whole_fixed_drift(plan) * c(0.99, 1.3))
}

whole_drift <- function(plan) {
  if (isTRUE(plan$sequential$inflated)) whole_inflated_drift(plan) else whole_fixed_drift(plan)
}

# Section 3.1, with ruling 20 from a fraction of 1.
whole_conditional_power <- function(z, time, drift, critical) {
  if (time >= 1) return(as.numeric(z >= critical))
  pnorm((z * sqrt(time) + drift * (1 - time) - critical) / sqrt(1 - time))
}

whole_conditional_powers <- function(z, time, drift, critical) {
  list(
    conditional_power_design = whole_conditional_power(z, time, drift, critical),
    conditional_power_trend = whole_conditional_power(z, time, z / sqrt(time), critical)
  )
}

# The futility bound of a single look, or that of a threshold at any look: the Z whose conditional power it is.
whole_futility_bound <- function(plan, time, drift, critical) {
  rule <- whole_futility_rule(plan)
  if (rule == "none") return(-Inf)
  if (time >= 1) return(critical)
  if (rule != "conditional-power") {
    return(drift * sqrt(time) + qnorm(whole_spent(rule, 1 - plan$design$power, time, plan$futility$gamma)))
  }
  field <- paste0("conditional_power_", whole_or(plan$futility$effect, "design"))
  power <- function(z) whole_conditional_powers(z, time, drift, critical)[[field]]
  whole_root(function(z) power(z) - plan$futility$threshold, c(-15, 15))
}

# What beta_spent is under a threshold is not specified.
whole_look_fields <- function(plan, looks) {
  lapply(seq_len(nrow(looks)), function(k) {
    c(
      list(
        time = looks$time[k], z = looks$z[k], futility_bound = whole_finite(looks$futility[k]),
        efficacy_bound = whole_finite(looks$efficacy[k]), alpha_spent = looks$alpha[k]
      ),
      if (whole_futility_rule(plan) != "conditional-power") list(beta_spent = looks$beta[k])
    )
  })
}

# ---- The size (Eq. (2), Eq. (3), App. C.2 and E9) ----

whole_reassesses <- function(plan) whole_or(plan$reassessment$effect, "none") != "none"

whole_assumed_benefit <- function(plan) {
  whole_direction(plan) * (plan$assumptions$experimental - plan$assumptions$control) + whole_margin(plan)
}

whole_round_up <- function(size) ceiling(size * (1 - 1e-13))

# From Eq. (3)'s size to the one to recruit. `reached` is t times n.
whole_limited_size <- function(plan, unrounded, promising, reached, recruited) {
  rule <- plan$reassessment
  planned <- plan$design$sample_size
  step <- whole_or(rule$step, 1)
  in_steps <- function(size) planned + step * ceiling((max(whole_round_up(size), rule$minimum) - planned) / step)
  size <- max(if (promising) in_steps(unrounded) else planned, in_steps(max(reached / 0.9, reached + 20)))
  as.integer(max(recruited, min(rule$maximum, max(rule$minimum, size))))
}

# The new size and its conditional power. The promising zone is judged by section 3.1's power (rulings 15 and 24).
whole_reassessment <- function(plan, analysis, z, design_drift, critical) {
  planned <- plan$design$sample_size
  weight <- plan$design$information_fraction
  recruited <- length(analysis$id)
  reached <- analysis$fraction * planned
  drift <- switch(plan$reassessment$effect,
    design = design_drift,
    trend = z / sqrt(analysis$fraction),
    assumed = whole_assumed_benefit(plan) / sqrt(analysis$end_of_study)
  )
  threshold <- (critical - sqrt(weight) * z) / sqrt(1 - weight)
  second_stage <- if (drift > 0) planned * (max(0, threshold + qnorm(plan$design$power)) / drift)^2 else Inf
  unrounded <- max(recruited, second_stage + reached)
  zone <- whole_or(unlist(plan$reassessment$promising_zone), c(0, 1))
  power <- whole_conditional_power(z, analysis$fraction, drift, critical)
  size <- whole_limited_size(plan, unrounded, zone[1] <= power && power <= zone[2], reached, recruited)
  list(
    unrounded = unrounded, size = size,
    power = if (size - reached < 4) 0 else pnorm(drift * sqrt((size - reached) / planned) - threshold)
  )
}

# ---- design ----

# App. C.2's fixed sizes, with each arm rounded up. The pooled one is specified for proportions only.
whole_fixed_sizes <- function(plan) {
  assumed <- c(plan$assumptions$experimental, plan$assumptions$control)
  shares <- c(plan$design$allocation, 1 - plan$design$allocation)
  binary <- is.null(plan$assumptions$sd)
  spread <- function(means) sqrt(sum((if (binary) means * (1 - means) else plan$assumptions$sd^2) / shares))
  benefit <- whole_assumed_benefit(plan)
  sizes <- function(kind, null_means) {
    size <- ((whole_nominal(plan) * spread(null_means) + qnorm(plan$design$power) * spread(assumed)) / benefit)^2
    rounded <- as.integer(sum(whole_round_up(size * shares)))
    setNames(list(size, rounded), paste0(c("unrounded_", "sample_size_"), kind))
  }
  null <- -whole_direction(plan) * whole_margin(plan)
  c(
    sizes("unpooled", assumed),
    if (binary) sizes("pooled", rpact_restricted_rates(assumed * shares, shares, null)),
    list(power_at_sample_size = pnorm(benefit * sqrt(plan$design$sample_size) / spread(assumed) - whole_nominal(plan)))
  )
}

whole_design <- function(plan) {
  weight <- plan$design$information_fraction
  drift <- whole_drift(plan)
  critical <- if (is.null(plan$sequential)) whole_nominal(plan) else whole_projected_bound(plan, NULL)
  fields <- c(
    list(sample_size = plan$design$sample_size, critical_value = critical, drift = drift,
         information_fraction = weight),
    if (!is.null(plan$assumptions$control)) whole_fixed_sizes(plan)
  )
  if (is.null(plan$sequential)) {
    return(c(fields, futility_bound = whole_finite(whole_futility_bound(plan, weight, drift, critical))))
  }
  if (whole_futility_rule(plan) == "conditional-power") whole_uncovered("the design of several looks with a threshold")
  looks <- whole_design_looks(plan, drift)
  end <- list(time = 1, efficacy_bound = critical, alpha_spent = plan$design$alpha)
  c(
    fields,
    futility_bound = whole_finite(looks$futility[looks$time == weight]),
    inflation_factor = (whole_inflated_drift(plan) / whole_fixed_drift(plan))^2,
    whole_indexed("looks", c(whole_look_fields(plan, looks), list(end)))
  )
}

# ---- monitor (App. D, ruling 3, E3 and E5) ----

whole_blinded_visits <- function(plan, data) {
  trial <- whole_stages(plan, data, final = FALSE)
  if (any(trial$dropout) || whole_options(plan)$standardised) {
    whole_uncovered("monitoring with dropouts to predict, or with standardisation")
  }
  recruited <- length(trial$y)
  planned <- plan$design$sample_size
  balance <- plan$design$allocation * (1 - plan$design$allocation)
  fits <- step_predictions(trial, list(rep(TRUE, recruited)))
  augmented <- fits$imputed + carried_residuals(trial, fits, small_sample = FALSE)
  y <- trial$y[trial$complete]
  interim <- mean((augmented - mean(fits$imputed))^2) / (recruited * balance)
  end_of_study <- mean((y - mean(y))^2) / (planned * balance)
  c(trial[c("complete", "overdue", "stage")], list(
    fraction = end_of_study / interim, complete_cases = length(y) / planned,
    variances = list(interim_variance = interim, end_of_study_variance = end_of_study)
  ))
}

whole_blinded_survival <- function(plan, data) {
  planned <- plan$design$sample_size
  due <- data$table$.due
  pooled <- whole_survival_group(plan, data$table)
  end_of_study <- survival_bounded_variance(pooled$final_variance / planned, pooled$variance, pooled$known, due,
                                            planned)
  list(complete = pooled$known, overdue = due & !pooled$known, fraction = end_of_study / pooled$variance)
}

# E4: the fraction at which a planned look falls, once the size was changed at the fraction `reassessed`.
whole_due_fraction <- function(plan, time, reassessed, size) {
  weight <- plan$design$information_fraction
  reassessed + (time - weight) / (1 - weight) * (size / plan$design$sample_size - reassessed)
}

# Other arms scale the fractions by the share that is left. Given a size, the reassessment is taken to have been at w.
whole_monitor <- function(plan, data, step) {
  blinded <- (if (whole_is_survival(plan)) whole_blinded_survival else whole_blinded_visits)(plan, data)
  share <- 1 - sum(unlist(plan$subjects$other_arms))
  look <- whole_or(step$look, 1L)
  due <- whole_planned_looks(plan)[look]
  if (!is.null(step$size)) due <- whole_due_fraction(plan, due, plan$design$information_fraction, step$size)
  c(
    list(
      cutoff = whole_or(data$cutoff, NA), recruited = nrow(data$table), information_fraction = share * blinded$fraction,
      look = look, sample_size = whole_or(step$size, NA), reached = share * blinded$fraction >= due
    ),
    if (is.null(step$size)) list(planned_fraction = due),
    if (!is.null(blinded$complete_cases)) list(complete_case_fraction = share * blinded$complete_cases),
    if (share == 1) blinded$variances,
    whole_cohorts(blinded, list(rep(TRUE, nrow(data$table))))
  )
}

# ---- interim ----
#
# A look's "record" is what later steps read: its `analysis`, `statistic`, `z`, `decision`, the `size` if the trial goes
# on, the `looks` so far, and `adapted`, the analysis and new size of the look that reassessed.

# Where the trial stands: the time, design drift and statistic, all re-timed after a reassessment (E4).
whole_standing <- function(plan, analysis, adapted) {
  drift <- whole_drift(plan)
  if (is.null(adapted)) {
    return(list(time = analysis$fraction, drift = drift, statistic = whole_statistic(plan, analysis)))
  }
  if (whole_futility_rule(plan) != "none") whole_uncovered("a futility bound after a reassessment")
  weight <- plan$design$information_fraction
  second_stage <- max(adapted$size / plan$design$sample_size - adapted$analysis$fraction, 0.01)
  time <- weight + (1 - weight) * (analysis$fraction - adapted$analysis$fraction) / second_stage
  list(
    time = time, drift = drift * sqrt(second_stage / (1 - weight)),
    statistic = whole_combination(plan, adapted$analysis, analysis, weight / time)$statistic
  )
}

# The look's two bounds and the projected final critical value. A look that reassesses spends its errors at the
# observed fraction, and then counts as w.
whole_bounds <- function(plan, looks, standing, reassessing) {
  if (is.null(plan$sequential)) {
    critical <- whole_nominal(plan)
    futility <- whole_futility_bound(plan, standing$time, standing$drift, critical)
    return(list(futility = futility, efficacy = Inf, critical = critical, informative = TRUE))
  }
  looks <- whole_spend_beta(plan, whole_add_look(plan, looks, standing$time), standing$drift)
  k <- nrow(looks)
  if (reassessing) looks$clock <- looks$clock * plan$design$information_fraction / looks$clock[k]
  critical <- whole_projected_bound(plan, looks)
  if (whole_futility_rule(plan) == "conditional-power" && looks$informative[k]) {
    looks$futility[k] <- min(whole_futility_bound(plan, looks$time[k], standing$drift, critical), looks$efficacy[k])
  }
  looks$z[k] <- whole_z(plan, standing$statistic)
  c(as.list(looks[k, c("futility", "efficacy", "informative")]), list(critical = critical, looks = looks))
}

whole_decision <- function(z, futility, efficacy) {
  if (z >= efficacy) "stop-efficacy" else if (z < futility) "stop-futility" else "continue"
}

whole_record <- function(plan, analysis, previous) {
  standing <- whole_standing(plan, analysis, previous$adapted)
  weight_look <- match(plan$design$information_fraction, whole_planned_looks(plan))
  reassessing <- whole_reassesses(plan) && is.null(previous$adapted) &&
    (is.null(plan$sequential) || whole_looks_reached(plan, standing$time) >= weight_look)
  record <- c(standing, whole_bounds(plan, previous$looks, standing, reassessing))
  record$analysis <- analysis
  record$z <- z <- whole_z(plan, standing$statistic)
  record$decision <- whole_decision(z, record$futility, record$efficacy)
  if (reassessing) record$reassessment <- whole_reassessment(plan, analysis, z, standing$drift, record$critical)
  record$adapted <- if (reassessing) list(analysis = analysis, size = record$reassessment$size) else previous$adapted
  record$size <- as.integer(max(whole_or(record$adapted$size, plan$design$sample_size), length(analysis$id)))
  record
}

whole_size_fields <- function(plan, record) {
  stopped <- record$decision != "continue"
  fields <- if (stopped) {
    list(sample_size = length(record$analysis$id), sample_size_if_continued = record$size)
  } else {
    list(sample_size = record$size)
  }
  if (!whole_reassesses(plan)) return(c(fields, weight = NA, sample_size_unrounded = NA, conditional_power_new = NA))
  if (is.null(record$reassessment)) return(fields)
  fields[[if (stopped) "conditional_power_if_continued" else "conditional_power_new"]] <- record$reassessment$power
  c(fields, weight = plan$design$information_fraction,
    sample_size_unrounded = if (stopped) NA else whole_finite(record$reassessment$unrounded))
}

# The stage-wise p-value of the record's own look.
whole_stopping_p_value <- function(record) {
  whole_stagewise(head(record$looks, -1), whole_last(record$looks$clock), record$z)
}

whole_sequential_fields <- function(plan, record) {
  following <- whole_remaining_looks(plan, record$looks)[1]
  adapted <- record$adapted
  if (!is.null(adapted)) following <- whole_due_fraction(plan, following, adapted$analysis$fraction, adapted$size)
  whole_nested("sequential", c(
    list(
      z = record$z, efficacy_bound = whole_finite(record$efficacy), final_critical_value = record$critical,
      p_value = if (record$decision == "stop-efficacy") whole_stopping_p_value(record) else NA,
      estimate = whole_invert(plan, record$statistic, record$analysis, 0)
    ),
    whole_interval(plan, record$statistic, record$analysis, record$efficacy),
    if (record$decision == "continue") list(next_look = whole_finite(following)),
    whole_indexed("looks", whole_look_fields(plan, record$looks))
  ))
}

whole_mean_fields <- function(analysis) list(mean_experimental = analysis$means[1], mean_control = analysis$means[2])

whole_estimate_fields <- function(plan, analysis) {
  c(whole_mean_fields(analysis), list(
    estimate = whole_estimate(analysis), standard_error = sqrt(analysis$variance),
    z = whole_z(plan, whole_statistic(plan, analysis))
  ))
}

# The complete-case fraction is not specified with dropouts to predict, nor its bound and powers with several looks.
whole_standard_fields <- function(plan, standard, record) {
  fields <- whole_estimate_fields(plan, standard)
  if (any(record$analysis$dropout)) return(fields)
  fields$information_fraction <- time <- standard$fraction
  if (!is.null(plan$sequential)) return(fields)
  bound <- whole_futility_bound(plan, time, record$drift, record$critical)
  c(fields, whole_conditional_powers(fields$z, time, record$drift, record$critical),
    futility_bound = whole_finite(bound))
}

# E10 gives the variance of a score test's outcomes with divisor m, so only a t test's is the sample variance.
whole_arm_fields <- function(plan, path, analysis) {
  arms <- whole_arm_outcomes(analysis)
  if (whole_test(plan) != "t") arms$variance <- NULL
  whole_indexed(path, lapply(1:2, function(a) lapply(arms, `[`, a)))
}

whole_power_fields <- function(record) {
  c(
    whole_conditional_powers(record$z, record$time, record$drift, record$critical),
    predictive_power = if (record$time >= 1) {
      as.numeric(record$z >= record$critical)
    } else {
      pnorm((record$z - record$critical * sqrt(record$time)) / sqrt(1 - record$time))
    }
  )
}

whole_interim <- function(plan, data, record, previous) {
  analysis <- record$analysis
  standard <- whole_standard_analysis(plan, data, analysis)
  fields <- whole_estimate_fields(plan, analysis)
  detected <- whole_drift(plan) * sqrt(analysis$end_of_study) - whole_margin(plan)
  c(
    list(cutoff = whole_or(data$cutoff, NA), recruited = length(analysis$id)),
    whole_cohorts_by_arm(analysis),
    fields,
    sandwich = analysis$sandwich,
    list(
      end_of_study_variance = analysis$end_of_study, information_fraction = analysis$fraction,
      b_value = fields$z * sqrt(analysis$fraction), design_effect = whole_direction(plan) * detected,
      information_gain = standard$variance / analysis$variance - 1, futility_bound = whole_finite(record$futility),
      decision = record$decision
    ),
    if (is.null(previous$adapted)) whole_interval(plan, record$statistic, analysis, whole_nominal(plan)),
    if (record$informative) whole_power_fields(record),
    whole_size_fields(plan, record),
    if (!is.null(plan$sequential)) whole_sequential_fields(plan, record),
    whole_nested("standard", whole_standard_fields(plan, standard, record)),
    if (whole_test(plan) != "wald") {
      c(whole_arm_fields(plan, "arms", analysis), whole_arm_fields(plan, "standard_arms", standard))
    }
  )
}

# ---- final ----

whole_verdict <- function(z, critical, p_value) {
  list(z = z, critical_value = critical, p_value = p_value, reject = z >= critical)
}

# E4: the effects under which the stage-wise chance is a half, alpha and 1 - alpha. The drift is the effect over the
# standard error of the last analysis, carried to a fraction of 1.
whole_stagewise_effects <- function(plan, looks, time, z, analysis) {
  effect <- function(chance) {
    drift <- whole_root(function(drift) whole_stagewise(looks, time, z, drift) - chance, (z + c(-5, 5)) / sqrt(time))
    whole_direction(plan) * (drift * sqrt(time * analysis$variance) - whole_margin(plan))
  }
  limits <- sort(c(effect(plan$design$alpha), effect(1 - plan$design$alpha)))
  list(median_unbiased_estimate = effect(0.5), stagewise_lower = limits[1], stagewise_upper = limits[2])
}

# E4: the stopping look stands, and all data take its place in the test of the overrun.
whole_stopped_early <- function(plan, analysis, record) {
  if (!is.null(record$adapted) || analysis$fraction > 0.95) whole_uncovered("this overrun")
  earlier <- head(record$looks, -1)
  z <- whole_z(plan, whole_statistic(plan, analysis))
  bound <- whole_last(whole_add_look(plan, earlier, analysis$fraction)$efficacy)
  c(
    list(test = "stopped-early", estimate = whole_estimate(record$analysis)),
    whole_verdict(record$z, record$efficacy, whole_stopping_p_value(record)),
    whole_interval(plan, record$statistic, record$analysis, record$efficacy),
    whole_stagewise_effects(plan, earlier, whole_last(record$looks$clock), record$z, record$analysis),
    whole_nested("overrun", whole_verdict(z, bound, whole_stagewise(earlier, analysis$fraction, z)))
  )
}

# The verdict and interval of `statistic` at `time`, after the record's looks.
whole_last_test <- function(plan, statistic, analysis, looks, time) {
  z <- whole_z(plan, statistic)
  critical <- if (is.null(looks)) whole_nominal(plan) else whole_final_bound(plan, looks, time)
  c(whole_verdict(z, critical, whole_stagewise(looks, time, z)), whole_interval(plan, statistic, analysis, critical))
}

# Ruling 14.
whole_plain_test <- function(plan, analysis, looks) {
  time <- length(analysis$id) / plan$design$sample_size
  fields <- whole_last_test(plan, whole_statistic(plan, analysis), analysis, looks, time)
  c(
    list(test = whole_test(plan), estimate = whole_estimate(analysis)), fields,
    if (!whole_reassesses(plan)) list(weight = NA),
    if (!is.null(looks)) whole_stagewise_effects(plan, looks, time, fields$z, analysis)
  )
}

# Section 3.2 and ruling 13, whose estimate is the null difference against which the combined Z is 0.
# E10 specifies no estimate for the combination of score or t tests.
whole_combination_test <- function(plan, analysis, record) {
  weight <- plan$design$information_fraction
  first <- record$adapted$analysis
  if (is.null(record$reassessment) && length(analysis$id) != record$adapted$size) {
    whole_uncovered("a missed size after a look that follows the reassessment")
  }
  combination <- whole_combination(plan, first, analysis, weight)
  c(
    list(
      test = combination$test, weight = weight, first_stage_z = whole_z(plan, whole_statistic(plan, first)),
      second_stage_z = whole_z(plan, combination$second)
    ),
    if (whole_or(plan$estimator$test, "wald") == "wald") list(interim_share = analysis$variance / first$variance),
    whole_last_test(plan, combination$statistic, analysis, record$looks, 1),
    if (whole_test(plan) == "wald") list(estimate = whole_invert(plan, combination$statistic, analysis, 0))
  )
}

# After a stop for futility that was not followed, the target is the size if continued.
whole_final <- function(plan, data, record) {
  analysis <- whole_analysis(plan, data, final = TRUE)
  test <- if (identical(record$decision, "stop-efficacy")) {
    whole_stopped_early(plan, analysis, record)
  } else {
    c(
      list(target_size = whole_or(record$size, plan$design$sample_size), overrun = NA),
      if (is.null(record$adapted)) {
        whole_plain_test(plan, analysis, record$looks)
      } else {
        whole_combination_test(plan, analysis, record)
      }
    )
  }
  c(
    list(cutoff = whole_or(data$cutoff, NA), analysed = length(analysis$id)),
    whole_cohorts_by_arm(analysis),
    whole_mean_fields(analysis),
    list(
      naive_estimate = whole_estimate(analysis), naive_standard_error = sqrt(analysis$variance),
      naive_z = whole_z(plan, whole_statistic(plan, analysis)), confidence = 1 - 2 * plan$design$alpha
    ),
    sandwich = analysis$sandwich,
    test
  )
}

# ---- Entry points ----

# `files` maps names to CSV text. Each interim follows the one before it, and the final analysis follows the last.
whole_trial <- function(plan, files, steps) {
  plan$baseline <- whole_or(plan$baseline, list(model = "1"))
  record <- NULL
  results <- list()
  for (step in steps) {
    data <- if (step$command != "design") whole_data(plan, files, step)
    previous <- record
    if (step$command == "interim") record <- whole_record(plan, whole_analysis(plan, data, final = FALSE), previous)
    results[[length(results) + 1]] <- switch(step$command,
      design = whole_design(plan),
      monitor = whole_monitor(plan, data, step),
      interim = whole_interim(plan, data, record, previous),
      final = whole_final(plan, data, record)
    )
  }
  results
}

# TOML with tables, arrays of tables, strings and numbers, one key a line.
whole_read_toml <- function(path) {
  lines <- grep("^(#|$)", trimws(readLines(path)), value = TRUE, invert = TRUE)
  entries <- function(lines) {
    values <- lapply(sub("^[^=]*= *", "", lines), function(text) {
      if (startsWith(text, '"')) gsub('^"|"$', "", text) else type.convert(text, as.is = TRUE)
    })
    setNames(values, sub(" *=.*", "", lines))
  }
  blocks <- split(lines, cumsum(startsWith(lines, "[")))
  plan <- entries(blocks[["0"]])
  for (block in blocks[names(blocks) != "0"]) {
    name <- gsub("[][]", "", block[1])
    plan[[name]] <- if (startsWith(block[1], "[[")) c(plan[[name]], list(entries(block[-1]))) else entries(block[-1])
  }
  plan
}

# The answers to a folder of validation/worked. A trial that stops has no final analysis.
worked_answers <- function(folder) {
  data <- c(monitor = "blinded.csv", interim = "interim.csv", final = "final.csv")
  files <- sapply(unname(data), function(name) paste(readLines(file.path(folder, name)), collapse = "\n"),
                  simplify = FALSE)
  steps <- lapply(names(data), function(command) list(command = command, data = data[[command]]))
  plan <- whole_read_toml(file.path(folder, "plan.toml"))
  results <- whole_trial(plan, files, steps[1:2])
  answers <- list(
    monitor = results[[1]][c("recruited", "information_fraction")],
    interim = results[[2]][c(
      "recruited", "mean_experimental", "mean_control", "estimate", "standard_error", "z", "information_fraction",
      "conditional_power_design", "conditional_power_trend", "futility_bound", "decision", "sample_size"
    )]
  )
  if (answers$interim$decision == "continue") {
    answers$final <- whole_trial(plan, files, steps[2:3])[[2]][c(
      "naive_estimate", "naive_z", "second_stage_z", "z", "p_value", "reject", "estimate", "lower", "upper"
    )]
  }
  answers
}
