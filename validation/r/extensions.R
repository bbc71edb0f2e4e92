# Reference implementation of extensions E1, E2, E3 and E6 of specs/extensions.md, in base R. It uses estimator.R.
# Written by a model from specs/ alone, without sight of the Python code.
#
# extension_reference(plan, data, cutoff) is the entry point. Where the specification defines influence values as
# derivatives with respect to case weights, they are found by refitting, never from the closed form.
# Steps count from 0, so step k is element k + 1 of a list and column k + 1 of a matrix.
# Separation, fallback models, and combinations of extensions other than E2 with E3 and E1 with E6 are not
# implemented: they stop. Dates of assessment are not read.

# ---- Stages and design matrices (E1) ----

days_since_randomization <- function(plan, data, cutoff) {
  as.numeric(as.Date(cutoff) - as.Date(data[[plan$subjects$randomized]]))
}

# Who lacks the value of an endpoint after more than day + window days. Without dates, nobody is overdue.
overdue_values <- function(endpoint, plan, data, cutoff) {
  if (is.null(cutoff)) return(logical(nrow(data)))
  is.na(data[[endpoint$column]]) & days_since_randomization(plan, data, cutoff) > sum(endpoint$day, endpoint$window)
}

# Ruling 28: the data without the values that do not count yet. A value counts from its endpoint's day or, under the
# rule of failure, once its window has closed. All values count when no primary outcome is awaited.
values_that_count <- function(plan, data, cutoff) {
  failure <- identical(plan$missing$primary, "failure")
  if (is.null(cutoff)) {
    if (failure) stop("the rule of failure needs dates")
    return(data)
  }
  awaited <- is.na(data[[plan$endpoint$column]]) & !overdue_values(plan$endpoint, plan, data, cutoff)
  if (!any(awaited)) return(data)
  elapsed <- days_since_randomization(plan, data, cutoff)
  for (endpoint in c(plan$short_term, list(plan$endpoint))) {
    counts <- if (failure) elapsed > sum(endpoint$day, endpoint$window) else elapsed >= endpoint$day
    data[!counts, endpoint$column] <- NA
  }
  data
}

# What an overdue outcome becomes under the rule of failure.
bad_outcome <- function(plan) {
  if (plan$endpoint$type == "binary") return(if (plan$endpoint$better == "higher") 0 else 1)
  stopifnot(!is.null(plan$missing$failure_value))
  plan$missing$failure_value
}

# The design matrix of the subjects `reached`, with NA rows for the others. The columns of each variable are filled
# with their means before interactions are formed. Each variable in `marked` that someone lacks adds an indicator.
filled_design <- function(model, data, reached, marked = character()) {
  formula <- as.formula(paste("~", gsub("\\bC\\(", "factor(", model)), env = baseenv())
  data <- data[reached, , drop = FALSE]
  frame <- model.frame(formula, data, na.action = na.pass)
  for (name in names(frame)) {
    value <- frame[[name]]
    if (!anyNA(value)) next
    columns <- if (is.factor(value)) 1 * outer(as.character(value), levels(value)[-1], "==") else cbind(value)
    for (j in seq_len(ncol(columns))) columns[is.na(value), j] <- mean(columns[, j], na.rm = TRUE)
    frame[[name]] <- columns
  }
  x <- model.matrix(formula, frame)
  for (name in intersect(model_variables(model), marked)) {
    if (anyNA(data[[name]])) x <- cbind(x, is.na(data[[name]]))
  }
  design <- matrix(NA_real_, length(reached), ncol(x))
  design[reached, ] <- x
  design
}

# What every analysis needs. A subject's stage is the last endpoint reached, whatever was missed before it.
describe_extended_trial <- function(plan, data, cutoff) {
  endpoints <- c(plan$short_term, list(plan$endpoint))
  last <- length(endpoints)
  columns <- vapply(endpoints, function(endpoint) endpoint$column, "")
  overdue <- vapply(endpoints, overdue_values, logical(nrow(data)), plan, data, cutoff)
  y <- data[[plan$endpoint$column]]
  reached <- !is.na(data[columns])
  if (identical(plan$missing$primary, "failure")) {
    y[overdue[, last]] <- bad_outcome(plan)
    reached <- reached | overdue
  }
  stage <- unname(apply(reached * col(reached), 1, max))
  missed <- (is.na(data[columns]) & col(reached) <= stage)[, -last]
  dropout <- overdue[, last] & stage < last
  stopifnot(!any(missed) || !is.null(plan$missing$short_term), !any(dropout) || !is.null(plan$missing$primary))

  marked <- c(
    if (identical(plan$missing$short_term, "indicator")) columns[-last],
    if (identical(plan$missing$covariate, "indicator")) setdiff(names(data), columns)
  )
  steps <- c(list(plan$baseline), plan$short_term)
  designs <- function(key) {
    lapply(seq_len(last) - 1, function(k) {
      model <- steps[[k + 1]][[key]]
      filled_design(if (is.null(model)) "1" else model, data, stage >= k, marked)
    })
  }
  list(
    y = y, binary = plan$endpoint$type == "binary", treated = data[[plan$subjects$arm]] == plan$subjects$experimental,
    stage = stage, steps = seq_len(last) - 1, complete = stage == last, dropout = dropout,
    sandwich = any(missed) || any(dropout),
    weighted = any(vapply(steps, function(step) !is.null(step$follow_up), NA)),
    working = designs("model"), follow_up = designs("follow_up")
  )
}

# ---- Fits ----

# Fits y on the rows `fitted` of x, and predicts for the rows `wanted`; other predictions are NA.
# `earlier` is the same fit under other weights. Its columns are kept, and the iterations start from it.
case_weighted_fit <- function(x, y, fitted, wanted, binary, weights, earlier = NULL) {
  kept <- earlier$kept
  if (is.null(earlier)) {
    kept <- independent_columns(x[fitted, , drop = FALSE])
    if (length(kept) < qr(x[wanted, , drop = FALSE])$rank) stop("a subject cannot be predicted (ruling 18)")
    if (length(kept) >= sum(fitted)) stop("as many parameters as subjects (ruling 18)")
  }
  x <- x[, kept, drop = FALSE]
  if (binary) {
    fit <- glm.fit(x[fitted, , drop = FALSE], y[fitted], weights[fitted], start = earlier$coefficients,
                   family = quasibinomial(), control = glm.control(epsilon = 1e-14, maxit = 100))
    if (!fit$converged || max(abs(fit$linear.predictors)) > 12) stop("separation, which this reference does not cover")
  } else {
    fit <- lm.wfit(x[fitted, , drop = FALSE], y[fitted], weights[fitted])
  }
  eta <- rep(NA_real_, length(y))
  eta[wanted] <- x[wanted, , drop = FALSE] %*% fit$coefficients
  list(prediction = if (binary) plogis(eta) else eta, kept = kept, coefficients = fit$coefficients)
}

# E2: the leverages in an unweighted `fit`, and 0 outside it. Starting at the solution matters, because hatvalues
# takes the working weights from before glm's last iteration.
fit_leverages <- function(fit, x, y, fitted, binary) {
  x <- x[fitted, fit$kept, drop = FALSE]
  y <- y[fitted]
  model <- if (binary) glm(y ~ 0 + x, family = quasibinomial(), start = fit$coefficients) else lm(y ~ 0 + x)
  replace(numeric(length(fitted)), fitted, hatvalues(model))
}

# Ruling 11 for the subjects in `group`, over `steps`. Returns the mean of Y*, Y* itself and the fits.
# A step at which nobody in either arm waits is not fitted (ruling 22).
impute_with_weights <- function(trial, group, weights, earlier = NULL, steps = trial$steps) {
  imputed <- trial$y
  fits <- vector("list", length(trial$steps))
  for (k in rev(intersect(steps, trial$stage))) {
    fit <- case_weighted_fit(trial$working[[k + 1]], imputed, group & trial$stage > k, group & trial$stage >= k,
                             trial$binary, weights, earlier$fits[[k + 1]])
    waiting <- group & trial$stage == k
    imputed[waiting] <- fit$prediction[waiting]
    fits[[k + 1]] <- fit
  }
  list(mean = weighted.mean(imputed[group], weights[group]), imputed = imputed, fits = fits)
}

# Y*, and each step's predictions and leverages, from separate unweighted fits in each of `groups`.
# Predictions are NA, and leverages 0, where they do not apply.
step_predictions <- function(trial, groups, steps = trial$steps) {
  recruited <- length(trial$y)
  imputed <- trial$y
  prediction <- matrix(NA_real_, recruited, length(trial$steps))
  leverage <- matrix(0, recruited, length(trial$steps))
  for (group in groups) {
    result <- impute_with_weights(trial, group, rep(1, recruited), steps = steps)
    imputed[group] <- result$imputed[group]
    for (k in intersect(steps, trial$stage)) {
      fit <- result$fits[[k + 1]]
      fitted <- group & trial$stage > k
      prediction[group, k + 1] <- fit$prediction[group]
      leverage[group, k + 1] <- fit_leverages(fit, trial$working[[k + 1]], imputed, fitted, trial$binary)[group]
    }
  }
  list(imputed = imputed, prediction = prediction, leverage = leverage)
}

# ---- Influence values ----

# Y* less step k's prediction for those past stage k, and 0 for the others. E2 divides it by max(1 - h, 0.01).
step_residuals <- function(trial, fits, k, small_sample) {
  divisor <- if (small_sample) pmax(1 - fits$leverage[, k + 1], 0.01) else 1
  ifelse(trial$stage > k, (fits$imputed - fits$prediction[, k + 1]) / divisor, 0)
}

# U - Y* under Eq. (1)'s constant weights. The weight is 0 at a step where nobody waits.
carried_residuals <- function(trial, fits, small_sample) {
  total <- numeric(length(trial$y))
  for (k in intersect(trial$steps, trial$stage)) {
    weight <- 1 / mean(trial$stage > k) - 1 / mean(trial$stage >= k)
    total <- total + weight * step_residuals(trial, fits, k, small_sample)
  }
  total
}

# E2's allowance for two estimated means.
two_means_factor <- function(trial, small_sample) {
  if (small_sample) (sum(trial$complete) - 1) / (sum(trial$complete) - 2) else 1
}

# n' times the derivative of the estimate with respect to each case weight, by central differences.
# `estimator` gives one arm's mean, which the weights of the other arm do not affect.
case_weight_influence <- function(trial, estimator, change = 1e-4) {
  recruited <- length(trial$y)
  ones <- rep(1, recruited)
  slope <- numeric(recruited)
  for (group in list(trial$treated, !trial$treated)) {
    earlier <- estimator(trial, group, ones)
    for (i in which(group)) {
      mean_at <- function(weight) estimator(trial, group, replace(ones, i, weight), earlier)$mean
      slope[i] <- (mean_at(1 + change) - mean_at(1 - change)) / (2 * change)
    }
  }
  recruited * ifelse(trial$treated, slope, -slope)
}

# ---- E1 and E2 ----

# What one arm's dropouts add to n times the end-of-study variance. `prediction` has a column for each step.
attrition_variance <- function(trial, prediction, group) {
  settled <- trial$stage[group & (trial$complete | trial$dropout)]
  complete <- group & trial$complete
  total <- 0
  for (k in intersect(trial$steps, settled)) {
    error <- mean((trial$y[complete] - prediction[complete, k + 1])^2)
    total <- total + (1 / mean(settled > k) - 1 / mean(settled >= k)) * error
  }
  total / mean(group)
}

# The end of follow-up: with nobody waiting, or with dropouts to predict, t lies between (n' - 2k)/n and n'/n.
with_bounded_fraction <- function(result, plan, trial) {
  waiting <- sum(!trial$complete & !trial$dropout)
  if (waiting > 0 && !any(trial$dropout)) return(result)
  limits <- (length(trial$y) - c(2 * waiting, 0)) / plan$design$sample_size * result$standard_error^2
  result$end_of_study_variance <- min(max(result$end_of_study_variance, limits[1]), limits[2])
  result
}

imputation_analysis <- function(plan, trial, small_sample) {
  treated <- trial$treated
  fits <- step_predictions(trial, list(treated, !treated))
  mean_experimental <- mean(fits$imputed[treated])
  mean_control <- mean(fits$imputed[!treated])
  contrast <- function(value) weighted_contrast(value, treated, mean_experimental, mean_control)
  influence <- if (trial$sandwich) {
    case_weight_influence(trial, impute_with_weights)
  } else {
    contrast(fits$imputed + carried_residuals(trial, fits, small_sample))
  }
  attrition <- attrition_variance(trial, fits$prediction, treated) +
    attrition_variance(trial, fits$prediction, !treated)
  list(
    mean_experimental = mean_experimental,
    mean_control = mean_control,
    standard_error = sqrt(var(influence) / length(influence) * two_means_factor(trial, small_sample)),
    end_of_study_variance = (var(contrast(trial$y)[trial$complete]) + attrition) / plan$design$sample_size
  )
}

# ---- E3 ----

# Step 0 on the design x, fitted to the subjects of `group` who are past it and predicted for everyone.
baseline_step <- function(trial, x, imputed, group) {
  fitted <- group & trial$stage > 0
  recruited <- length(fitted)
  fit <- case_weighted_fit(x, imputed, fitted, rep(TRUE, recruited), trial$binary, rep(1, recruited))
  c(fit, list(leverage = fit_leverages(fit, x, imputed, fitted, trial$binary)))
}

# f_1 and f_0 for every subject, and each subject's leverage at step 0.
predictions_under_each_arm <- function(trial, imputed, common) {
  x <- trial$working[[1]]
  if (common) {
    fit <- baseline_step(trial, cbind(trial$treated, x), imputed, TRUE)
    link <- if (trial$binary) plogis else identity
    under <- function(arm) link(as.vector(cbind(arm, x)[, fit$kept, drop = FALSE] %*% fit$coefficients))
    return(list(experimental = under(1), control = under(0), leverage = fit$leverage))
  }
  experimental <- baseline_step(trial, x, imputed, trial$treated)
  control <- baseline_step(trial, x, imputed, !trial$treated)
  list(experimental = experimental$prediction, control = control$prediction,
       leverage = ifelse(trial$treated, experimental$leverage, control$leverage))
}

# Adds step 0 to the fits of the later steps.
with_baseline_step <- function(trial, fits, prediction, leverage) {
  fits$prediction[, 1] <- prediction
  fits$leverage[, 1] <- leverage
  fits$imputed[trial$stage == 0] <- prediction[trial$stage == 0]
  fits
}

# R: U less step 0's prediction. Of the residual from step 0, E2 corrects only the share that stands for predictions
# in the other arm. Without E2 the arm is not read.
standardised_residuals <- function(trial, fits, small_sample) {
  residual <- step_residuals(trial, fits, 0, FALSE)
  if (small_sample) {
    own_share <- ifelse(trial$treated, mean(trial$treated), mean(!trial$treated))
    residual <- own_share * residual + (1 - own_share) * step_residuals(trial, fits, 0, TRUE)
  }
  residual + carried_residuals(trial, fits, small_sample)
}

# What stratified blocks remove from the variance of an influence value. `cells` is a data frame that defines them.
# The sampling variance of each arm's mean is taken off its square. The floor at 0 applies to the sum over cells.
variance_removed_by_blocks <- function(residual, treated, cells, share) {
  total <- 0
  for (rows in split(seq_along(residual), cells, drop = TRUE)) {
    arm <- treated[rows]
    if (sum(arm) < 2 || sum(!arm) < 2) next
    experimental <- residual[rows][arm] / share
    control <- residual[rows][!arm] / (1 - share)
    imbalance <- mean(experimental) + mean(control)
    noise <- var(experimental) / length(experimental) + var(control) / length(control)
    total <- total + length(rows) / length(residual) * (imbalance^2 - noise)
  }
  max(0, share * (1 - share) * total)
}

# Appendix D and ruling 3 on the residuals from step 0, with everyone as one group. The arm is not read.
standardised_blinded_fraction <- function(plan, trial) {
  recruited <- length(trial$y)
  fits <- step_predictions(trial, list(rep(TRUE, recruited)), trial$steps[-1])
  baseline <- baseline_step(trial, trial$working[[1]], fits$imputed, TRUE)
  fits <- with_baseline_step(trial, fits, baseline$prediction, baseline$leverage)
  interim <- standardised_residuals(trial, fits, FALSE) - mean(fits$imputed - baseline$prediction)
  final <- (trial$y - baseline$prediction)[trial$complete]
  (mean((final - mean(final))^2) / plan$design$sample_size) / (mean(interim^2) / recruited)
}

standardised_analysis <- function(plan, trial, data, small_sample) {
  treated <- trial$treated
  complete <- trial$complete
  share <- mean(treated)
  fits <- step_predictions(trial, list(treated, !treated), trial$steps[-1])
  under <- predictions_under_each_arm(trial, fits$imputed, identical(plan$estimator$slopes, "common"))
  own <- ifelse(treated, under$experimental, under$control)
  fits <- with_baseline_step(trial, fits, own, under$leverage)

  effect <- under$experimental - under$control
  influence <- function(residual) weighted_contrast(residual, treated, 0, 0) + effect - mean(effect)
  interim_residual <- standardised_residuals(trial, fits, small_sample)
  final_residual <- trial$y - own
  interim <- var(influence(interim_residual))
  final <- var(influence(final_residual)[complete])

  strata <- unlist(plan$estimator$strata)
  if (length(strata) > 0) {
    cells <- cbind(data[strata], trial$stage)
    interim <- interim - variance_removed_by_blocks(interim_residual, treated, cells, share)
    final <- final - variance_removed_by_blocks(final_residual[complete], treated[complete], cells[complete, ], share)
  }
  result <- list(
    mean_experimental = mean(under$experimental),
    mean_control = mean(under$control),
    standard_error = sqrt(interim / length(treated) * two_means_factor(trial, small_sample)),
    end_of_study_variance = final / plan$design$sample_size
  )
  if (length(strata) == 0 && !small_sample) {
    result$blinded_information_fraction <- standardised_blinded_fraction(plan, trial)
  }
  result
}

# ---- E6 ----

# One arm's estimate. Column k + 1 of `probability` is P_k, for the arm's subjects at stage k or later.
follow_up_weighted_mean <- function(trial, group, weights, earlier = NULL) {
  stage <- trial$stage
  follow_up <- working <- vector("list", length(trial$steps))
  probability <- matrix(NA_real_, length(stage), length(trial$steps))
  product <- rep(1, length(stage))
  for (k in trial$steps) {
    reached <- group & stage >= k
    if (any(group & stage == k)) {
      follow_up[[k + 1]] <- case_weighted_fit(trial$follow_up[[k + 1]], as.numeric(stage > k), reached, reached,
                                              TRUE, weights, earlier$follow_up[[k + 1]])
      product <- product * follow_up[[k + 1]]$prediction
    }
    probability[reached, k + 1] <- product[reached]
  }
  prediction <- trial$y
  for (k in rev(intersect(trial$steps, stage))) {
    working[[k + 1]] <- case_weighted_fit(trial$working[[k + 1]], prediction, group & stage > k, group & stage >= k,
                                          trial$binary, weights / probability[, k + 1], earlier$working[[k + 1]])
    prediction <- working[[k + 1]]$prediction
  }
  list(mean = weighted.mean(prediction[group], weights[group]), probability = probability, follow_up = follow_up,
       working = working)
}

# The positivity limit is left to the caller, who gets the smallest P_k.
follow_up_analysis <- function(plan, trial) {
  recruited <- length(trial$y)
  analyse_arm <- function(group) {
    fit <- follow_up_weighted_mean(trial, group, rep(1, recruited))
    y <- trial$y[group & trial$complete]
    weight <- 1 / fit$probability[group & trial$complete, length(trial$steps)]
    spread <- weighted.mean((y - weighted.mean(y, weight))^2, weight)
    # A step that is not fitted has no dropouts, so its column is not read.
    prediction <- vapply(fit$working, function(step) {
      if (is.null(step)) rep(NA_real_, recruited) else step$prediction
    }, numeric(recruited))
    variance <- spread / mean(group) + attrition_variance(trial, prediction, group)
    list(mean = fit$mean, variance = variance, smallest = min(fit$probability, na.rm = TRUE))
  }
  experimental <- analyse_arm(trial$treated)
  control <- analyse_arm(!trial$treated)
  list(
    mean_experimental = experimental$mean,
    mean_control = control$mean,
    standard_error = sqrt(var(case_weight_influence(trial, follow_up_weighted_mean)) / recruited),
    end_of_study_variance = (experimental$variance + control$variance) / plan$design$sample_size,
    smallest_probability = min(experimental$smallest, control$smallest)
  )
}

# ---- Entry point ----

extension_reference <- function(plan, data, cutoff = NULL) {
  stopifnot(all(data[[plan$subjects$arm]] %in% c(plan$subjects$experimental, plan$subjects$control)))
  data <- values_that_count(plan, data, cutoff)
  trial <- describe_extended_trial(plan, data, cutoff)
  small_sample <- identical(plan$estimator$variance, "small-sample")
  standardised <- identical(plan$estimator$final, "standardised")
  if ((trial$sandwich || trial$weighted) && (small_sample || standardised)) {
    stop("a combination of extensions that this reference does not cover")
  }
  result <- if (trial$weighted) {
    follow_up_analysis(plan, trial)
  } else if (standardised) {
    standardised_analysis(plan, trial, data, small_sample)
  } else {
    imputation_analysis(plan, trial, small_sample)
  }
  with_bounded_fraction(result, plan, trial)
}
