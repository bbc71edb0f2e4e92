# Reference implementation of the estimator for a time to an event, section E5 of specs/extensions.md, in base R.
# Written by a model from specs/ alone, without sight of the Python code.
#
# survival_reference(plan, data) is the entry point, and estimator.R must be loaded. A "group" is one arm, or everyone
# when blind. Fallback models and separation are not implemented: they stop the run.

# ---- Outcomes, censoring and weights ----

# One group's outcomes Y (NA if censored), censoring times u with dLambda(u), K(u) and m(u), and weights w.
survival_describe <- function(endpoint, data) {
  time <- data[[endpoint$column]]
  horizon <- endpoint$day
  failed <- data[[endpoint$event]] == 1 & time <= horizon
  known <- failed | time >= horizon
  if (!all(known) && sum(time >= horizon) < 2) stop("fewer than two subjects followed to the horizon")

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
      u = u, at_risk = at_risk, martingale = censored - at_risk * hazard, uncensored = uncensored
    )
  }
  for (j in seq_along(censorings)) {
    later <- known & time > censorings[[j]]$u
    censorings[[j]]$later_mean <- weighted.mean(y[later], weight[later])
  }
  list(
    data = data, time = time, known = known, y = y, weight = weight, censorings = censorings,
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
    # If every outcome in the fit is the top one, so is their mean, and g = 0.
    if (all(group$y[fitted] == group$top)) next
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

# One group's estimate, the variance of that estimate, and V.
survival_estimate <- function(plan, data) {
  group <- survival_describe(plan$endpoint, data)
  unadjusted <- survival_unadjusted(group)
  augmentation <- survival_augmentation(plan, group)
  influence <- unadjusted$influence + augmentation
  list(
    estimate = unadjusted$estimate + mean(augmentation),
    variance = sum((influence - mean(influence))^2) / nrow(data)^2,
    outcome_variance = unadjusted$outcome_variance
  )
}

survival_reference <- function(plan, data) {
  arm <- data[[plan$subjects$arm]]
  stopifnot(all(arm %in% c(plan$subjects$experimental, plan$subjects$control)))
  treated <- arm == plan$subjects$experimental
  experimental <- survival_estimate(plan, data[treated, ])
  control <- survival_estimate(plan, data[!treated, ])
  pooled <- survival_estimate(plan, data)
  planned <- plan$design$sample_size
  list(
    mean_experimental = experimental$estimate,
    mean_control = control$estimate,
    standard_error = sqrt(experimental$variance + control$variance),
    end_of_study_variance = experimental$outcome_variance / (planned * mean(treated)) +
      control$outcome_variance / (planned * mean(!treated)),
    blinded_information_fraction = (pooled$outcome_variance / planned) / pooled$variance
  )
}
