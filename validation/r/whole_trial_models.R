# Part of the reference for a whole trial: which model each fit uses (rulings 17, 18, 29 and 31).
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.
#
# A step's "menu" holds the design matrices of its model and fallbacks, and the rules for choosing among them. Data are
# `fixed` once the plan can no longer change: after a look, or at the end.

# ---- Menus ----

# The plan with each step's model replaced by the one at `rank` in its list, or by its last.
whole_plan_at_rank <- function(plan, rank) {
  sections <- lapply(whole_sections(plan), function(section) {
    models <- unlist(section[c("model", "fallback")], use.names = FALSE)
    replace(section, "model", models[min(rank, length(models))])
  })
  replace(plan, c("baseline", "short_term"), list(sections[[1]], sections[-1]))
}

# E1's description of the trial. An undefined term is NaN, which is filled like a missing value. R warns of it.
whole_described <- function(plan, data) {
  withCallingHandlers(
    describe_extended_trial(plan, data$table, data$cutoff),
    warning = function(condition) if (isTRUE(data$fixed)) invokeRestart("muffleWarning") else stop(condition)
  )
}

# The same, with a menu for each step.
whole_with_menus <- function(plan, data) {
  sections <- whole_sections(plan)
  ranks <- seq_len(1 + max(lengths(lapply(sections, `[[`, "fallback"))))
  trials <- lapply(ranks, function(rank) whole_described(whole_plan_at_rank(plan, rank), data))
  trial <- trials[[1]]
  trial$menus <- lapply(seq_along(sections), function(k) {
    models <- unlist(sections[[k]][c("model", "fallback")], use.names = FALSE)
    list(
      designs = setNames(lapply(seq_along(models), function(rank) trials[[rank]]$working[[k]]), models),
      reached = trial$stage >= k - 1, both_arms = k == 1 && whole_options(plan)$standardised,
      events_per_term = if (trial$binary) whole_or(plan$estimator$events_per_term, 0) else 0, fixed = isTRUE(data$fixed)
    )
  })
  c(trial, least_chance = if (isTRUE(data$fixed)) whole_options(plan)$positivity else 0)
}

# ---- Choosing ----

# The columns that a fit keeps, and who among `wanted` cannot be predicted: their row is outside the span of the fit's.
whole_candidate <- function(x, fitted, wanted) {
  rows <- x[fitted, , drop = FALSE]
  outside <- qr.resid(qr(t(rows)), t(x[wanted, , drop = FALSE]))
  list(
    x = x[, independent_columns(rows), drop = FALSE], subjects = sum(fitted),
    unseen = replace(wanted, wanted, colSums(abs(outside)) > 1e-7)
  )
}

# The first model on the menu that will serve for the subjects in `group`. The last is not held to ruling 31.
whole_choose <- function(menu, y, fitted, group) {
  fitted <- fitted & group
  events <- min(sum(y[fitted]), sum(1 - y[fitted]))
  for (rank in seq_along(menu$designs)) {
    choice <- whole_candidate(menu$designs[[rank]], fitted, menu$reached & (group | menu$both_arms))
    choice[c("rank", "model")] <- list(rank, names(menu$designs)[rank])
    few_events <- menu$events_per_term > 0 && events < menu$events_per_term * (ncol(choice$x) - 1)
    if (!any(choice$unseen) && ncol(choice$x) < sum(fitted) && !few_events) break
  }
  if (any(choice$unseen) && !menu$fixed) stop("a subject cannot be predicted (ruling 18)")
  choice
}

# ---- Fitting ----

# combined_step, with a menu for its design matrix. A refit keeps the choices of the `earlier` fit.
whole_chosen_step <- function(menu, y, fitted, treated, binary, weights, common, earlier = NULL) {
  arms <- combined_arms(treated)
  choices <- whole_or(earlier$choices, lapply(arms, function(arm) whole_choose(menu, y, fitted, arm | common)))
  if (common) {
    step <- combined_step(choices[[1]]$x, y, fitted, treated, binary, weights, common, earlier)
  } else {
    fits <- lapply(1:2, function(a) {
      combined_regression(choices[[a]]$x, y, fitted & arms[[a]], binary, weights, earlier$fits[[a]])
    })
    step <- list(fits = fits, under = sapply(fits, `[[`, "prediction"), excess = fits[[1]]$excess + fits[[2]]$excess)
  }
  for (a in 1:2) {
    own <- fitted & arms[[a]]
    step$under[choices[[a]]$unseen, a] <- sum((weights * y)[own]) / sum(weights[own])
  }
  step[c("prediction", "choices")] <- list(combined_own(step$under, treated), choices)
  step
}

# combined_follow_up, with each P_k raised to the limit. A raised chance no longer moves with the case weights.
whole_raised_follow_up <- function(trial, weights, earlier = NULL) {
  follow_up <- combined_follow_up(trial, weights, earlier)
  raise <- function(chance) replace(chance, Re(chance) < trial$least_chance, trial$least_chance)
  replace(follow_up, "probability", list(lapply(follow_up$probability, raise)))
}

# Copies of the estimator's functions in combinations.R that call the two above, so its algebra is not written twice.
whole_estimator <- function() {
  scope <- list2env(list(combined_step = whole_chosen_step, combined_follow_up = whole_raised_follow_up),
                    parent = environment(combined_means))
  for (name in c("combined_means", "combined_carried", "combined_visit_parts")) {
    scope[[name]] <- `environment<-`(get(name), scope)
  }
  scope
}

# The parts of combinations.R, and the `fit` that they came from.
whole_visit_parts <- function(trial, options) {
  estimator <- whole_estimator()
  trial$working <- trial$menus
  fit <- estimator$combined_means(trial, options, rep(1, length(trial$y)))
  c(estimator$combined_visit_parts(trial, options), list(fit = fit))
}

# ---- Fields ----

# One arm's models at step k: that of follow-up, then that of the outcome. Either may not have been fitted.
whole_step_models <- function(plan, trial, fit, k, a) {
  follow_up <- fit$follow_up$fits[[k + 1]][[a]]
  choice <- fit$steps[[k + 1]]$choices[[a]]
  entry <- function(model, subjects, parameters) list(mget(c("model", "subjects", "parameters")))
  reached <- combined_arms(trial$treated)[[a]] & trial$stage >= k
  c(
    if (!is.null(follow_up)) {
      entry(whole_or(whole_sections(plan)[[k + 1]]$follow_up, "1"), sum(reached), length(follow_up$coefficients))
    },
    if (!is.null(choice)) entry(choice$model, choice$subjects, ncol(choice$x))
  )
}

# How a common fit or a last resort is listed is not specified, nor how an entry names its arm, step and fallback.
whole_model_fields <- function(plan, trial, fit, arms) {
  choices <- do.call("c", lapply(fit$steps, `[[`, "choices"))
  if (length(fit$steps[[1]]$fits) == 1 || any(unlist(lapply(choices, `[[`, "unseen")))) return(NULL)
  order <- expand.grid(a = arms, k = trial$steps)
  whole_indexed("models", do.call("c", Map(function(k, a) whole_step_models(plan, trial, fit, k, a), order$k, order$a)))
}

# Ruling 10, where the last model is the plan's first choice, is unweighted and has no value to fill.
# Whether two labels count as coded 0 and 1 is not specified, nor what is explained in an arm that does not vary.
whole_explained_fields <- function(plan, table, trial, fit) {
  last <- length(trial$steps)
  ranks <- unlist(lapply(fit$steps[[last]]$choices, `[[`, "rank"))
  if (!trial$binary || last == 1 || trial$weighted || trial$sandwich || !identical(ranks, c(1L, 1L))) return(NULL)
  if (any(tapply(trial$y[trial$complete], trial$treated[trial$complete], var) == 0)) return(NULL)
  columns <- vapply(plan$short_term, `[[`, "", "column")
  described <- c(trial, list(data = table, short_term = columns, models = sapply(whole_sections(plan), `[[`, "model")))
  unsplit <- if (is.numeric(table[[columns[1]]])) list(r_squared_short_term = NA, r_squared_baseline = NA) else list()
  whole_indexed("explained", lapply(combined_arms(trial$treated), function(arm) {
    explained <- variation_explained(described, arm, "")
    if (length(explained) == 0) whole_uncovered("the variation explained under separation")
    modifyList(unsplit, setNames(explained, sub("_$", "", names(explained))))
  }))
}
