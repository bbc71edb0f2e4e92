# Trials on which the package is compared with the reference in combinations.R.
# Written by a model from specs/ alone, without sight of the Python code.
#
# generated_combinations() returns a list of cases. A case holds `inputs` (a name, a plan, the data and, where dates are
# used, a cut-off) and `expected`. It uses estimator_cases.R, extensions_cases.R and survival_cases.R.

# ---- Building a case ----

# The plan's [estimator]. Naming `slopes` makes the final analysis standardised.
combination_estimator <- function(slopes = NULL, small_sample = FALSE, strata = NULL) {
  estimator <- list()
  if (!is.null(slopes)) estimator <- list(final = "standardised", slopes = slopes)
  if (small_sample) estimator$variance <- "small-sample"
  if (!is.null(strata)) estimator$strata <- as.list(strata)
  estimator
}

# A stratum that is balanced between the arms and predicts `outcome` well, so that blocks have something to remove.
combination_stratum <- function(data, outcome) {
  standing <- ave(outcome, data$ARM, FUN = function(value) rank(value) / length(value))
  ifelse(standing + rnorm(nrow(data), sd = 0.2) > 0.5, "Low", "High")
}

# `steps` holds the plan's baseline section, then its short-term ones. Only the columns that the plan uses are kept.
combination_case <- function(name, data, endpoint, steps, estimator, allocation, missing = NULL) {
  plan <- list(
    format = 1L,
    trial = name,
    subjects = list(id = "ID", arm = "ARM", experimental = "Active", control = "Control"),
    endpoint = c(endpoint, list(better = "higher")),
    baseline = steps[[1]],
    design = list(
      sample_size = as.integer(20 * ceiling(1.4 * nrow(data) / 20)), allocation = allocation, alpha = 0.025,
      power = 0.9, information_fraction = 0.5
    ),
    estimator = estimator
  )
  if (length(steps) > 1) plan$short_term <- steps[-1]
  plan$missing <- missing
  cutoff <- if ("RANDOMIZED" %in% names(data)) extension_cutoff()
  if (!is.null(cutoff)) plan$subjects$randomized <- "RANDOMIZED"

  models <- unlist(lapply(steps, function(step) c(step$model, step$follow_up)))
  used <- c(unlist(lapply(models, model_variables)), unlist(estimator$strata), unlist(lapply(steps, `[[`, "column")))
  data$ID <- sprintf("%04d", seq_len(nrow(data)))
  data <- data[unique(c("ID", "ARM", plan$subjects$randomized, used, endpoint$column, endpoint$event))]

  inputs <- list(name = name, plan = plan, data = as.list(data))
  inputs$cutoff <- cutoff
  list(inputs = inputs, expected = combination_reference(plan, data, cutoff))
}

# A binary or continuous trial. `waiting` counts the subjects at each stage; without it the trial is dated, and has
# dropouts who are missing at random. `missed` is the rule for missed visits, and brings some about.
# `follow_up` has a model for each step, and brings about a drifting case mix.
combination_visit_case <- function(name, seed, size, type, baseline, short_term = character(), ..., waiting = NULL,
                                   missed = NULL, follow_up = character(), allocation = 0.5) {
  data <- simulate_subjects(seed, size, type, allocation)
  data$RISK <- combination_stratum(data, data$Y)
  if (length(follow_up) > 0) data <- drifting_entry(data)
  columns <- c(names(short_term), "Y")
  endpoints <- lapply(columns, function(column) list(column = column))
  missing <- NULL
  if (is.null(waiting)) {
    days <- tail(c(28L, 84L, 168L), length(columns))
    endpoints <- Map(function(endpoint, day) c(endpoint, list(day = day, window = 14L)), endpoints, days)
    data <- hide_by_date(hide_after_dropout(data, columns, 0.1, 0.06), columns, days, span = 640)
    data <- straddle_due_date(data, 168 + 14)
    missing$primary <- "missing-at-random"
  } else {
    data <- hide_by_entry(data, columns, waiting)
  }
  if (!is.null(missed)) {
    data <- hide_at_random(data, names(short_term), 0.14)
    missing$short_term <- missed
  }
  steps <- lapply(unname(c(baseline, short_term)), function(model) list(model = model))
  for (k in seq_along(follow_up)) steps[[k]]$follow_up <- follow_up[k]
  steps[-1] <- Map(c, head(endpoints, -1), steps[-1])
  combination_case(name, data, c(endpoints[[length(columns)]], list(type = type)), steps, combination_estimator(...),
                   allocation, missing)
}

# A trial with a horizon of 180 days. A dated one has dropouts who are due.
combination_survival_case <- function(name, seed, size, measure, baseline, short_term = list(), ..., dated = TRUE,
                                      allocation = 0.5) {
  data <- survival_simulate_days(seed, size, allocation, entry = c(460, 1))
  data$RISK <- combination_stratum(data, data$TIME)
  if (dated) data$RANDOMIZED <- format(as.Date(extension_cutoff()) - data$ELAPSED)
  data <- survival_censor(data, if (dated) pmin(data$LIMIT, data$ELAPSED) else data$ELAPSED)
  for (visit in short_term) data[data$TIME <= visit$day, visit$column] <- NA
  endpoint <- list(column = "TIME", type = "survival", event = "EVENT", day = 180L, measure = measure)
  combination_case(name, data, endpoint, c(list(list(model = baseline)), short_term), combination_estimator(...),
                   allocation)
}

# ---- Generated trials ----

combination_imputed_cases <- function() {
  generate <- combination_visit_case
  one_visit <- c(M3 = "M3 + SCORE")
  two_visits <- c(B1 = "B1 + SCORE + AGE", M3 = "M3 + B1 + SCORE + AGE")
  list(
    generate("binary, unadjusted, strata, 2:1 allocation", 201, 130, "binary", "SCORE", one_visit,
             waiting = c(20, 25), strata = "RISK", allocation = 0.6667),
    generate("continuous, unadjusted, two strata, small-sample variance", 202, 140, "continuous", "SCORE + AGE",
             two_visits, waiting = c(12, 14, 20), strata = c("RISK", "SEX"), small_sample = TRUE),
    generate("binary, missing at random, unadjusted, strata", 203, 140, "binary", "SCORE", one_visit, strata = "RISK"),
    generate("continuous, missing at random, standardised by arm, strata, 1:2 allocation", 204, 140, "continuous",
             "SCORE + AGE", two_visits, slopes = "by-arm", strata = "RISK", allocation = 0.3333),
    generate("binary, missing at random, common slopes, 2:1 allocation", 205, 140, "binary", "SCORE", one_visit,
             slopes = "common", allocation = 0.6667),
    generate("continuous, missing at random, common slopes, small-sample variance", 206, 120, "continuous",
             "SCORE + AGE", two_visits, slopes = "common", small_sample = TRUE),
    generate("continuous, missed visits with indicators, common slopes", 207, 120, "continuous", "SCORE + AGE",
             two_visits, waiting = c(12, 12, 16), missed = "indicator", slopes = "common"),
    generate("binary, missed visits with means, common slopes, small-sample variance, 2:1 allocation", 208, 130,
             "binary", "SCORE", one_visit, waiting = c(18, 22), missed = "mean", slopes = "common",
             small_sample = TRUE, allocation = 0.6667),
    generate("binary, missing at random, unadjusted, small-sample variance", 209, 130, "binary", "SCORE + C(SEX)",
             one_visit, small_sample = TRUE)
  )
}

combination_weighted_cases <- function() {
  generate <- function(..., follow_up = c("SCORE + AGE", "M3 + SCORE")) {
    combination_visit_case(..., follow_up = follow_up)
  }
  one_visit <- c(M3 = "M3 + SCORE")
  list(
    generate("continuous, weighted, strata", 211, 120, "continuous", "AGE", one_visit, waiting = c(20, 24),
             strata = "RISK"),
    generate("binary, weighted, small-sample variance", 212, 130, "binary", "SCORE", one_visit, waiting = c(20, 24),
             small_sample = TRUE),
    generate("binary, weighted, standardised by arm, 2:1 allocation", 213, 140, "binary", "SCORE", one_visit,
             waiting = c(22, 24), slopes = "by-arm", allocation = 0.6667),
    generate("continuous, weighted, common slopes, two short-term endpoints, 1:2 allocation", 214, 140, "continuous",
             "SCORE", c(B1 = "B1 + SCORE", M3 = "M3 + SCORE + AGE"), waiting = c(18, 16, 20),
             follow_up = c("SCORE + AGE", "SCORE", "M3"), slopes = "common", allocation = 0.3333),
    generate("continuous, weighted, standardised by arm, small-sample variance, empty cohort 3", 215, 100,
             "continuous", "SCORE", one_visit, waiting = c(0, 28), slopes = "by-arm", small_sample = TRUE),
    generate("binary, weighted, missing at random, common slopes, small-sample variance, strata, 3:2 allocation", 216,
             140, "binary", "SCORE", one_visit, slopes = "common", small_sample = TRUE, strata = "RISK",
             allocation = 0.6)
  )
}

combination_survival_cases <- function() {
  generate <- combination_survival_case
  one_visit <- list(survival_visit("EARLY", 45, "EARLY"))
  two_visits <- c(one_visit, list(survival_visit("LATE", 90, "LATE + EARLY")))
  list(
    generate("survival probability, dated, strata", 221, 140, "probability", "SCORE", one_visit, strata = "RISK"),
    generate("restricted mean, dated, small-sample variance, 2:1 allocation", 222, 130, "restricted-mean",
             "SCORE + AGE", two_visits, small_sample = TRUE, allocation = 0.6667),
    generate("survival probability, dated, standardised by arm", 223, 130, "probability", "SCORE + C(SEX)", one_visit,
             slopes = "by-arm"),
    generate("restricted mean, dated, common slopes, 1:2 allocation", 224, 130, "restricted-mean", "SCORE + AGE",
             one_visit, slopes = "common", allocation = 0.3333),
    generate("restricted mean, undated, standardised by arm, strata", 225, 110, "restricted-mean", "SCORE + AGE",
             dated = FALSE, slopes = "by-arm", strata = "RISK"),
    generate("survival probability, dated, common slopes, small-sample variance, strata, 3:2 allocation", 226, 140,
             "probability", "SCORE + AGE", one_visit, slopes = "common", small_sample = TRUE, strata = "RISK",
             allocation = 0.6)
  )
}

generated_combinations <- function() {
  c(combination_imputed_cases(), combination_weighted_cases(), combination_survival_cases())
}
