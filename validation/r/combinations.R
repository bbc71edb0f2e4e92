# Reference implementation of options in combination, section E8 of specs/extensions.md, in base R.
# Written by a model from specs/ alone, without sight of the Python code.
#
# combination_reference(plan, data, cutoff) is the entry point. It uses estimator.R, extensions.R and survival.R.
# Whatever the specification defines as a derivative is found by refitting, never from a closed form. Separation and
# fallback models are not implemented: they stop the run. Missing at random needs dates, and no final analysis is made.
#
# Each estimator is brought to one form, its "parts". A pair holds the experimental arm's value, then the control's.
#   treated, complete   Who is in the experimental arm, and who has an outcome.
#   y                   The outcome of the complete.
#   means               The pair of unstandardised means.
#   own, other          U and X.
#   own_gain, other_gain   What the small-sample variance adds to U and X, before standardisation.
#   baseline            Step 0's fit, whose `under` has a column for each of f_1 and f_0.
#   weight              For E5 and E6, the weights of V.
#   dropout             The pair of what dropout adds to V.

# ---- Arms ----

combined_arms <- function(treated) list(treated, !treated)

# For each subject, their own arm's element of a pair, or their own arm's column of a matrix.
combined_own <- function(pair, treated) {
  if (is.matrix(pair)) ifelse(treated, pair[, 1], pair[, 2]) else ifelse(treated, pair[1], pair[2])
}

combined_shares <- function(treated) c(mean(treated), mean(!treated))

# The variance with divisor sum(weight).
combined_spread <- function(value, weight) weighted.mean((value - weighted.mean(value, weight))^2, weight)

# ---- Fits ----

combined_inverse_link <- function(eta, binary) if (binary) 1 / (1 + exp(-eta)) else eta

# Solves the weighted score equations on the rows `fitted` by Newton's method, and predicts for every row of x.
# The response and the weights may be complex. `earlier` is the undisturbed fit, from which the iterations start.
# Without it, the result also has each row's excess r (1 / max(1 - h, 0.01) - 1), which is 0 outside the fit.
# Of ruling 16's separation, only a fit with no events, or with nothing else, is covered.
combined_regression <- function(x, y, fitted, binary, weights, earlier = NULL) {
  rows <- x[fitted, , drop = FALSE]
  y <- y[fitted]
  weights <- weights[fitted]
  if (is.null(earlier) && qr(rows)$rank < ncol(x)) stop("collinear columns, which this reference does not cover")
  if (ncol(x) >= nrow(rows)) stop("as many parameters as subjects (ruling 18)")
  if (binary && (all(Re(y) == 0) || all(Re(y) == 1))) {
    return(list(prediction = rep(Re(y[1]), nrow(x)), excess = numeric(nrow(x))))
  }
  coefficients <- if (is.null(earlier)) numeric(ncol(x)) else earlier$coefficients
  for (iteration in 1:50) {
    expected <- combined_inverse_link(drop(rows %*% coefficients), binary)
    curvature <- if (binary) weights * expected * (1 - expected) else weights
    information <- crossprod(rows, curvature * rows)
    change <- drop(solve(information, crossprod(rows, weights * (y - expected))))
    coefficients <- coefficients + change
    if (max(Mod(change)) < 1e-11) break
  }
  eta <- as.vector(x %*% coefficients)
  if (max(Mod(change)) >= 1e-11 || (binary && max(Mod(eta[fitted])) > 12)) {
    stop("separation, which this reference does not cover")
  }
  fit <- list(coefficients = coefficients, prediction = combined_inverse_link(eta, binary))
  if (is.null(earlier)) {
    leverage <- curvature * rowSums((rows %*% solve(information)) * rows)
    excess <- (y - fit$prediction[fitted]) * (1 / pmax(1 - leverage, 0.01) - 1)
    fit$excess <- replace(numeric(nrow(x)), fitted, excess)
  }
  fit
}

# One step in both arms: a fit in each, or with `common` one fit that has the arm as a main effect.
combined_step <- function(x, y, fitted, treated, binary, weights, common, earlier = NULL) {
  if (common) {
    fits <- list(combined_regression(cbind(treated, x), y, fitted, binary, weights, earlier$fits[[1]]))
    under <- combined_inverse_link(cbind(cbind(1, x) %*% fits[[1]]$coefficients,
                                         cbind(0, x) %*% fits[[1]]$coefficients), binary)
    excess <- fits[[1]]$excess
  } else {
    fits <- lapply(1:2, function(a) {
      combined_regression(x, y, fitted & combined_arms(treated)[[a]], binary, weights, earlier$fits[[a]])
    })
    under <- cbind(fits[[1]]$prediction, fits[[2]]$prediction)
    excess <- fits[[1]]$excess + fits[[2]]$excess
  }
  list(fits = fits, under = under, prediction = combined_own(under, treated), fitted = fitted, excess = excess)
}

# ---- The paper's estimator and E6 ----

# E6's P_k for each step, and the follow-up fits of each step and arm.
combined_follow_up <- function(trial, weights, earlier = NULL) {
  product <- rep(1, length(weights))
  probability <- fits <- list()
  for (k in trial$steps) {
    fits[[k + 1]] <- list(NULL, NULL)
    for (a in 1:2) {
      reached <- combined_arms(trial$treated)[[a]] & trial$stage >= k
      if (all(trial$stage[reached] > k)) next
      fit <- combined_regression(trial$follow_up[[k + 1]], trial$stage > k, reached, TRUE, weights,
                                 earlier$fits[[k + 1]][[a]])
      product[reached] <- product[reached] * fit$prediction[reached]
      fits[[k + 1]][[a]] <- fit
    }
    probability[[k + 1]] <- product
  }
  list(probability = probability, fits = fits)
}

# Both arms' unstandardised means under the case weights. `shift` is added to the responses of step `shifted` alone.
combined_means <- function(trial, options, weights, earlier = NULL, shifted = -1, shift = 0) {
  follow_up <- if (shifted >= 0) {
    earlier$follow_up
  } else if (trial$weighted) {
    combined_follow_up(trial, weights, earlier$follow_up)
  }
  response <- trial$y
  steps <- vector("list", length(trial$steps))
  for (k in rev(trial$steps)) {
    if (!any(trial$stage == k) && !(k == 0 && options$standardised)) next
    step <- combined_step(trial$working[[k + 1]], response + (k == shifted) * shift, trial$stage > k, trial$treated,
                          trial$binary, if (trial$weighted) weights / follow_up$probability[[k + 1]] else weights,
                          k == 0 && options$common, earlier$steps[[k + 1]])
    predicted <- if (trial$weighted) trial$stage >= k else trial$stage == k
    response[predicted] <- step$prediction[predicted]
    steps[[k + 1]] <- step
  }
  means <- sapply(combined_arms(trial$treated), function(arm) sum((weights * response)[arm]) / sum(weights[arm]))
  list(means = means, response = response, steps = steps, follow_up = follow_up)
}

# For each of `subjects`, n_a times the derivative of their own arm's mean and of the other arm's; 0 for the rest.
# `refit` gives both means after a change to one element of a vector. The change is imaginary, so the derivative is the
# imaginary part of the result over the change, and no digits are lost to a subtraction.
combined_derivatives <- function(treated, subjects, refit, change = 1e-8) {
  sizes <- c(sum(treated), sum(!treated))
  slopes <- matrix(0, length(treated), 2)
  for (i in which(subjects)) {
    slopes[i, ] <- sizes * Im(refit(replace(complex(length(treated)), i, change * 1i))) / change
  }
  list(own = combined_own(slopes, treated), other = combined_own(slopes, !treated))
}

# The weight l that each residual of step k carries, for the subject's own arm and for the other.
combined_carried <- function(trial, options, fit, k) {
  if (!trial$weighted && !trial$sandwich) {
    return(list(own = 1 / mean(trial$stage > k) - 1 / mean(trial$stage >= k), other = 0))
  }
  ones <- rep(1, length(trial$y))
  carried <- combined_derivatives(trial$treated, trial$stage > k, function(change) {
    combined_means(trial, options, ones, fit, shifted = k, shift = change)$means
  })
  if (trial$weighted) carried$own <- carried$own - 1
  carried
}

combined_visit_parts <- function(trial, options) {
  treated <- trial$treated
  recruited <- length(treated)
  fit <- combined_means(trial, options, rep(1, recruited))
  prediction <- vapply(fit$steps, function(step) {
    if (is.null(step)) rep(NA_real_, recruited) else step$prediction
  }, numeric(recruited))
  parts <- list(
    treated = treated, complete = trial$complete, y = trial$y, means = fit$means, baseline = fit$steps[[1]],
    other = 0, own_gain = 0, other_gain = 0,
    dropout = sapply(combined_arms(treated), function(arm) mean(arm) * attrition_variance(trial, prediction, arm))
  )
  if (trial$weighted || trial$sandwich) {
    slopes <- combined_derivatives(treated, rep(TRUE, recruited), function(change) {
      combined_means(trial, options, 1 + change, fit)$means
    })
    parts$own <- combined_own(fit$means, treated) + slopes$own
    parts$other <- slopes$other
  } else {
    parts$own <- fit$response + carried_residuals(trial, list(imputed = fit$response, prediction = prediction), FALSE)
  }
  if (trial$weighted) {
    chance <- fit$follow_up$probability[[length(trial$steps)]]
    if (min(chance) < options$positivity) stop("a chance of follow-up below the positivity limit")
    parts$weight <- 1 / chance
  }
  for (k in trial$steps) {
    step <- fit$steps[[k + 1]]
    if (!options$small_sample || is.null(step)) next
    carried <- combined_carried(trial, options, fit, k)
    parts$own_gain <- parts$own_gain + carried$own * step$excess
    parts$other_gain <- parts$other_gain + carried$other * step$excess
  }
  parts
}

# ---- E5 ----

# One arm's W, and the gain of its U under the small-sample variance. `baseline` is the arm's rows of step 0's fit.
# Under common slopes m_0 is still the arm's own mean, so that g starts from 1 in each arm.
combined_augmentation <- function(plan, group, baseline) {
  augmentation <- gain <- numeric(length(group$time))
  for (step in survival_steps(plan)) {
    covered <- Filter(function(at) step$from < at$u && at$u <= step$to, group$censorings)
    if (length(covered) == 0) next
    reached <- group$time > step$from
    fitted <- reached & group$known
    if (all(group$y[fitted] == group$top)) next
    fit <- if (step$from == -Inf) {
      baseline
    } else {
      combined_regression(filled_design(step$model, group$data, reached), group$y, fitted, group$binary, group$weight)
    }
    step_mean <- weighted.mean(group$y[fitted], group$weight[fitted])
    for (at in covered) {
      scale <- (group$top - at$later_mean) / (group$top - step_mean) / at$uncensored
      centred <- ifelse(at$at_risk, fit$prediction - mean(fit$prediction[at$at_risk]), 0)
      augmentation <- augmentation + at$martingale * scale * centred
      gain <- gain + at$at_risk * sum(at$censored) / sum(at$at_risk) * scale * fit$excess
    }
  }
  list(augmentation = augmentation, gain = gain)
}

combined_survival_parts <- function(plan, data, treated, due, options) {
  stopifnot(!anyNA(data[model_variables(plan$baseline$model)]))
  groups <- lapply(combined_arms(treated), function(arm) survival_describe(plan$endpoint, data[arm, ], due[arm]))
  in_order <- function(pieces, name) unsplit(lapply(pieces, `[[`, name), ifelse(treated, 1, 2))
  y <- in_order(groups, "y")
  known <- in_order(groups, "known")
  weight <- in_order(groups, "weight")
  baseline <- combined_step(design_matrix(plan$baseline$model, data), y, known, treated, groups[[1]]$binary, weight,
                            options$common)
  arms <- Map(function(group, arm) {
    unadjusted <- survival_unadjusted(group)
    added <- combined_augmentation(plan, group, lapply(baseline[c("prediction", "excess")], `[`, arm))
    estimate <- unadjusted$estimate + mean(added$augmentation)
    influence <- unadjusted$influence + added$augmentation
    influence <- influence - mean(influence)
    list(mean = estimate, own = estimate + influence, gain = added$gain,
         dropout = survival_lasting_share(group) * (mean(influence^2) - unadjusted$outcome_variance))
  }, groups, combined_arms(treated))
  list(
    treated = treated, complete = known, y = y, means = sapply(arms, `[[`, "mean"), baseline = baseline,
    own = in_order(arms, "own"), other = 0, own_gain = in_order(arms, "gain"), other_gain = 0, weight = weight,
    dropout = sapply(arms, `[[`, "dropout")
  )
}

# ---- What acts on the parts ----

# The reported means; R with X folded in, before and after the small-sample correction; what stands for R at the end;
# and the function that turns any of these into phi. Each arm's part is multiplied by its `scale`, E15's slope.
combined_residuals <- function(parts, options, scale = c(1, 1)) {
  treated <- parts$treated
  share <- combined_own(combined_shares(treated), treated)
  means <- parts$means
  centre <- combined_own(means, treated)
  final <- parts$y - centre
  gain <- parts$own_gain
  effect <- 0
  if (options$standardised) {
    under <- parts$baseline$under
    own <- parts$baseline$prediction
    in_arm <- c(mean(own[treated]), mean(own[!treated]))
    centre <- own + combined_own(means - in_arm, treated)
    means <- means + colMeans(under) - in_arm
    final <- parts$y - own
    gain <- gain + (1 - share) * parts$baseline$excess
    effect <- scale[1] * under[, 1] - scale[2] * under[, 2] - (scale[1] * means[1] - scale[2] * means[2])
  }
  own_scale <- combined_own(scale, treated)
  folded <- function(other) combined_own(scale, !treated) * other * share / (1 - share)
  plain <- own_scale * (parts$own - centre) - folded(parts$other)
  list(
    means = means, plain = plain, final = own_scale * final, dropout = scale^2 * parts$dropout,
    interim = if (options$small_sample) plain + own_scale * gain - folded(parts$other_gain) else plain,
    influence = function(residual) weighted_contrast(residual, treated, 0, 0) + effect
  )
}

# n times the end-of-study variance, before strata. Without standardisation, E5's and E6's W is V over the square of
# the arm's share, so one formula serves.
combined_final_variance <- function(parts, residuals) {
  shares <- combined_shares(parts$treated)
  influence <- residuals$influence(residuals$final)
  spread <- if (is.null(parts$weight)) {
    var(influence[parts$complete])
  } else {
    sum(shares * sapply(combined_arms(parts$treated), function(arm) {
      combined_spread(influence[arm & parts$complete], parts$weight[arm & parts$complete])
    }))
  }
  spread + sum(residuals$dropout / shares)
}

# `period` divides each stratum into cells. If the complete are `selected`, the end-of-study variance takes its credit
# for strata from the interim's R. That R is uncorrected, since the small-sample variance leaves the end as it is.
combined_analysis <- function(plan, data, parts, options, period, selected, scale = c(1, 1)) {
  treated <- parts$treated
  complete <- parts$complete
  recruited <- length(treated)
  residuals <- combined_residuals(parts, options, scale)
  interim <- var(residuals$influence(residuals$interim))
  if (options$survival && !options$small_sample) interim <- interim * (recruited - 1) / recruited
  final <- combined_final_variance(parts, residuals)
  if (length(options$strata) > 0) {
    strata <- data[options$strata]
    share <- mean(treated)
    interim <- interim - variance_removed_by_blocks(residuals$interim, treated, cbind(strata, period), share)
    final <- final - if (selected) {
      variance_removed_by_blocks(residuals$plain, treated, strata, share)
    } else {
      variance_removed_by_blocks(residuals$final[complete], treated[complete], strata[complete, , drop = FALSE], share)
    }
  }
  list(
    mean_experimental = residuals$means[1],
    mean_control = residuals$means[2],
    standard_error = sqrt(interim / recruited * two_means_factor(parts, options$small_sample)),
    end_of_study_variance = final / plan$design$sample_size
  )
}

# ---- Entry point ----

# In both analyses the blinded fraction takes no credit for strata, and is given only where they are the one option.
combined_visit_analysis <- function(plan, data, cutoff, options) {
  data <- values_that_count(plan, data, cutoff)
  trial <- describe_extended_trial(plan, data, cutoff)
  at_random <- identical(plan$missing$primary, "missing-at-random")
  period <- trial$stage
  if (at_random) {
    stopifnot(!is.null(cutoff))
    days <- vapply(c(plan$short_term, list(plan$endpoint)), function(endpoint) endpoint$day, 0)
    period <- findInterval(days_since_randomization(plan, data, cutoff), days)
  }
  result <- combined_analysis(plan, data, combined_visit_parts(trial, options), options, period,
                              selected = at_random || trial$weighted)
  if (is.null(plan$missing) && !trial$weighted && !options$standardised && !options$small_sample &&
        !all(trial$complete)) {
    blinded <- blinded_analysis(plan, describe_trial(plan, data))
    result$blinded_information_fraction <- blinded$blinded_information_fraction
  }
  with_bounded_fraction(result, plan, trial)
}

combined_survival_analysis <- function(plan, data, cutoff, options) {
  planned <- plan$design$sample_size
  due <- survival_due(plan, data, cutoff)
  parts <- combined_survival_parts(plan, data, data[[plan$subjects$arm]] == plan$subjects$experimental, due, options)
  period <- 0
  if (!is.null(cutoff)) period <- pmin(floor(4 * days_since_randomization(plan, data, cutoff) / plan$endpoint$day), 4)
  result <- combined_analysis(plan, data, parts, options, period, selected = TRUE)
  bounded <- function(final, variance) survival_bounded_variance(final, variance, parts$complete, due, planned)
  result$end_of_study_variance <- bounded(result$end_of_study_variance, result$standard_error^2)
  if (!options$standardised && !options$small_sample) {
    pooled <- survival_estimate(plan, data, due)
    result$blinded_information_fraction <- bounded(pooled$final_variance / planned, pooled$variance) / pooled$variance
  }
  result
}

combination_reference <- function(plan, data, cutoff = NULL) {
  stopifnot(all(data[[plan$subjects$arm]] %in% c(plan$subjects$experimental, plan$subjects$control)))
  estimator <- plan$estimator
  options <- list(
    survival = plan$endpoint$type == "survival",
    standardised = identical(estimator$final, "standardised"),
    common = identical(estimator$slopes, "common"),
    small_sample = identical(estimator$variance, "small-sample"),
    strata = unlist(estimator$strata),
    positivity = if (is.null(estimator$positivity)) 0.01 else estimator$positivity
  )
  stopifnot(options$standardised || !options$common)
  analysis <- if (options$survival) combined_survival_analysis else combined_visit_analysis
  analysis(plan, data, cutoff, options)
}
