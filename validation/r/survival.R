# Reference implementation of the estimator for a time to an event, section E5 of specs/extensions.md, in base R.
# Written by a model from specs/ alone, without sight of the Python code.
#
# survival_reference(plan, data, cutoff) is the entry point, and estimator.R must be loaded. A "group" is one arm, or
# everyone when blind. Fallback models and separation are not implemented: they stop the run. Without a cut-off, every
# censored subject is taken to be still followed: ruling 30's other verdict is not implemented.

# ---- Outcomes, censoring and weights ----

# Who has been in the trial for day + window days. Without dates, nobody is known to be due.
survival_due <- function(plan, data, cutoff) {
  if (is.null(cutoff)) return(logical(nrow(data)))
  elapsed <- as.numeric(as.Date(cutoff) - as.Date(data[[plan$subjects$randomized]]))
  stopifnot(all(data[[plan$endpoint$column]] <= elapsed))
  elapsed >= sum(plan$endpoint$day, plan$endpoint$window)
}

# One group's outcomes Y (NA if censored), censoring times u with dLambda(u), K(u) and m(u), and weights w.
survival_describe <- function(endpoint, data, due) {
  time <- data[[endpoint$column]]
  horizon <- endpoint$day
  failed <- data[[endpoint$event]] == 1 & time <= horizon
  known <- failed | time >= horizon
  if (!all(known) && sum(time >= horizon) < 2) {
    if (!all(known[time == max(time)])) stop("the curve stops short of the horizon")
    if (sum(due & known) < 2) stop("fewer than two subjects who are due have an outcome")
  }

  # A subject censored exactly at the horizon has survived it. One with an event exactly there has not.
  binary <- endpoint$measure == "probability"
  y <- if (binary) as.numeric(!failed) else pmin(time, horizon)
  y[!known] <- NA

  # Events come first at a tie, so a subject with an event at u is not at risk of censoring at u.
  censorings <- list()
  uncensored <- 1
  weight <- as.numeric(known)
  for (u in sort(unique(time[!known]))) {
    censored <- !known & time == u
    at_risk <- censored | time > u
    hazard <- sum(censored) / sum(at_risk)
    uncensored <- uncensored * (1 - hazard)
    weight[known & time > u] <- 1 / uncensored
    censorings[[length(censorings) + 1]] <- list(
      u = u, censored = censored, at_risk = at_risk, martingale = censored - at_risk * hazard, uncensored = uncensored
    )
  }
  for (j in seq_along(censorings)) {
    later <- known & time > censorings[[j]]$u
    censorings[[j]]$later_mean <- weighted.mean(y[later], weight[later])
  }
  list(
    data = data, time = time, known = known, due = due, y = y, weight = weight, censorings = censorings,
    binary = binary, top = if (binary) 1 else horizon
  )
}

# The Kaplan-Meier estimate or the area under it, its influence values psi, and the outcome's variance V.
survival_unadjusted <- function(group) {
  known <- group$known
  estimate <- sum(group$weight[known] * group$y[known]) / length(known)
  deviation <- ifelse(known, group$y - estimate, 0)
  influence <- group$weight * deviation
  for (at in group$censorings) {
    influence <- influence + at$martingale * (at$later_mean - estimate) / at$uncensored
  }
  list(estimate = estimate, influence = influence, outcome_variance = weighted.mean(deviation^2, group$weight))
}

# A, with Lambda and K from the subjects `among`. The weights w and the means m(u) are always the whole group's.
# A term whose K is 0 is left out.
survival_censoring_loss <- function(group, among) {
  loss <- 0
  uncensored <- 1
  for (at in group$censorings) {
    if (!any(at$censored & among)) next
    hazard <- sum(at$censored & among) / sum(at$at_risk & among)
    uncensored <- uncensored * (1 - hazard)
    later <- group$known & group$time > at$u
    spread <- sum(group$weight[later] * (group$y[later] - at$later_mean)^2)
    if (uncensored > 0) loss <- loss + hazard / uncensored * spread
  }
  loss
}

# rho, the share of the loss to censoring that further follow-up will not make good.
survival_lasting_share <- function(group) {
  lasting <- survival_censoring_loss(group, group$due)
  if (lasting == 0) 0 else min(1, lasting / survival_censoring_loss(group, TRUE))
}

# ---- Working models ----

# The prediction p for each subject in `reached`, from the weighted fit to those of them whose outcome is known.
# The others get 0, which is never used: they are in none of the step's risk sets.
survival_predict <- function(group, model, reached) {
  x <- design_matrix(model, group$data[reached, , drop = FALSE])
  fitted <- group$known[reached]
  kept <- independent_columns(x[fitted, , drop = FALSE])
  if (length(kept) < qr(x)$rank) stop("a subject cannot be predicted from the fit (ruling 18)")
  if (length(kept) >= sum(fitted)) stop("as many parameters as subjects (ruling 18)")
  x <- x[, kept, drop = FALSE]
  y <- group$y[reached & group$known]
  weight <- group$weight[reached & group$known]

  prediction <- numeric(length(reached))
  if (group$binary) {
    fit <- glm.fit(x[fitted, , drop = FALSE], y, weights = weight, family = quasibinomial(),
                   control = glm.control(epsilon = 1e-14, maxit = 200))
    if (!fit$converged || max(abs(fit$linear.predictors)) > 15) stop("separation that this reference does not cover")
    prediction[reached] <- plogis(x %*% fit$coefficients)
  } else {
    prediction[reached] <- x %*% lm.wfit(x[fitted, , drop = FALSE], y, weight)$coefficients
  }
  prediction
}

# Each step's model, and the times u that it covers: from < u <= to. Step 0 has no lower end, so it covers u = 0.
survival_steps <- function(plan) {
  landmarks <- vapply(plan$short_term, function(endpoint) sum(endpoint$day, endpoint$window), 0)
  models <- c(plan$baseline$model, vapply(plan$short_term, function(endpoint) endpoint$model, ""))
  Map(list, model = models, from = c(-Inf, landmarks), to = c(landmarks, plan$endpoint$day))
}

# Each subject's W.
survival_augmentation <- function(plan, group) {
  augmentation <- numeric(length(group$time))
  for (step in survival_steps(plan)) {
    covered <- Filter(function(at) step$from < at$u && at$u <= step$to, group$censorings)
    if (length(covered) == 0) next
    reached <- group$time > step$from
    fitted <- reached & group$known
    # If every outcome in the fit is the top one, so is their mean, and g = 0. If every one is 0, so is every p.
    if (all(group$y[fitted] == group$top) || all(group$y[fitted] == 0)) next
    step_mean <- weighted.mean(group$y[fitted], group$weight[fitted])
    prediction <- survival_predict(group, step$model, reached)
    for (at in covered) {
      shrinkage <- (group$top - at$later_mean) / (group$top - step_mean)
      centred <- prediction - mean(prediction[at$at_risk])
      augmentation <- augmentation + at$martingale * shrinkage * centred / at$uncensored
    }
  }
  augmentation
}

# ---- The estimator ----

# One group's estimate, the variance of that estimate, V', and who has an outcome.
survival_estimate <- function(plan, data, due) {
  group <- survival_describe(plan$endpoint, data, due)
  unadjusted <- survival_unadjusted(group)
  augmentation <- survival_augmentation(plan, group)
  influence <- unadjusted$influence + augmentation
  variance <- sum((influence - mean(influence))^2) / nrow(data)^2
  loss <- nrow(data) * variance - unadjusted$outcome_variance
  list(
    estimate = unadjusted$estimate + mean(augmentation),
    variance = variance,
    final_variance = unadjusted$outcome_variance + survival_lasting_share(group) * loss,
    known = group$known
  )
}

# E1's end of follow-up: with nobody waiting, or with dropouts, t lies between (n' - 2k)/N and n'/N.
survival_bounded_variance <- function(end_of_study, variance, known, due, planned) {
  waiting <- if (all(known[!due])) 0 else sum(!due)
  if (waiting > 0 && all(known[due])) return(end_of_study)
  limits <- (length(due) - c(2 * waiting, 0)) / planned * variance
  min(max(end_of_study, limits[1]), limits[2])
}

survival_reference <- function(plan, data, cutoff = NULL) {
  arm <- data[[plan$subjects$arm]]
  stopifnot(all(arm %in% c(plan$subjects$experimental, plan$subjects$control)))
  treated <- arm == plan$subjects$experimental
  due <- survival_due(plan, data, cutoff)
  experimental <- survival_estimate(plan, data[treated, ], due[treated])
  control <- survival_estimate(plan, data[!treated, ], due[!treated])
  pooled <- survival_estimate(plan, data, due)
  planned <- plan$design$sample_size
  variance <- experimental$variance + control$variance
  end_of_study <- experimental$final_variance / (planned * mean(treated)) +
    control$final_variance / (planned * mean(!treated))
  list(
    mean_experimental = experimental$estimate,
    mean_control = control$estimate,
    standard_error = sqrt(variance),
    end_of_study_variance = survival_bounded_variance(end_of_study, variance, pooled$known, due, planned),
    blinded_information_fraction = (pooled$final_variance / planned) / pooled$variance
  )
}
