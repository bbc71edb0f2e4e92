# Reference implementation of the interim estimator of Van Lancker, Vandebosch and Vansteelandt (2020), in base R.
# Written by a model from the paper and specs/ alone, without sight of the Python code.
#
# interim_reference(plan, data) is the entry point. The data have one row for each recruited subject, with NA for
# what is not yet observed. "Ruling" numbers are those of specs/rulings.md. With K short-term endpoints, a subject's
# stage runs from 0 (baseline only) to K + 1 (complete), and model k predicts from what is known at stage k.
# Fallback models (ruling 18) and the general form of separation (ruling 16) are not implemented: they stop the run.

# ---- Working models ----

# The design matrix of a plan's right-hand side, in which C(x) marks a categorical variable.
design_matrix <- function(model, data) {
  formula <- as.formula(paste("~", gsub("\\bC\\(", "factor(", model)), env = baseenv())
  model.matrix(formula, model.frame(formula, data, na.action = na.fail))
}

# Ruling 17: the columns that are not combinations of earlier ones.
independent_columns <- function(x) {
  decomposition <- qr(x)
  sort(decomposition$pivot[seq_len(decomposition$rank)])
}

# Fits y on the rows `fitted` of x, by least squares or logistic quasi-likelihood (ruling 1).
# Returns the linear predictor for every row of x, and the coefficients.
regress <- function(x, y, fitted, binary) {
  kept <- independent_columns(x[fitted, , drop = FALSE])
  if (length(kept) < qr(x)$rank) stop("a subject cannot be predicted from the fit (ruling 18)")
  if (length(kept) >= sum(fitted)) stop("as many parameters as subjects (ruling 18)")
  x <- x[, kept, drop = FALSE]
  if (binary) {
    fit <- glm.fit(x[fitted, , drop = FALSE], y[fitted], family = quasibinomial(),
                   control = glm.control(epsilon = 1e-13, maxit = 200))
    if (!fit$converged || max(abs(fit$linear.predictors)) > 20) stop("separation that this reference does not cover")
  } else {
    fit <- lm.fit(x[fitted, , drop = FALSE], y[fitted])
  }
  list(eta = as.vector(x %*% fit$coefficients), coefficients = fit$coefficients)
}

# Ruling 16, where the levels of one variable separate, or the response is all 0 or all 1.
# Returns, for each row, -1 (predicted 0), +1 (predicted 1) or 0 (not separated). If the model can express this vector,
# it is the ruling's direction: each separated subject has a margin of exactly 1, so no sum of squares is smaller.
separating_direction <- function(x, y, fitted, variables) {
  everyone <- rep(1, nrow(x))
  decomposition <- qr(x)
  for (variable in c(list(everyone), variables)) {
    direction <- numeric(nrow(x))
    for (level in unique(variable[fitted])) {
      responses <- y[fitted & variable == level]
      if (all(responses == 0)) direction[variable == level] <- -1
      if (all(responses == 1)) direction[variable == level] <- 1
    }
    if (any(direction != 0) && max(abs(qr.resid(decomposition, direction))) < 1e-9) return(direction)
  }
  numeric(nrow(x))
}

# The predicted mean for every row of x, from the fit to the rows `fitted`. `variables` are the model's data columns.
working_model <- function(x, y, fitted, binary, variables) {
  direction <- if (binary) separating_direction(x, y, fitted, variables) else numeric(nrow(x))
  rest <- direction == 0
  if (all(rest)) {
    fit <- regress(x, y, fitted, binary)
    return(c(list(prediction = if (binary) plogis(fit$eta) else fit$eta, separated = FALSE), fit))
  }
  prediction <- as.numeric(direction > 0)
  if (any(rest)) {
    fit <- working_model(x[rest, , drop = FALSE], y[rest], fitted[rest], binary, variables[rest, , drop = FALSE])
    prediction[rest] <- fit$prediction
    # If a second variable separates the rest, the ruling's direction is some mixture of the two. Every mixture
    # predicts alike as long as each subject has the same design row as a fitted subject.
    pattern <- apply(x, 1, paste, collapse = " ")
    if (fit$separated && !all(pattern %in% pattern[fitted])) stop("separation that this reference does not cover")
  }
  list(prediction = prediction, separated = TRUE)
}

model_variables <- function(model) all.vars(str2lang(model))

# ---- The estimator ----

# What every later step needs. models[k + 1] is model k.
describe_trial <- function(plan, data) {
  short_term <- vapply(plan$short_term, function(endpoint) endpoint$column, "")
  seen <- !is.na(data[c(short_term, plan$endpoint$column)])
  stage <- as.vector(rowSums(seen))
  if (any(seen != (col(seen) <= stage))) stop("observation is not monotone")
  list(
    data = data, y = data[[plan$endpoint$column]], binary = plan$endpoint$type == "binary",
    short_term = short_term, stage = stage, complete = stage == ncol(seen),
    models = c(plan$baseline$model, vapply(plan$short_term, function(endpoint) endpoint$model, ""))
  )
}

# Section 2.2 and ruling 11, for the subjects in `group`: an arm, or everyone when blind.
# Returns their imputed outcomes Y* (Eq. (8)) and augmented outcomes U (Eq. (4)-(7)).
# U is built from the last stage backwards, by adding (C_{k+1} / share_{k+1}) (later prediction - prediction k).
impute <- function(trial, group) {
  stage <- trial$stage
  imputed <- later <- trial$y
  correction <- numeric(length(stage))
  for (k in rev(seq_along(trial$models) - 1)) {
    # Ruling 22. The shares count both arms, so a prediction cancels only if nobody waits in either arm.
    if (!any(stage == k)) next
    model <- trial$models[k + 1]
    reached <- stage >= k
    rows <- group & reached
    x <- design_matrix(model, trial$data[reached, , drop = FALSE])[group[reached], , drop = FALSE]
    variables <- trial$data[rows, model_variables(model), drop = FALSE]
    prediction <- rep(NA_real_, length(stage))
    prediction[rows] <- working_model(x, imputed[rows], stage[rows] > k, trial$binary, variables)$prediction

    beyond <- group & stage > k
    correction[beyond] <- correction[beyond] + (later[beyond] - prediction[beyond]) / mean(stage > k)
    waiting <- group & stage == k
    imputed[waiting] <- prediction[waiting]
    later <- prediction
  }
  list(imputed = imputed[group], augmented = (later + correction)[group])
}

# A / pi (value - mu_1) - (1 - A) / (1 - pi) (value - mu_0), as in Eq. (1) and section 3.1.
weighted_contrast <- function(value, treated, mean_experimental, mean_control) {
  share <- mean(treated)
  ifelse(treated, (value - mean_experimental) / share, -(value - mean_control) / (1 - share))
}

# Sections 2.2 and 3.1, with rulings 2 and 12.
unblinded_analysis <- function(plan, trial, treated) {
  recruited <- length(treated)
  experimental <- impute(trial, treated)
  control <- impute(trial, !treated)
  mean_experimental <- mean(experimental$imputed)
  mean_control <- mean(control$imputed)
  estimate <- mean_experimental - mean_control

  augmented <- numeric(recruited)
  augmented[treated] <- experimental$augmented
  augmented[!treated] <- control$augmented
  influence <- weighted_contrast(augmented, treated, mean_experimental, mean_control)
  variance <- var(influence) / recruited

  final_influence <- weighted_contrast(trial$y, treated, mean_experimental, mean_control)[trial$complete]
  end_of_study_variance <- var(final_influence) / plan$design$sample_size

  orientation <- if (plan$endpoint$better == "higher") 1 else -1
  margin <- if (is.null(plan$endpoint$margin)) 0 else plan$endpoint$margin
  list(
    mean_experimental = mean_experimental,
    mean_control = mean_control,
    estimate = estimate,
    augmented_mean_experimental = mean(treated / mean(treated) * augmented),
    augmented_mean_control = mean((1 - treated) / (1 - mean(treated)) * augmented),
    standard_error = sqrt(variance),
    z = (orientation * estimate + margin) / sqrt(variance),
    end_of_study_variance = end_of_study_variance,
    information_fraction = end_of_study_variance / variance,
    influence = influence
  )
}

# Section 2.1 on the complete cases (rulings 12, 19 and 25).
standard_analysis <- function(trial, treated) {
  experimental <- trial$y[trial$complete & treated]
  control <- trial$y[trial$complete & !treated]
  if (min(length(experimental), length(control)) < 2) stop("fewer than two complete subjects in an arm (ruling 19)")
  spread <- if (trial$binary) function(y) mean(y) * (1 - mean(y)) else var
  variance <- spread(experimental) / length(experimental) + spread(control) / length(control)
  if (variance == 0) stop("no variation in either arm (ruling 19)")
  list(standard_estimate = mean(experimental) - mean(control), standard_standard_error = sqrt(variance))
}

# Appendix D and ruling 3. The arm is not read.
blinded_analysis <- function(plan, trial) {
  recruited <- length(trial$stage)
  balance <- plan$design$allocation * (1 - plan$design$allocation)
  pooled <- impute(trial, rep(TRUE, recruited))
  interim <- mean((pooled$augmented - mean(pooled$imputed))^2) / (recruited * balance)
  y <- trial$y[trial$complete]
  end_of_study <- mean((y - mean(y))^2) / (plan$design$sample_size * balance)
  list(
    blinded_interim_variance = interim,
    blinded_end_of_study_variance = end_of_study,
    blinded_information_fraction = end_of_study / interim
  )
}

# ---- Variation explained ----

# Whether the only short-term endpoint is coded 0 and 1, and enters the model as a main effect and in no other term.
has_simple_short_term <- function(trial, model) {
  if (length(trial$short_term) != 1) return(FALSE)
  values <- trial$data[[trial$short_term]]
  labels <- attr(terms(as.formula(paste("~", model))), "term.labels")
  involved <- Filter(function(label) trial$short_term %in% model_variables(label), labels)
  is.numeric(values) && all(values %in% c(0, 1, NA)) && identical(involved, trial$short_term)
}

# Appendix E and ruling 10, for the last working model in one arm's cohort 1. Names end in `arm`.
# Nothing is returned for a continuous endpoint, under separation, or when that model is not fitted (ruling 22).
variation_explained <- function(trial, group, arm) {
  last <- length(trial$short_term)
  if (!trial$binary || !any(trial$stage == last)) return(list())
  model <- trial$models[last + 1]
  rows <- group & trial$complete
  x <- design_matrix(model, trial$data[trial$complete, , drop = FALSE])[group[trial$complete], , drop = FALSE]
  variables <- trial$data[rows, model_variables(model), drop = FALSE]
  everyone <- rep(TRUE, nrow(x))
  fit <- working_model(x, trial$y[rows], everyone, TRUE, variables)
  if (fit$separated) return(list())

  total <- var(fit$eta) + pi^2 / 4
  result <- list(r_squared = var(fit$eta) / total)
  if (has_simple_short_term(trial, model)) {
    early <- x[, trial$short_term]
    others <- x[, colnames(x) != trial$short_term, drop = FALSE]
    q <- working_model(others, early, everyone, TRUE, variables[names(variables) != trial$short_term])$prediction
    slope <- fit$coefficients[[trial$short_term]]
    result$r_squared_short_term <- slope^2 * var(early - q) / total
    result$r_squared_baseline <- var(fit$eta - slope * early + slope * q) / total
  }
  setNames(result, paste0(names(result), "_", arm))
}

# ---- Entry point ----

interim_reference <- function(plan, data) {
  arm <- data[[plan$subjects$arm]]
  stopifnot(all(arm %in% c(plan$subjects$experimental, plan$subjects$control)))
  treated <- arm == plan$subjects$experimental
  trial <- describe_trial(plan, data)
  standard <- standard_analysis(trial, treated)
  c(
    unblinded_analysis(plan, trial, treated),
    standard,
    blinded_analysis(plan, trial),
    variation_explained(trial, treated, "experimental"),
    variation_explained(trial, !treated, "control")
  )
}
