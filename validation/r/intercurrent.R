# Reference implementation of intercurrent events, section E17 of specs/estimands.md, in base R.
# Written by a model from the specification alone, without sight of the Python code.
#
# intercurrent_trial(plan, files, steps) is the entry point. It rests on whole_trial.R and the files that that uses.
# Every step needs a cut-off and a single data file. Fallback models and separation are not implemented with a
# composite event: they stop the run. The day or time of an event that does not count is Inf.

# ---- Which events count ----

intercurrent_strategies <- function(plan) vapply(plan$intercurrent, `[[`, "", "strategy")

intercurrent_is_composite <- function(plan) "composite" %in% intercurrent_strategies(plan) && !whole_is_survival(plan)

intercurrent_at_random <- function(plan) identical(plan$missing$primary, "missing-at-random")

intercurrent_last_day <- function(endpoint) floor(sum(endpoint$day, endpoint$window))

# For each kind of event, the days from randomization of those that have happened by `today`.
intercurrent_days <- function(plan, text, table, today) {
  subjects <- whole_table(text)
  subjects <- subjects[match(table[[plan$subjects$id]], whole_cells(subjects, plan$subjects$id)), ]
  lapply(plan$intercurrent, function(event) {
    dates <- whole_dates(whole_cells(subjects, event$date))
    ifelse(is.na(dates) | dates > today, Inf, as.numeric(dates - table[[plan$subjects$randomized]]))
  })
}

intercurrent_first <- function(plan, events, strategy, subjects) {
  Reduce(pmin, events[intercurrent_strategies(plan) == strategy], rep(Inf, subjects))
}

# The days from randomization to endpoint k's assessment, or NA if there is none by `today`. One with no date is on
# the endpoint's day.
intercurrent_delay <- function(plan, read, k, today) {
  endpoint <- whole_endpoints(plan)[[k]]
  randomized <- read$table[[plan$subjects$randomized]]
  assessed <- whole_or(read$assessed[[k]], randomized + endpoint$day)
  ifelse(!is.na(read$table[[endpoint$column]]) & assessed <= today, as.numeric(assessed - randomized), NA)
}

intercurrent_counting <- function(plan, read, days, today) {
  delay <- intercurrent_delay(plan, read, length(whole_endpoints(plan)), today)
  lapply(days, function(day) {
    ifelse(ifelse(is.na(delay), day <= intercurrent_last_day(plan$endpoint), day < delay), day, Inf)
  })
}

intercurrent_count_fields <- function(plan, data) {
  treated <- data$table[[plan$subjects$arm]] == plan$subjects$experimental
  whole_indexed("intercurrent", lapply(data$events, function(day) {
    list(experimental = sum(is.finite(day) & treated), control = sum(is.finite(day) & !treated))
  }))
}

# ---- The table that a step analyses ----

intercurrent_recruited <- function(plan, read, today) {
  kept <- read$table[[plan$subjects$randomized]] <= today
  list(table = read$table[kept, ], assessed = lapply(read$assessed, `[`, kept))
}

intercurrent_set_aside <- function(plan, read, day, today) {
  endpoints <- whole_endpoints(plan)
  for (k in seq_along(endpoints)) {
    read$table[which(intercurrent_delay(plan, read, k, today) > day), endpoints[[k]]$column] <- NA
  }
  read
}

# Ruling 28 as under the rule of failure: for whom an endpoint has closed. `excused` subjects need no value.
intercurrent_closed <- function(endpoint, delay, excused, elapsed) {
  past_window <- elapsed > sum(endpoint$day, endpoint$window)
  if (all(!is.na(delay) | excused | past_window)) return(rep(TRUE, length(delay)))
  past_window & elapsed >= whole_closing_day(delay[!is.na(delay)], endpoint)
}

# The values that count, with the columns .failure for T, .elapsed and .stage.
intercurrent_composite_table <- function(plan, read, failure, today, final) {
  endpoints <- whole_endpoints(plan)
  table <- cbind(read$table, .failure = failure, .stage = 0)
  table$.elapsed <- as.numeric(today - table[[plan$subjects$randomized]])
  failed <- is.finite(failure)
  table[failed, plan$endpoint$column] <- bad_outcome(plan)
  for (k in seq_along(endpoints)) {
    delay <- intercurrent_delay(plan, read, k, today)
    if (k == length(endpoints)) delay[failed] <- failure[failed]
    excused <- failure <= intercurrent_last_day(endpoints[[k]])
    closed <- final | intercurrent_closed(endpoints[[k]], delay, excused, table$.elapsed)
    table[is.na(delay) | !closed, endpoints[[k]]$column] <- NA
    table$.stage[closed] <- k
  }
  table
}

intercurrent_visit_data <- function(plan, read, text, today, final) {
  read <- intercurrent_recruited(plan, read, today)
  events <- intercurrent_counting(plan, read, intercurrent_days(plan, text, read$table, today), today)
  first <- function(strategy) intercurrent_first(plan, events, strategy, nrow(read$table))
  read <- intercurrent_set_aside(plan, read, first("hypothetical"), today)
  table <- if (intercurrent_is_composite(plan)) {
    intercurrent_composite_table(plan, read, first("composite"), today, final)
  } else {
    whole_visits_at(plan, read, today, final)
  }
  list(table = table, events = events)
}

# Follow-up starts at randomization, and the plan states its first day.
intercurrent_survival_data <- function(plan, read, text, today) {
  endpoint <- plan$endpoint
  stopifnot(is.null(read$started), !is.null(endpoint$first_day))
  table <- whole_follow_up_at(plan, read, today)
  time <- table[[endpoint$column]]
  unit <- c(days = 1, weeks = 7)[[whole_or(endpoint$unit, "days")]]
  events <- lapply(intercurrent_days(plan, text, table, today), function(day) {
    at <- (day + endpoint$first_day) / unit
    ifelse(at <= pmin(time, endpoint$day), at, Inf)
  })
  composite <- intercurrent_first(plan, events, "composite", nrow(table))
  ended <- pmin(time, composite, intercurrent_first(plan, events, "hypothetical", nrow(table)))
  table$.event <- as.numeric(composite == ended | (table$.event == 1 & time == ended))
  table[[endpoint$column]] <- ended
  list(table = table, events = events)
}

intercurrent_data <- function(plan, files, step) {
  read <- whole_subject_table(plan, files, step$data, blind = step$command == "monitor")
  today <- as.Date(step$cutoff)
  data <- if (whole_is_survival(plan)) {
    intercurrent_survival_data(plan, read, files[[step$data]], today)
  } else {
    intercurrent_visit_data(plan, read, files[[step$data]], today, step$command == "final")
  }
  c(data, cutoff = step$cutoff)
}

# ---- A composite event ----

# Column k + 1 of `going` says who has T > L_k. `y` has no value yet for a dropout who is missing at random.
intercurrent_describe <- function(plan, table) {
  endpoints <- whole_endpoints(plan)
  last <- length(endpoints)
  limits <- c(-1, sapply(endpoints, intercurrent_last_day))
  going <- outer(table$.failure, limits, ">")
  stage <- table$.stage
  y <- table[[plan$endpoint$column]]
  overdue <- stage == last & is.na(y)
  if (identical(plan$missing$primary, "failure")) y[overdue] <- bad_outcome(plan)
  visits <- vapply(plan$short_term, `[[`, "", "column")
  missed <- vapply(seq_along(visits), function(k) any(is.na(table[[visits[k]]]) & stage >= k & going[, k + 1]), NA)
  stopifnot(!any(missed) || !is.null(plan$missing$short_term), !any(overdue) || !is.null(plan$missing$primary))
  marked <- c(
    if (identical(plan$missing$short_term, "indicator")) visits,
    if (identical(plan$missing$covariate, "indicator")) setdiff(names(table), visits)
  )
  working <- lapply(seq_len(last), function(j) {
    filled_design(whole_sections(plan)[[j]]$model, table, stage >= j - 1 & going[, j], marked)
  })
  list(
    y = y, binary = plan$endpoint$type == "binary", treated = table[[plan$subjects$arm]] == plan$subjects$experimental,
    stage = stage, steps = seq_len(last) - 1, due = stage == last, complete = !is.na(y), overdue = overdue,
    dropout = overdue & is.na(y), sandwich = any(missed), working = working, limits = limits, going = going,
    failure = table$.failure, elapsed = table$.elapsed, bad = bad_outcome(plan)
  )
}

# As combined_means, but whoever has failed by a visit is predicted f there, and is left out of its fit.
intercurrent_means <- function(trial, options, weights, earlier = NULL, shifted = -1, shift = 0) {
  response <- trial$y
  steps <- vector("list", length(trial$steps))
  for (k in rev(trial$steps)) {
    if (!any(trial$stage == k) && !(k == 0 && options$standardised)) next
    going <- trial$going[, k + 1]
    step <- combined_step(trial$working[[k + 1]], response + (k == shifted) * shift, trial$stage > k & going,
                          trial$treated, trial$binary, weights, k == 0 && options$common, earlier$steps[[k + 1]])
    step$prediction[!going] <- trial$bad
    response[trial$stage == k] <- step$prediction[trial$stage == k]
    steps[[k + 1]] <- step
  }
  means <- sapply(combined_arms(trial$treated), function(arm) sum((weights * response)[arm]) / sum(weights[arm]))
  list(means = means, response = response, steps = steps)
}

# What U gains between visit k and the next, for the subjects of one arm.
intercurrent_between <- function(trial, prediction, k, arm) {
  among <- arm & trial$stage >= k & trial$going[, k + 1]
  past <- trial$stage > k
  gain <- numeric(length(arm))
  surviving <- 1
  for (u in trial$limits[k + 1] + seq_len(trial$limits[k + 2] - trial$limits[k + 1])) {
    followed <- past | (trial$stage == k & trial$elapsed >= u)
    at_risk <- among & followed & trial$failure >= u
    hazard <- if (any(at_risk)) mean(trial$failure[at_risk] == u) else 0
    surviving <- surviving * (1 - hazard)
    if (surviving == 0) break
    change <- (prediction - trial$bad) * (trial$failure >= u) * (hazard - (trial$failure == u)) / surviving
    gain[among] <- gain[among] + ((followed / mean(followed) - past / mean(past)) * change)[among]
  }
  gain
}

# The weight l that each residual of step k carries, for the subject's own arm and for the other.
intercurrent_carried <- function(trial, options, fit, k) {
  if (!trial$sandwich) return(list(own = 1 / mean(trial$stage > k) - 1 / mean(trial$stage >= k), other = 0))
  combined_derivatives(trial$treated, fit$steps[[k + 1]]$fitted, function(change) {
    intercurrent_means(trial, options, rep(1, length(change)), fit, shifted = k, shift = change)$means
  })
}

# U and X before the gains between visits: Eq. (1)'s bracket, or its sandwich form.
intercurrent_bracket <- function(trial, options, fit) {
  if (trial$sandwich) {
    slopes <- combined_derivatives(trial$treated, rep(TRUE, length(trial$y)), function(change) {
      intercurrent_means(trial, options, 1 + change, fit)$means
    })
    return(list(own = combined_own(fit$means, trial$treated) + slopes$own, other = slopes$other))
  }
  own <- fit$response
  for (k in intersect(trial$steps, trial$stage)) {
    residual <- ifelse(trial$stage > k, fit$response - fit$steps[[k + 1]]$prediction, 0)
    own <- own + intercurrent_carried(trial, options, fit, k)$own * residual
  }
  list(own = own, other = 0)
}

# The parts of combinations.R, once everyone who is due has a value of `y`.
intercurrent_parts <- function(trial, options) {
  fit <- intercurrent_means(trial, options, rep(1, length(trial$y)))
  parts <- c(trial[c("treated", "complete", "y")], intercurrent_bracket(trial, options, fit), list(
    means = fit$means, baseline = fit$steps[[1]], own_gain = 0, other_gain = 0, dropout = c(0, 0)
  ))
  for (k in intersect(trial$steps, trial$stage)) {
    step <- fit$steps[[k + 1]]
    for (a in 1:2) {
      arm <- combined_arms(trial$treated)[[a]]
      gain <- intercurrent_between(trial, step$prediction, k, arm)
      parts$own <- parts$own + gain
      parts$means[a] <- parts$means[a] + mean(gain[arm])
    }
    if (!options$small_sample) next
    carried <- intercurrent_carried(trial, options, fit, k)
    parts$own_gain <- parts$own_gain + carried$own * step$excess
    parts$other_gain <- parts$other_gain + carried$other * step$excess
  }
  parts
}

# ---- A composite event, with outcomes missing at random ----

# E1's estimator on subjects who are all due and have not failed: their stage, Y*, U and its small-sample gain.
intercurrent_dropouts <- function(plan, table, options, blind) {
  table[[plan$subjects$randomized]] <- "1900-01-01"
  trial <- describe_extended_trial(plan, table, "2900-01-01")
  if (blind) trial$sandwich <- FALSE
  options[c("standardised", "common")] <- FALSE
  parts <- combined_visit_parts(trial, options)
  imputed <- combined_means(trial, options, rep(1, nrow(table)))$response
  list(stage = trial$stage, imputed = imputed, own = parts$own, gain = parts$own_gain)
}

# For the cohorts: one who waits is at the latest visit that they have, or failed before.
intercurrent_latest_visit <- function(plan, table, trial) {
  latest <- numeric(nrow(table))
  for (k in seq_along(plan$short_term)) {
    latest[trial$stage >= k & (!is.na(table[[plan$short_term[[k]]$column]]) | !trial$going[, k + 1])] <- k
  }
  ifelse(trial$due, trial$stage, latest)
}

# The `parts`, those `at_end` that give the end-of-study variance, and the `subjects` as they are reported.
intercurrent_estimator <- function(plan, table, options, blind = FALSE) {
  trial <- intercurrent_describe(plan, table)
  if (blind) trial$sandwich <- FALSE
  subjects <- trial[c("y", "complete", "overdue", "stage", "dropout")]
  if (!intercurrent_at_random(plan)) {
    parts <- intercurrent_parts(trial, options)
    return(list(parts = parts, at_end = parts, subjects = subjects))
  }
  rows <- trial$due & !is.finite(trial$failure)
  first <- intercurrent_dropouts(plan, table[rows, ], options, blind)
  subjects$stage <- replace(intercurrent_latest_visit(plan, table, trial), rows, first$stage)
  trial$y[rows] <- first$imputed
  parts <- intercurrent_parts(trial, options)
  scaled <- function(value) replace(numeric(nrow(table)), rows, value) / mean(trial$due)
  parts$own <- parts$own + scaled(first$own - first$imputed)
  parts$own_gain <- parts$own_gain + scaled(first$gain)
  ending <- list(y = replace(trial$y, rows, first$own), complete = trial$due, weight = as.numeric(trial$due))
  list(parts = parts, at_end = modifyList(parts, ending), subjects = subjects)
}

# ---- Analyses ----

# The arguments of whole_from_parts, and the subjects.
intercurrent_setting <- function(plan, data, final) {
  options <- whole_options(plan)
  estimator <- intercurrent_estimator(plan, data$table, options)
  period <- whole_visit_period(plan, data, estimator$subjects, final)
  selected <- intercurrent_at_random(plan)
  ending <- combined_analysis(plan, data$table, estimator$at_end, options, period, selected)$end_of_study_variance
  bound <- whole_visit_bound(plan, estimator$subjects)
  c(estimator[c("parts", "subjects")], list(
    table = data$table, period = period, selected = selected, bounded = function(own, variance) bound(ending, variance)
  ))
}

intercurrent_from_setting <- function(plan, setting) {
  analysis <- whole_from_parts(plan, setting$table, setting$parts, setting$period, setting$selected, setting$bounded,
                               whole_awaited(setting$subjects))
  modifyList(analysis, setting$subjects)
}

intercurrent_analysis <- function(plan, data, final) {
  if (!intercurrent_is_composite(plan)) return(whole_analysis(plan, data, final))
  analysis <- intercurrent_from_setting(plan, intercurrent_setting(plan, data, final))
  if (!final || !all(analysis$complete) || analysis$adjusted) return(analysis)
  c(analysis[c("overdue", "stage", "dropout")], whole_complete_cases(plan, analysis))
}

# Blinded variances never take the sandwich, in either estimator.
intercurrent_blinded <- function(plan, data) {
  subjects <- intercurrent_describe(plan, data$table)
  mirrored <- whole_mirrored(plan, data)$table
  estimator <- intercurrent_estimator(plan, mirrored, whole_blinded_options(plan), blind = TRUE)
  variances <- whole_blinded_variances(plan, estimator$at_end, whole_visit_bound(plan, subjects))
  c(variances, list(
    information_fraction = variances$end_of_study_variance / variances$interim_variance,
    complete_case_fraction = whole_complete_case_fraction(plan, subjects)
  ))
}

# ---- Commands ----

intercurrent_only <- function(fields, wanted) fields[intersect(wanted, names(fields))]

intercurrent_monitor <- function(plan, data, step) {
  fields <- if (intercurrent_is_composite(plan)) intercurrent_blinded(plan, data) else whole_monitor(plan, data, step)
  intercurrent_only(
    fields, c("information_fraction", "interim_variance", "end_of_study_variance", "complete_case_fraction")
  )
}

intercurrent_interim <- function(plan, data, record) {
  analysis <- record$analysis
  standard <- whole_estimate_fields(plan, whole_standard_analysis(plan, data, analysis))
  c(
    whole_estimate_fields(plan, analysis),
    list(end_of_study_variance = analysis$end_of_study, information_fraction = analysis$fraction),
    whole_nested("standard", standard[c("estimate", "standard_error")]),
    whole_cohorts_by_arm(analysis),
    list(decision = record$decision, sample_size = whole_size_fields(plan, record)$sample_size),
    intercurrent_count_fields(plan, data)
  )
}

intercurrent_final_test <- function(plan, analysis, record) {
  if (identical(record$decision, "stop-efficacy")) return(whole_stopped_early(plan, analysis, record))
  if (is.null(record$adapted)) return(whole_plain_test(plan, analysis, record$looks))
  whole_combination_test(plan, analysis, record)
}

intercurrent_final <- function(plan, data, record) {
  analysis <- intercurrent_analysis(plan, data, final = TRUE)
  c(
    whole_mean_fields(analysis),
    list(naive_estimate = whole_estimate(analysis), naive_standard_error = sqrt(analysis$variance)),
    intercurrent_only(intercurrent_final_test(plan, analysis, record), c("z", "p_value", "estimate", "lower", "upper")),
    intercurrent_count_fields(plan, data)
  )
}

# ---- Entry point ----

# `report` gives a step's fields, from its data, the latest look's record and the record before that step.
intercurrent_run <- function(plan, files, steps, report) {
  plan$baseline <- whole_or(plan$baseline, list(model = "1"))
  record <- NULL
  lapply(steps, function(step) {
    data <- intercurrent_data(plan, files, step)
    previous <- record
    if (step$command == "interim") {
      data$fixed <- !is.null(record)
      record <<- whole_record(plan, intercurrent_analysis(plan, data, final = FALSE), previous)
    }
    report(plan, step, data, record, previous)
  })
}

intercurrent_trial <- function(plan, files, steps) {
  intercurrent_run(plan, files, steps, function(plan, step, data, record, previous) {
    switch(step$command,
      monitor = intercurrent_monitor(plan, data, step),
      interim = intercurrent_interim(plan, data, record),
      final = intercurrent_final(plan, data, record)
    )
  })
}
