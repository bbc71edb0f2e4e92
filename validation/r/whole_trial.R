# Reference implementation of a whole trial, from the raw file to each decision and the final test, in base R.
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.
#
# whole_trial(plan, files, steps) and worked_answers(folder) are the entry points. This file has the four commands,
# which rest on whole_trial_data.R, whole_trial_models.R, whole_trial_estimates.R, whole_trial_tests.R and
# whole_trial_bounds.R. The estimators are those of estimator.R, extensions.R, combinations.R and survival.R; the
# restricted proportions are those of rpact_tests.R. Ratios are in ratios.R, and the stratified comparison in
# stratified.R.
# A result is a flat list, named by the paths of its fields. NA is a field that must be empty, and a field that the
# specification does not settle is absent. A pair holds the experimental arm's value, then the control's.
# Separation in an arm whose outcomes vary, a model with no solution, and fallbacks with survival are not implemented:
# they stop the run.

whole_or <- function(value, default) if (is.null(value)) default else value

whole_uncovered <- function(what) stop(what, ", which this reference does not cover")

whole_root <- function(f, range, ...) uniroot(f, range, tol = 1e-14, maxiter = 500, ...)$root

whole_nested <- function(path, fields) setNames(fields, paste0(path, ".", names(fields)))

# The fields of a list of parts, as path[0].name, path[1].name and so on.
whole_indexed <- function(path, parts) {
  do.call("c", lapply(seq_along(parts), function(i) whole_nested(sprintf("%s[%d]", path, i - 1), parts[[i]])))
}

whole_finite <- function(value) if (is.finite(value)) value else NA

# ---- design ----

# The standard error of a trial of one subject, if the arms have these means.
whole_assumed_spread <- function(plan, means = c(plan$assumptions$experimental, plan$assumptions$control)) {
  variances <- if (is.null(plan$assumptions$sd)) means * (1 - means) else plan$assumptions$sd^2
  if (ratio_wanted(plan)) return(sqrt(ratio_unit_variance(plan, means, variances)))
  sqrt(sum(variances / c(plan$design$allocation, 1 - plan$design$allocation)))
}

# App. C.2's fixed sizes, with each arm rounded up. The pooled one is specified for proportions only.
whole_fixed_sizes <- function(plan) {
  assumed <- c(plan$assumptions$experimental, plan$assumptions$control)
  shares <- c(plan$design$allocation, 1 - plan$design$allocation)
  binary <- is.null(plan$assumptions$sd)
  spread <- function(means) whole_assumed_spread(plan, means)
  benefit <- whole_assumed_benefit(plan)
  terms_at <- function(null_means) list(benefit = benefit, null = spread(null_means), assumed = spread(assumed))
  sizes <- function(kind, terms) {
    size <- ((whole_nominal(plan) * terms$null + qnorm(plan$design$power) * terms$assumed) / terms$benefit)^2
    rounded <- as.integer(sum(whole_round_up(size * shares)))
    setNames(list(size, rounded), paste0(c("unrounded_", "sample_size_"), kind))
  }
  null <- -whole_direction(plan) * whole_margin(plan)
  pooled <- function() {
    if (ratio_wanted(plan)) return(ratio_pooled_terms(plan))
    terms_at(rpact_restricted_rates(assumed * shares, shares, null))
  }
  c(
    sizes("unpooled", terms_at(assumed)),
    if (binary) sizes("pooled", pooled()),
    list(power_at_sample_size = pnorm(benefit * sqrt(plan$design$sample_size) / spread(assumed) - whole_nominal(plan)))
  )
}

# The effect at z, in a trial of this size.
whole_assumed_effect <- function(plan, z, size) {
  if (is.null(plan$assumptions$control)) return(NA_real_)
  spread <- whole_assumed_spread(plan)
  if (ratio_wanted(plan)) return(ratio_effect_at(plan, ratio_assumed_means(plan), spread^2 / size, z))
  whole_effect(plan, z * spread / sqrt(size))
}

# A single look's futility bound on every scale, at fractions around the planned one.
whole_bound_fields <- function(plan, drift, critical) {
  times <- plan$design$information_fraction + c(-0.1, -0.05, 0, 0.05, 0.1)
  whole_indexed("bounds", lapply(times[times > 0 & times < 1], function(time) {
    z <- whole_futility_bound(plan, time, drift, critical)
    c(
      list(information_fraction = time, z = z), whole_conditional_powers(z, time, drift, critical),
      relative_effect = z / sqrt(time) / drift,
      effect = whole_assumed_effect(plan, z, time * plan$design$sample_size)
    )
  }))
}

# The mean fraction of the planned size's information at which the trial ends, if it obeys both bounds.
whole_expected_information <- function(looks, drift) {
  going_on <- sapply(seq_len(nrow(looks)), function(k) sum(whole_paths(head(looks, k), drift, binding = TRUE)$mass))
  sum(diff(c(0, looks$clock, 1)) * c(1, going_on))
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
    bound <- whole_finite(whole_futility_bound(plan, weight, drift, critical))
    return(c(fields, futility_bound = bound, if (!is.na(bound)) whole_bound_fields(plan, drift, critical)))
  }
  if (whole_futility_rule(plan) == "conditional-power") whole_uncovered("the design of several looks with a threshold")
  looks <- whole_design_looks(plan, drift)
  end <- list(time = 1, efficacy_bound = critical, alpha_spent = plan$design$alpha)
  c(
    fields,
    futility_bound = whole_finite(looks$futility[looks$time == weight]),
    inflation_factor = (whole_inflated_drift(plan) / whole_fixed_drift(plan))^2,
    expected_information_null = whole_expected_information(looks, 0),
    expected_information_design = whole_expected_information(looks, drift),
    whole_indexed("looks", c(whole_look_fields(plan, looks), list(end)))
  )
}

# ---- monitor ----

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
    complete_case_fraction = share * blinded$complete_cases,
    if (share == 1) blinded$variances,
    blinded$fit_fields,
    whole_cohorts(blinded, list(rep(TRUE, nrow(data$table))))
  )
}

# ---- interim ----
#
# A look's "record" is what later steps read: its `analysis`, `statistic`, `z`, `decision`, the `size` if the trial goes
# on, the `looks` so far, and `adapted`, the analysis and new size of the look that reassessed.

# E4's tau for an information fraction, and the planned length of the second stage.
whole_retimed <- function(plan, adapted, fraction) {
  weight <- plan$design$information_fraction
  second_stage <- max(adapted$size / plan$design$sample_size - adapted$analysis$fraction, 0.01)
  list(time = weight + (1 - weight) * (fraction - adapted$analysis$fraction) / second_stage, length = second_stage)
}

# Where the trial stands: the time, design drift and statistic, all re-timed after a reassessment (E4). There is an
# `estimate` where it is not the effect against which the statistic is 0.
whole_standing <- function(plan, analysis, adapted) {
  drift <- whole_drift(plan)
  if (is.null(adapted)) {
    return(list(
      time = analysis$fraction, drift = drift, statistic = whole_statistic(plan, analysis),
      estimate = if (whole_test(plan) != "wald") whole_estimate(analysis)
    ))
  }
  if (!whole_futility_rule(plan) %in% c("none", "conditional-power")) whole_uncovered("beta spent after a reassessment")
  weight <- plan$design$information_fraction
  retimed <- whole_retimed(plan, adapted, analysis$fraction)
  combination <- whole_combination(plan, adapted$analysis, analysis, weight / retimed$time)
  list(
    time = retimed$time, drift = drift * sqrt(retimed$length / (1 - weight)), statistic = combination$statistic,
    estimate = combination$estimate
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
  if (!is.null(record$looks)) {
    taken <- list(variance = analysis$variance, slope = whole_slope(plan, standing$statistic))
    record$looks[nrow(record$looks), names(taken)] <- taken
  }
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
      estimate = whole_or(record$estimate, whole_invert(plan, record$statistic, record$analysis, 0))
    ),
    whole_interval(plan, record$statistic, record$analysis, record$efficacy),
    if (record$decision == "continue") list(next_look = whole_finite(following)),
    whole_indexed("looks", whole_look_fields(plan, record$looks))
  ))
}

whole_mean_fields <- function(analysis) list(mean_experimental = analysis$means[1], mean_control = analysis$means[2])

whole_variance_fields <- function(analysis) {
  c(list(standard_error_simple = whole_or(analysis$simple, NA)), sandwich = analysis$sandwich)
}

whole_estimate_fields <- function(plan, analysis) {
  c(whole_mean_fields(analysis), list(
    estimate = whole_estimate(analysis), standard_error = sqrt(analysis$variance),
    z = whole_z(plan, whole_statistic(plan, analysis))
  ))
}

# The standard analysis's bound and powers are not specified with several looks.
whole_standard_fields <- function(plan, standard, record) {
  fields <- whole_estimate_fields(plan, standard)
  fields$information_fraction <- time <- standard$fraction
  if (!is.null(plan$sequential)) return(fields)
  bound <- whole_futility_bound(plan, time, record$drift, record$critical)
  c(fields, whole_conditional_powers(fields$z, time, record$drift, record$critical),
    futility_bound = whole_finite(bound))
}

# E10 gives the variance of a score test's outcomes with divisor m, so only a t test's is the sample variance.
whole_arm_fields <- function(plan, path, analysis) {
  arms <- whole_arm_outcomes(analysis)
  if (!whole_test(plan) %in% c("t", "corrected-t")) arms$variance <- NULL
  if (whole_test(plan) != "corrected-t") arms$skewness <- NULL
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

whole_design_effect <- function(plan, analysis) {
  if (ratio_wanted(plan)) return(ratio_effect_at(plan, analysis$usable, analysis$end_of_study, whole_drift(plan)))
  whole_effect(plan, whole_drift(plan) * sqrt(analysis$end_of_study))
}

# The time that the powers take is not specified for a look whose own time is not the one that it counts as.
whole_interim <- function(plan, data, record, previous) {
  analysis <- record$analysis
  standard <- whole_standard_analysis(plan, data, analysis)
  fields <- whole_estimate_fields(plan, analysis)
  detected <- whole_design_effect(plan, analysis)
  c(
    list(cutoff = whole_or(data$cutoff, NA), recruited = length(analysis$id)),
    whole_cohorts_by_arm(analysis),
    fields,
    whole_variance_fields(analysis),
    strat_fields(plan, analysis),
    analysis$fit_fields,
    list(
      end_of_study_variance = analysis$end_of_study, information_fraction = analysis$fraction,
      b_value = fields$z * sqrt(analysis$fraction), design_effect = detected,
      information_gain = standard$variance / analysis$variance - 1, futility_bound = whole_finite(record$futility),
      decision = record$decision
    ),
    if (is.null(previous$adapted)) whole_interval(plan, record$statistic, analysis, whole_nominal(plan)),
    if (record$informative && (is.null(plan$sequential) || record$time <= 0.95)) whole_power_fields(record),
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

# E4: the effects under which `chance`, a function of the benefit beyond the null, is a half, alpha and 1 - alpha.
whole_effects_by_chance <- function(plan, chance, z, standard_error) {
  effect <- function(level) {
    whole_effect(plan, whole_root(function(benefit) chance(benefit) - level, (z + c(-5, 5)) * standard_error))
  }
  limits <- sort(c(effect(plan$design$alpha), effect(1 - plan$design$alpha)))
  list(median_unbiased_estimate = effect(0.5), stagewise_lower = limits[1], stagewise_upper = limits[2])
}

# The drift is the benefit over the standard error of the last analysis, carried to a fraction of 1.
whole_stagewise_effects <- function(plan, looks, time, z, analysis) {
  chance <- function(benefit) whole_stagewise(looks, time, z, benefit / sqrt(time * analysis$variance))
  whole_effects_by_chance(plan, chance, z, sqrt(analysis$variance))
}

# After a reassessment each Z has its own mean, so the bounds are moved by those means and the paths stay null. The
# standard error of a combination is taken to be the one in its repeated interval. `paths_past` takes the looks.
whole_retimed_effects <- function(plan, looks, statistic, paths_past) {
  z <- whole_z(plan, statistic)
  slope <- whole_slope(plan, statistic)
  chance <- function(benefit) {
    looks$efficacy <- looks$efficacy - benefit * looks$slope
    whole_stopping_chance(looks) + whole_beyond(paths_past(looks), 1, z - benefit * slope)
  }
  whole_effects_by_chance(plan, chance, z, 1 / slope)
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
    if (whole_test(plan) == "wald") {
      whole_stagewise_effects(plan, earlier, whole_last(record$looks$clock), record$z, record$analysis)
    },
    whole_nested("overrun", whole_verdict(z, bound, whole_stagewise(earlier, analysis$fraction, z)))
  )
}

# The verdict and interval of `statistic` at `time`, after the record's looks.
whole_last_test <- function(plan, statistic, analysis, looks, time, paths = whole_paths(looks, 0, until = time)) {
  z <- whole_z(plan, statistic)
  critical <- if (is.null(looks)) whole_nominal(plan) else whole_final_bound(plan, looks, time, paths)
  p_value <- whole_stopping_chance(looks) + whole_beyond(paths, time, z)
  c(whole_verdict(z, critical, p_value), whole_interval(plan, statistic, analysis, critical))
}

# E4: the share of the planned size, unless that is too near the last look to tell the two apart.
whole_final_time <- function(plan, analysis, looks) {
  time <- length(analysis$id) / plan$design$sample_size
  last <- whole_last(looks$clock)
  if (time >= last + 0.0011) return(time)
  variances <- c(analysis$variance, whole_last(looks$variance))
  max(last * max(variances) / min(variances), last + 0.0011)
}

# Ruling 14.
whole_plain_test <- function(plan, analysis, looks) {
  time <- whole_final_time(plan, analysis, looks)
  fields <- whole_last_test(plan, whole_statistic(plan, analysis), analysis, looks, time)
  c(
    list(test = whole_test(plan), estimate = whole_estimate(analysis)), fields,
    if (!whole_reassesses(plan)) list(weight = NA),
    if (!is.null(looks)) whole_stagewise_effects(plan, looks, time, fields$z, analysis)
  )
}

# Section 3.2 and ruling 13, whose estimate is the null difference against which the combined Z is 0.
# E10 specifies no estimate for the combination of score or t tests, and E15 does for a ratio.
whole_combination_test <- function(plan, analysis, record) {
  weight <- plan$design$information_fraction
  first <- record$adapted$analysis
  end <- whole_retimed(plan, record$adapted, length(analysis$id) / plan$design$sample_size)$time
  paths_past <- function(looks) if (is.null(looks)) whole_paths(NULL, 0) else whole_stretched_paths(looks, weight, end)
  wald <- whole_test(plan) == "wald"
  combination <- whole_combination(plan, first, analysis, weight)
  c(
    list(
      test = combination$test, weight = weight, first_stage_z = whole_z(plan, whole_statistic(plan, first)),
      second_stage_z = whole_z(plan, combination$second)
    ),
    if (wald) list(interim_share = analysis$variance / first$variance),
    whole_last_test(plan, combination$statistic, analysis, record$looks, 1, paths_past(record$looks)),
    if (wald) list(estimate = whole_invert(plan, combination$statistic, analysis, 0)),
    estimate = combination$estimate,
    if (wald && !is.null(record$looks)) whole_retimed_effects(plan, record$looks, combination$statistic, paths_past)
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
    whole_variance_fields(analysis),
    strat_fields(plan, analysis),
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
    if (step$command == "interim") data$fixed <- !is.null(record)
    previous <- record
    if (step$command == "interim") record <- whole_record(plan, whole_analysis(plan, data, final = FALSE), previous)
    fields <- switch(step$command,
      design = whole_design(plan),
      monitor = whole_monitor(plan, data, step),
      interim = whole_interim(plan, data, record, previous),
      final = whole_final(plan, data, record)
    )
    results[[length(results) + 1]] <- ratio_reported(plan, fields)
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
