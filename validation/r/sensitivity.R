# Reference implementation of sensitivity to the predictions, section E18 of specs/estimands.md, in base R.
# Written by a model from the specification alone, without sight of the Python code.
#
# sensitivity_trial(plan, files, steps, shifts) is the entry point. It rests on intercurrent.R and whole_trial.R.
# A shift is a pair: the experimental arm's delta, then the control's. A shift that leaves a combination test with no
# increment (ruling 21) is not implemented: it stops the run.

# ---- The estimator, before standardisation or strata ----

sensitivity_visit_setting <- function(plan, data, final) {
  trial <- whole_stages(plan, data, final)
  list(
    table = data$table, parts = whole_visit_parts(trial, whole_options(plan)),
    subjects = trial[c("complete", "overdue", "stage", "dropout")],
    period = whole_visit_period(plan, data, trial, final), selected = trial$weighted || intercurrent_at_random(plan),
    bounded = whole_visit_bound(plan, trial)
  )
}

sensitivity_survival_setting <- function(plan, data, final) {
  table <- if (final) whole_held_level(plan, data$table) else data$table
  known <- whole_known(plan, data$table)
  list(
    table = table, parts = whole_survival_parts(plan, table, whole_options(plan)),
    subjects = list(complete = known, overdue = !known & (final | table$.due)),
    period = pmin(floor(4 * table$.elapsed / plan$endpoint$day), 4), selected = TRUE,
    bounded = whole_survival_bound(plan, table)
  )
}

# A setting, with who is known to have `failed` but is not yet complete, and who is `shifted`.
sensitivity_setting <- function(plan, data, final) {
  setting <- if (whole_is_survival(plan)) {
    sensitivity_survival_setting(plan, data, final)
  } else if (intercurrent_is_composite(plan)) {
    intercurrent_setting(plan, data, final)
  } else {
    sensitivity_visit_setting(plan, data, final)
  }
  unknown <- !setting$subjects$complete
  setting$failed <- unknown & is.finite(whole_or(data$table$.failure, Inf))
  setting$shifted <- unknown & !setting$failed & (final | !setting$subjects$overdue)
  stopifnot(all(sensitivity_shares(setting) > 0))
  setting
}

sensitivity_shares <- function(setting) {
  sapply(combined_arms(setting$parts$treated), function(arm) mean(setting$shifted[arm]))
}

# ---- The estimate and Z under a shift ----

sensitivity_moved <- function(analysis, by) replace(analysis, "means", list(analysis$means + by))

# E10 specifies no estimate for the combination of score or t tests.
sensitivity_compared <- function(plan, statistic, analysis, combined) {
  estimate <- if (!combined) {
    whole_estimate(analysis)
  } else if (whole_test(plan) == "wald") {
    statistic(0) / whole_slope(plan, statistic)
  }
  c(if (!is.null(estimate)) list(estimate = estimate), list(z = whole_z(plan, statistic)))
}

sensitivity_at_look <- function(plan, setting, record, previous) {
  function(shift) {
    analysis <- sensitivity_moved(record$analysis, shift * sensitivity_shares(setting))
    statistic <- whole_standing(plan, analysis, previous$adapted)$statistic
    sensitivity_compared(plan, statistic, analysis, combined = !is.null(previous$adapted))
  }
}

sensitivity_at_end <- function(plan, setting, record) {
  unshifted <- intercurrent_from_setting(plan, setting)
  function(shift) {
    by <- shift * sensitivity_shares(setting)
    setting$parts <- sensitivity_moved(setting$parts, by)
    setting$parts$own <- setting$parts$own + setting$shifted * combined_own(shift, setting$parts$treated)
    analysis <- intercurrent_from_setting(plan, setting)
    if (is.null(record$adapted)) return(sensitivity_compared(plan, whole_statistic(plan, analysis), analysis, FALSE))
    first <- sensitivity_moved(record$adapted$analysis, by)
    if (whole_test(plan) == "wald") {
      first$variance <- first$variance * analysis$variance / unshifted$variance
    } else {
      first$held_share <- whole_share(plan, first, unshifted)
    }
    statistic <- whole_combination(plan, first, analysis, plan$design$information_fraction)$statistic
    sensitivity_compared(plan, statistic, analysis, TRUE)
  }
}

# ---- Tipping points ----

# What each arm's estimate leaves for its subjects with no known outcome or failure.
sensitivity_mean_predictions <- function(plan, setting) {
  parts <- setting$parts
  value <- ifelse(setting$subjects$complete, parts$y, NA)
  if (any(setting$failed)) value[setting$failed] <- bad_outcome(plan)
  sapply(1:2, function(a) {
    own <- value[combined_arms(parts$treated)[[a]]]
    (length(own) * parts$means[a] - sum(own, na.rm = TRUE)) / sum(is.na(own))
  })
}

# The least and the greatest delta that is possible in all of `arms`.
sensitivity_range <- function(plan, setting, arms) {
  if (plan$endpoint$type == "continuous") return(c(-5, 5) * sd(setting$parts$y[setting$subjects$complete]))
  top <- if (identical(plan$endpoint$measure, "restricted-mean")) plan$endpoint$day else 1
  predicted <- pmin(pmax(sensitivity_mean_predictions(plan, setting), 0), top)[arms]
  c(-min(predicted), top - max(predicted))
}

# The root of `gap` in the first of 20 steps toward `end` that has one.
sensitivity_crossing <- function(gap, end) {
  side <- sign(gap(0))
  for (step in 1:20) {
    if (sign(gap(end * step / 20)) != side) return(whole_root(gap, sort(end * (step - 1:0) / 20)))
  }
  NA
}

sensitivity_tipping_point <- function(under, arms, range, bound) {
  if (!is.finite(bound)) return(NA)
  roots <- sapply(range, sensitivity_crossing, gap = function(delta) under(delta * arms)$z - bound)
  if (all(is.na(roots))) NA else roots[which.min(abs(roots))]
}

# `under` gives the estimate and Z under a shift.
sensitivity_fields <- function(plan, setting, under, bounds, shifts) {
  choices <- list(experimental = c(TRUE, FALSE), control = c(FALSE, TRUE), both = c(TRUE, TRUE))
  tipping <- lapply(names(choices), function(name) {
    range <- sensitivity_range(plan, setting, choices[[name]])
    points <- lapply(bounds, function(bound) sensitivity_tipping_point(under, choices[[name]], range, bound))
    whole_nested(paste0("tipping.", name), points)
  })
  shifted <- lapply(shifts, function(shift) c(list(experimental = shift[1], control = shift[2]), under(shift)))
  c(whole_indexed("shifts", shifted), do.call("c", tipping))
}

# ---- Entry point ----

# After a stop for efficacy, the final analysis's bound is that of the overrun's test.
sensitivity_trial <- function(plan, files, steps, shifts) {
  intercurrent_run(plan, files, steps, function(plan, step, data, record, previous) {
    setting <- sensitivity_setting(plan, data, final = step$command == "final")
    if (step$command == "interim") {
      under <- sensitivity_at_look(plan, setting, record, previous)
      return(sensitivity_fields(plan, setting, under, record[c("futility", "efficacy")], shifts))
    }
    test <- intercurrent_final_test(plan, intercurrent_from_setting(plan, setting), record)
    bounds <- list(futility = -Inf, efficacy = whole_or(test$overrun.critical_value, test$critical_value))
    sensitivity_fields(plan, setting, sensitivity_at_end(plan, setting, record), bounds, shifts)
  })
}
