# Part of the reference for a whole trial: from the table to the estimates and their variances.
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.
#
# An "analysis" holds the pair of `means`, the `variance` of their difference, `end_of_study` and `fraction`; and for
# each subject `id`, `treated`, `y`, `complete`, `overdue`, `stage` and any `weight`. `simple` is the standard error
# without strata, and `allowance` is what E10 frees the variance of. With a ratio the variances are those of its
# logarithm, and ratio_analysis adds the `estimate`. A stratified analysis has the `layout` of stratified.R.

# ---- Every estimator ----

whole_options <- function(plan) {
  estimator <- plan$estimator
  list(
    survival = whole_is_survival(plan), standardised = identical(estimator$final, "standardised"),
    common = identical(estimator$slopes, "common"), small_sample = identical(estimator$variance, "small-sample"),
    strata = unlist(estimator$strata), positivity = whole_or(estimator$positivity, 0.01)
  )
}

whole_is_weighted <- function(plan) length(unlist(lapply(whole_sections(plan), `[[`, "follow_up"))) > 0

whole_awaited <- function(subjects) any(!subjects$complete & !subjects$dropout)

# E8 on any estimator's parts. `bounded` gives E1's end of follow-up, from the end-of-study and the present variance.
whole_from_parts <- function(plan, table, parts, period, selected, bounded, awaited) {
  options <- whole_options(plan)
  analyse <- function(strata) {
    scale <- ratio_scale(plan, combined_residuals(parts, options)$means, parts)
    combined_analysis(plan, table, parts, replace(options, "strata", list(strata)), period, selected, scale)
  }
  stratified <- strat_wanted(plan)
  result <- if (stratified) strat_analysis(plan, table, parts, options, period, awaited) else analyse(options$strata)
  variance <- result$standard_error^2
  end_of_study <- bounded(result$end_of_study_variance, variance)
  recruited <- nrow(table)
  divisor <- if (options$survival && !options$small_sample && !stratified) recruited else recruited - 1
  ratio_analysis(plan, list(
    id = table[[plan$subjects$id]], treated = parts$treated, y = parts$y, complete = parts$complete,
    weight = parts$weight, means = c(result$mean_experimental, result$mean_control), variance = variance,
    end_of_study = end_of_study, fraction = end_of_study / variance,
    simple = if (!is.null(options$strata) && !stratified) analyse(NULL)$standard_error, layout = result$layout,
    allowance = recruited / divisor * two_means_factor(parts, options$small_sample),
    censored = options$survival, adjusted = options$standardised || !is.null(options$strata)
  ))
}

# ---- Visits ----

# The plan with its windows widened to ruling 28's closing days.
whole_with_windows <- function(plan, windows) {
  if (is.null(windows)) return(plan)
  widen <- function(endpoint, window) replace(endpoint, "window", max(endpoint$window, window))
  endpoints <- Map(widen, whole_endpoints(plan), windows)
  replace(plan, c("short_term", "endpoint"), list(head(endpoints, -1), endpoints[[length(endpoints)]]))
}

# E1's stages and each step's menu of models. At the final analysis every empty outcome is overdue.
whole_stages <- function(plan, data, final) {
  plan <- whole_with_windows(plan, attr(data$table, "windows"))
  if (final) {
    plan$subjects$randomized <- ".entered"
    data$table$.entered <- "1900-01-01"
    data[c("cutoff", "fixed")] <- list("2900-01-01", TRUE)
  }
  if (is.null(data$cutoff) && identical(plan$missing$primary, "failure")) stop("the rule of failure needs dates")
  c(whole_with_menus(plan, data), list(overdue = overdue_values(plan$endpoint, plan, data$table, data$cutoff)))
}

# Ruling 25 and E12. Dropouts count, because the planned size will have its share of them.
whole_complete_case_fraction <- function(plan, subjects) {
  (sum(subjects$complete) + sum(subjects$dropout)) / plan$design$sample_size
}

# Section 2.1 on the complete subjects among `rows`, with ruling 12's variance for a mean.
whole_complete_cases <- function(plan, analysis, rows = TRUE) {
  kept <- analysis$complete & rows
  cases <- lapply(analysis[c("id", "treated", "y", "complete")], `[`, kept)
  arms <- list(cases$y[cases$treated], cases$y[!cases$treated])
  if (min(lengths(arms)) < 2) stop("fewer than two complete subjects in an arm (ruling 19)")
  spread <- if (plan$endpoint$type == "binary") function(y) mean(y) * (1 - mean(y)) else var
  means <- sapply(arms, mean)
  ratio_analysis(plan, c(cases, list(
    means = means, variance = sum(ratio_scale(plan, means, cases)^2 * sapply(arms, spread) / lengths(arms)),
    fraction = whole_complete_case_fraction(plan, list(complete = kept, dropout = analysis$dropout & rows))
  )))
}

whole_visit_bound <- function(plan, trial) {
  function(end_of_study, variance) {
    result <- list(end_of_study_variance = end_of_study, standard_error = sqrt(variance))
    with_bounded_fraction(result, plan, trial)$end_of_study_variance
  }
}

# What divides a stratum into cells (E8).
whole_visit_period <- function(plan, data, trial, final) {
  if (!identical(plan$missing$primary, "missing-at-random")) return(trial$stage)
  if (is.null(data$cutoff)) return(if (final) 0 else trial$stage)
  findInterval(days_since_randomization(plan, data$table, data$cutoff), sapply(whole_endpoints(plan), `[[`, "day"))
}

# Whether a chance that was raised is reported as fitted or as raised is not specified.
whole_follow_up_fields <- function(parts, options) {
  if (is.null(parts$weight)) return(list(least_follow_up_chance = NA))
  least <- 1 / max(parts$weight)
  if (whole_compare(least, options$positivity) > 0) list(least_follow_up_chance = least)
}

# E6's variance is always a derivative. Whether that alone is reported as a sandwich is not specified.
whole_visit_analysis <- function(plan, data, final) {
  trial <- whole_stages(plan, data, final)
  options <- whole_options(plan)
  subjects <- c(trial[c("overdue", "stage", "dropout")], if (trial$sandwich || !trial$weighted) trial["sandwich"])
  if (final && all(trial$complete) && !options$standardised && is.null(options$strata)) {
    cases <- whole_complete_cases(plan, c(trial, list(id = data$table[[plan$subjects$id]])))
    return(modifyList(subjects, c(cases, sandwich = FALSE)))
  }
  parts <- whole_visit_parts(trial, options)
  selected <- trial$weighted || identical(plan$missing$primary, "missing-at-random")
  period <- whole_visit_period(plan, data, trial, final)
  bounded <- whole_visit_bound(plan, trial)
  analysis <- c(subjects, whole_from_parts(plan, data$table, parts, period, selected, bounded, whole_awaited(trial)))
  if (final) return(analysis)
  c(analysis, list(fit_fields = c(
    whole_follow_up_fields(parts, options), whole_model_fields(plan, trial, parts$fit, arms = 1:2),
    whole_explained_fields(plan, data$table, trial, parts$fit)
  )))
}

# ---- Time to an event ----

whole_survival_group <- function(plan, table) {
  plan$endpoint$event <- ".event"
  survival_estimate(plan, table, table$.due)
}

whole_survival_parts <- function(plan, table, options) {
  plan$endpoint$event <- ".event"
  combined_survival_parts(plan, table, table[[plan$subjects$arm]] == plan$subjects$experimental, table$.due, options)
}

whole_known <- function(plan, table) table$.event == 1 | table[[plan$endpoint$column]] >= plan$endpoint$day

whole_survival_bound <- function(plan, table) {
  function(end_of_study, variance) {
    survival_bounded_variance(end_of_study, variance, whole_known(plan, table), table$.due, plan$design$sample_size)
  }
}

# Ruling 29. A curve is held level if those censored at their arm's longest time are taken to reach the horizon.
whole_held_level <- function(plan, table) {
  time <- table[[plan$endpoint$column]]
  last <- !whole_known(plan, table) & time == ave(time, table[[plan$subjects$arm]], FUN = max)
  if (any(last) && !identical(plan, whole_without_models(plan))) whole_uncovered("a curve held level, with models")
  table[last, plan$endpoint$column] <- plan$endpoint$day
  table
}

# E5 in each arm, with E8's options and E1's end of follow-up.
whole_survival_analysis <- function(plan, data, final) {
  table <- if (final) whole_held_level(plan, data$table) else data$table
  parts <- whole_survival_parts(plan, table, whole_options(plan))
  period <- if (is.null(table$.elapsed)) 0 else pmin(floor(4 * table$.elapsed / plan$endpoint$day), 4)
  known <- whole_known(plan, data$table)
  analysis <- whole_from_parts(plan, table, parts, period, selected = TRUE, whole_survival_bound(plan, table),
                               awaited = !final && any(!known & !table$.due))
  modifyList(analysis, list(
    complete = known, overdue = !known & (final | table$.due), fit_fields = list(least_follow_up_chance = NA)
  ))
}

# The plan of Kaplan-Meier's analysis.
whole_without_models <- function(plan) {
  plan$baseline$model <- "1"
  plan[!names(plan) %in% c("short_term", "estimator")]
}

whole_kaplan_meier_fraction <- function(plan, table) {
  pooled <- whole_survival_group(whole_without_models(plan), table)
  whole_survival_bound(plan, table)(pooled$final_variance / plan$design$sample_size, pooled$variance) / pooled$variance
}

# ---- Either endpoint ----

whole_analysis <- function(plan, data, final) {
  (if (whole_is_survival(plan)) whole_survival_analysis else whole_visit_analysis)(plan, data, final)
}

# Ruling 25's complete cases, or Kaplan-Meier.
whole_standard_analysis <- function(plan, data, analysis) {
  if (!whole_is_survival(plan)) return(whole_complete_cases(plan, analysis))
  whole_survival_analysis(whole_without_models(plan), data, final = FALSE)
}

whole_estimate <- function(analysis) whole_or(analysis$estimate, analysis$means[1] - analysis$means[2])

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

# ---- Blinded (App. D, ruling 3 and E8) ----

# Everyone as one group is either arm of a trial in which both arms hold every subject.
whole_mirrored <- function(plan, data) {
  both <- rbind(data$table, replace(data$table, plan$subjects$arm, plan$subjects$control))
  data$table <- structure(both, windows = attr(data$table, "windows"))
  data
}

whole_blinded_options <- function(plan) modifyList(whole_options(plan), list(common = FALSE, small_sample = FALSE))

# The two variances, from the parts of a mirrored trial. Strata are read from the `table` that was mirrored.
whole_blinded_variances <- function(plan, parts, bounded, table = NULL) {
  residuals <- combined_residuals(parts, whole_blinded_options(plan))
  complete <- parts$complete
  weight <- whole_or(parts$weight, complete)[complete]
  balance <- plan$design$allocation * (1 - plan$design$allocation)
  spreads <- if (strat_wanted(plan)) {
    strat_blinded_spreads(plan, table, parts)
  } else {
    c(mean(residuals$plain^2), combined_spread(residuals$final[complete], weight))
  }
  factor <- ratio_scale(plan, residuals$means, parts)[1]^2
  interim <- factor * spreads[1] / (sum(parts$treated) * balance)
  spread <- factor * (spreads[2] + parts$dropout[1])
  end_of_study <- bounded(spread / (plan$design$sample_size * balance), interim)
  list(interim_variance = interim, end_of_study_variance = end_of_study)
}

whole_blinded_visits <- function(plan, data) {
  trial <- whole_stages(plan, data, final = FALSE)
  mirrored <- replace(whole_stages(plan, whole_mirrored(plan, data), final = FALSE), "sandwich", FALSE)
  parts <- whole_visit_parts(mirrored, whole_blinded_options(plan))
  variances <- whole_blinded_variances(plan, parts, whole_visit_bound(plan, trial), data$table)
  c(trial[c("complete", "overdue", "stage")], list(
    fraction = variances$end_of_study_variance / variances$interim_variance, variances = variances,
    complete_cases = whole_complete_case_fraction(plan, trial),
    fit_fields = whole_model_fields(plan, mirrored, parts$fit, arms = 1)
  ))
}

# E5 gives the blinded fraction, but not the scale of its two variances.
whole_blinded_survival <- function(plan, data) {
  table <- data$table
  parts <- whole_survival_parts(plan, whole_mirrored(plan, data)$table, whole_blinded_options(plan))
  variances <- whole_blinded_variances(plan, parts, whole_survival_bound(plan, table), table)
  known <- whole_known(plan, table)
  list(
    complete = known, overdue = table$.due & !known, complete_cases = whole_kaplan_meier_fraction(plan, table),
    fraction = variances$end_of_study_variance / variances$interim_variance
  )
}
