# Whole trials on which the package is compared with intercurrent.R and sensitivity.R.
# Written by a model from the specification alone, without sight of the Python code.
#
# intercurrent_trials() and sensitivity_trials() return cases in the form of whole_trials(). One subject enters a day.
# X is seen on day 10, W on day 20 and Y on day 30. A subject's dates are held as days from their randomization.

# ---- Plans ----

intercurrent_kinds <- list(
  rescue = list(event = "rescue medication", date = "RESCDT", strategy = "composite"),
  death = list(event = "death", date = "DTHDT", strategy = "composite"),
  switch = list(event = "switch of treatment", date = "SWDT", strategy = "hypothetical"),
  stop = list(event = "end of treatment", date = "EOTDT", strategy = "treatment-policy")
)

# `visits` counts the short-term endpoints. If `dated`, every endpoint has a window and dates of assessment.
intercurrent_plan <- function(type, size, events, ..., visits = 1, dated = FALSE) {
  timed <- function(endpoint, window) {
    c(endpoint, if (dated) list(window = window, date = paste0(endpoint$column, "DT")))
  }
  short_term <- list(list(column = "X", model = "X + Z", day = 10L), list(column = "W", model = "W + Z", day = 20L))
  plan <- whole_plan(type, size, subjects = list(randomized = "RAND"), futility = list(rule = "obrien-fleming"),
                     endpoint = timed(list(column = "Y", day = 30L), 4L))
  plan$short_term <- if (visits > 0) lapply(head(short_term, visits), timed, 2L)
  plan$intercurrent <- if (length(events) > 0) unname(intercurrent_kinds[events])
  modifyList(plan, list(...))
}

intercurrent_survival_plan <- function(size, events, measure, first_day, ...) {
  endpoint <- list(measure = measure, censored = "CNSR", first_day = first_day, window = 2L)
  intercurrent_plan("survival", size, events, endpoint = endpoint, ...)
}

# ---- Subjects ----

# Events are likelier with a poor course. A share `lost` drop out, and a share `missed` miss the first visit.
intercurrent_subjects <- function(plan, size, seed, effect, lost, missed) {
  use_seed(seed)
  stratum <- sample(c("A", "B"), size, replace = TRUE)
  treated <- ave(numeric(size), stratum, FUN = function(x) replicate(size, sample(c(0, 0, 1, 1)))[seq_along(x)]) == 1
  baseline <- rnorm(size)
  course <- 0.5 * baseline + 0.6 * rnorm(size) + effect * treated + 0.8 * (stratum == "A") - 0.4
  measured <- function(noise) 20 + 4 * whole_direction(plan) * (course + noise * rnorm(size))
  event <- function(rate) ifelse(runif(size) < 2 * rate * plogis(-course), sample(0:36, size, replace = TRUE), NA)
  visit <- function(day, spread) if (is.null(plan$endpoint$date)) day else day + sample(-spread:spread, size, TRUE)
  subjects <- data.frame(
    ID = seq_len(size), ARM = ifelse(treated, "T", "C"), RAND = seq_len(size), S = stratum,
    Z = round(20 + 3 * baseline), X = round(measured(0.7)), W = round(measured(0.5)), Y = round(measured(0.6), 1),
    XDT = visit(10, 2), WDT = visit(20, 2), YDT = visit(30, 4),
    RESCDT = event(0.2), DTHDT = event(0.08), SWDT = event(0.14), EOTDT = event(0.15)
  )
  if (plan$endpoint$type == "binary") subjects$Y <- as.numeric(measured(1.3) > 20 - whole_direction(plan))
  if (whole_is_survival(plan)) return(intercurrent_times(subjects, course, lost))
  left <- ifelse(runif(size) < lost, runif(size, 0, 28), Inf)
  subjects$X[runif(size) < missed] <- NA
  intercurrent_unseen(intercurrent_unseen(subjects, left), intercurrent_last_seen(plan, subjects))
}

intercurrent_unseen <- function(subjects, after) {
  for (name in c("X", "W", "Y")) subjects[which(subjects[[paste0(name, "DT")]] > after), name] <- NA
  subjects
}

# Nobody is seen after death, and every other subject is not seen after rescue.
intercurrent_last_seen <- function(plan, subjects) {
  dates <- vapply(plan$intercurrent, `[[`, "", "date")
  pmin(
    if ("DTHDT" %in% dates) subjects$DTHDT else Inf,
    if ("RESCDT" %in% dates) ifelse(subjects$ID %% 2 == 0, subjects$RESCDT, Inf) else Inf,
    na.rm = TRUE
  )
}

intercurrent_times <- function(subjects, course, lost) {
  size <- nrow(subjects)
  event <- ceiling(60 * rexp(size) * exp(0.7 * course))
  followed <- ifelse(runif(size) < lost, sample(28, size, replace = TRUE), 36)
  transform(subjects, ADT = pmin(event, followed), CNSR = as.numeric(event > followed))
}

# Each of `planted` holds a subject's ID and new values. Their other events are cleared.
intercurrent_planted <- function(subjects, planted) {
  for (row in planted) {
    subjects[row[["ID"]], vapply(intercurrent_kinds, `[[`, "", "date")] <- NA
    subjects[row[["ID"]], names(row)] <- as.list(row)
  }
  subjects
}

# The columns that the plan uses, with days turned into dates.
intercurrent_file <- function(plan, subjects) {
  if (whole_is_survival(plan)) subjects$Y <- subjects$ADT + plan$endpoint$first_day
  for (name in c("X", "W", "Y")) subjects[is.na(subjects[[name]]), paste0(name, "DT")] <- NA
  endpoints <- whole_endpoints(plan)
  dates <- c(unlist(lapply(c(endpoints, plan$intercurrent), `[[`, "date")), if (whole_is_survival(plan)) "ADT")
  subjects[dates] <- lapply(subjects[dates], function(day) whole_day(subjects$RAND + day))
  subjects$RAND <- whole_day(subjects$RAND)
  values <- c(model_variables(plan$baseline$model), sapply(endpoints, `[[`, "column"), plan$endpoint$censored)
  whole_csv(subjects[c("ID", "ARM", "RAND", unlist(plan$estimator$strata), values, dates)])
}

# ---- Building a case ----

# `looks` are the days of the interim analyses, and `size` subjects are in the file.
intercurrent_scenario <- function(name, plan, seed, looks, size = plan$design$sample_size, effect = 0.6, lost = 0,
                                  missed = 0, planted = list(), shifts = NULL) {
  plan <- c(list(format = 1L, trial = name), plan)
  mget(names(formals()))
}

intercurrent_inputs <- function(scenario, monitored) {
  plan <- scenario$plan
  subjects <- with(scenario, intercurrent_subjects(plan, size, seed, effect, lost, missed))
  step <- function(command, day) list(command = command, data = "trial.csv", cutoff = whole_day(day))
  list(
    name = scenario$name, plan = plan,
    files = list(trial.csv = intercurrent_file(plan, intercurrent_planted(subjects, scenario$planted))),
    steps = c(
      if (monitored) list(step("monitor", scenario$looks[1])), lapply(scenario$looks, step, command = "interim"),
      list(step("final", scenario$size + 60))
    )
  )
}

intercurrent_case <- function(scenario) {
  inputs <- intercurrent_inputs(scenario, monitored = TRUE)
  list(inputs = inputs, expected = list(steps = intercurrent_trial(inputs$plan, inputs$files, inputs$steps)))
}

sensitivity_case <- function(scenario) {
  inputs <- intercurrent_inputs(scenario, monitored = FALSE)
  results <- sensitivity_trial(inputs$plan, inputs$files, inputs$steps, scenario$shifts)
  list(inputs = inputs, expected = list(steps = results))
}

# ---- Events on a boundary ----

# Around Y's assessment, the end of each window, and a look on day 84. Subject 49 is just due, and 50 is not.
intercurrent_composite_edges <- function() {
  seen <- function(id, ..., Y = 27.5, YDT = 30) c(ID = id, X = 22, XDT = 10, Y = Y, YDT = YDT, ...)
  list(
    seen(3, RESCDT = 28, YDT = 29), seen(4, RESCDT = 29, YDT = 29), seen(5, RESCDT = 30, YDT = 29),
    seen(6, RESCDT = 33, Y = NA), seen(7, RESCDT = 34, Y = NA), seen(8, RESCDT = 35, Y = NA), seen(9, RESCDT = 0),
    seen(10, RESCDT = 11), seen(11, RESCDT = 12), seen(12, RESCDT = 13), seen(49, RESCDT = 20), seen(50, RESCDT = 20),
    seen(52, RESCDT = 29, YDT = 28), seen(53, RESCDT = 31, YDT = 33), seen(60, RESCDT = 23), seen(61, RESCDT = 23),
    seen(62, RESCDT = 23), seen(71, RESCDT = 12), seen(72, RESCDT = 12), seen(84, RESCDT = 0)
  )
}

# Around each assessment, and a look on day 76.
intercurrent_hypothetical_edges <- function() {
  seen <- function(id, ...) c(ID = id, X = 21, XDT = 11, Y = 23.5, YDT = 31, ...)
  list(
    seen(3, SWDT = 10), seen(4, SWDT = 11), seen(5, SWDT = 12), seen(6, SWDT = 30), seen(7, SWDT = 31),
    seen(8, SWDT = 32), seen(55, SWDT = 21), seen(56, SWDT = 21)
  )
}

# Late assessments move the closing day to day 37, and let an event count after the window.
intercurrent_mixed_edges <- function() {
  seen <- function(id, ..., YDT = 29) c(ID = id, X = 21, XDT = 10, Y = 1, YDT = YDT, ...)
  list(
    seen(3, SWDT = 5, RESCDT = 20), seen(4, SWDT = 20, RESCDT = 5), seen(5, SWDT = 15, RESCDT = 31),
    seen(6, SWDT = 15, RESCDT = 15), seen(7, EOTDT = 28), seen(8, EOTDT = 29), seen(80, SWDT = 3, RESCDT = 14),
    seen(9, YDT = 45), seen(10, YDT = 37), seen(11, YDT = 37, RESCDT = 35)
  )
}

# Ties, the end of follow-up, the horizon and a look on day 80. Times count from 1, so the horizon is on day 29.
intercurrent_survival_edges <- function() {
  ended <- function(id, day, censored, ...) c(ID = id, ADT = day, CNSR = censored, ...)
  list(
    ended(3, 15, 0, SWDT = 15), ended(4, 15, 0, SWDT = 14), ended(5, 36, 1, SWDT = 12, RESCDT = 12),
    ended(6, 36, 1, SWDT = 12, RESCDT = 13), ended(7, 18, 1, RESCDT = 18), ended(8, 18, 1, RESCDT = 19),
    ended(9, 36, 1, RESCDT = 29), ended(10, 36, 1, RESCDT = 30), ended(11, 36, 1, SWDT = 29),
    ended(12, 36, 1, SWDT = 28), ended(60, 36, 1, RESCDT = 20), ended(61, 36, 1, RESCDT = 20)
  )
}

# ---- E17 ----

intercurrent_missing <- function(...) list(primary = "missing-at-random", short_term = "mean", ...)

intercurrent_scenarios <- function() {
  list(
    intercurrent_scenario(
      "a composite event and no predictors",
      intercurrent_plan("binary", 90, "rescue", visits = 0, baseline = list(model = "1")),
      seed = 100, looks = 70, planted = list(c(ID = 3, Y = 1, RESCDT = 29), c(ID = 4, Y = 1, RESCDT = 30))
    ),
    intercurrent_scenario(
      "a composite event, a covariate and a short-term endpoint; reassessment",
      intercurrent_plan("binary", 110, "rescue", reassessment = list(effect = "design", maximum = 130L)),
      seed = 200, looks = 82, size = 130
    ),
    intercurrent_scenario(
      "two composite events and two short-term endpoints; continuous, lower is better; small-sample variance",
      intercurrent_plan("continuous", 100, c("rescue", "death"), visits = 2, endpoint = list(better = "lower"),
                        missing = list(failure_value = 28), estimator = list(variance = "small-sample")),
      seed = 300, looks = 78
    ),
    intercurrent_scenario(
      "composite events around assessments, windows and the cut-off; the rule of failure, and missed visits",
      intercurrent_plan("continuous", 100, "rescue", dated = TRUE,
                        missing = list(primary = "failure", failure_value = 12, short_term = "mean")),
      seed = 400, looks = 84, lost = 0.08, missed = 0.05, planted = intercurrent_composite_edges()
    ),
    intercurrent_scenario(
      "a composite event, binary, lower is better; block strata and the corrected score",
      intercurrent_plan("binary", 120, "rescue", endpoint = list(better = "lower", margin = 0.05),
                        estimator = list(test = "corrected-score", strata = list("S"))),
      seed = 500, looks = 92
    ),
    intercurrent_scenario(
      "a composite event, standardised; the look comes after recruitment, when everyone has the first visit",
      intercurrent_plan("continuous", 70, "rescue", endpoint = list(window = 5L), missing = list(failure_value = 12),
                        design = list(information_fraction = 0.7), estimator = list(final = "standardised")),
      seed = 600, looks = 79, planted = list(c(ID = 70, X = NA, Y = NA, RESCDT = 4), c(ID = 69, X = 23, Y = 24.5))
    ),
    intercurrent_scenario(
      "a composite event, with outcomes missing at random and two short-term endpoints; reassessment",
      intercurrent_plan("continuous", 100, "rescue", visits = 2, missing = intercurrent_missing(failure_value = 12),
                        reassessment = list(effect = "design", maximum = 115L)),
      seed = 711, looks = 78, size = 115, lost = 0.18, missed = 0.04
    ),
    intercurrent_scenario(
      "composite, hypothetical and treatment-policy events; dated assessments",
      intercurrent_plan("binary", 120, c("stop", "rescue", "switch"), dated = TRUE, missing = intercurrent_missing()),
      seed = 800, looks = 100, lost = 0.05, planted = intercurrent_mixed_edges()
    ),
    intercurrent_scenario(
      "a composite event, with outcomes missing at random; standardised, small-sample variance and block strata",
      intercurrent_plan("continuous", 100, "rescue", missing = intercurrent_missing(failure_value = 12),
                        estimator = list(final = "standardised", variance = "small-sample", strata = list("S"))),
      seed = 900, looks = 80, lost = 0.18
    ),
    intercurrent_scenario(
      "a hypothetical event alone, around assessments and the cut-off",
      intercurrent_plan("continuous", 90, "switch", dated = TRUE, missing = list(primary = "missing-at-random")),
      seed = 1000, looks = 76, planted = intercurrent_hypothetical_edges()
    ),
    intercurrent_scenario(
      "survival, with composite and hypothetical events at ties, the horizon and the cut-off",
      intercurrent_survival_plan(110, c("rescue", "switch"), "probability", first_day = 1L),
      seed = 1101, looks = 80, lost = 0.08, planted = intercurrent_survival_edges()
    )
  )
}

intercurrent_trials <- function() lapply(intercurrent_scenarios(), intercurrent_case)

# ---- E18 ----

sensitivity_shifts <- function(unit) lapply(list(c(-1, 0), c(0, 1), c(-2, -2), c(1.5, -0.5)), `*`, unit)

sensitivity_scenarios <- function() {
  at_random <- list(primary = "missing-at-random")
  one_look <- list(looks = list(0.5), efficacy = "pocock")
  list(
    intercurrent_scenario(
      "shifts of a binary endpoint, missing at random; reassessment",
      intercurrent_plan("binary", 110, NULL, missing = at_random,
                        reassessment = list(effect = "design", maximum = 130L)),
      seed = 2110, looks = 80, size = 130, lost = 0.16, shifts = sensitivity_shifts(0.125)
    ),
    intercurrent_scenario(
      "shifts of a continuous endpoint, lower is better; standardised, with block strata and an efficacy bound",
      intercurrent_plan("continuous", 90, NULL, endpoint = list(better = "lower"), missing = at_random,
                        estimator = list(final = "standardised", strata = list("S")), sequential = one_look),
      seed = 2204, looks = 70, lost = 0.16, shifts = sensitivity_shifts(2)
    ),
    intercurrent_scenario(
      "shifts with known early failures, missing at random; the corrected score and an efficacy bound",
      intercurrent_plan("binary", 120, "rescue", missing = intercurrent_missing(), sequential = one_look,
                        estimator = list(test = "corrected-score")),
      seed = 2306, looks = 92, lost = 0.18, shifts = sensitivity_shifts(0.125)
    ),
    intercurrent_scenario(
      "shifts of outcomes that are set aside; the t test, small-sample variance and reassessment",
      intercurrent_plan("continuous", 80, "switch", missing = at_random,
                        estimator = list(test = "t", variance = "small-sample"),
                        reassessment = list(effect = "design", maximum = 100L)),
      seed = 2408, looks = 66, size = 100, lost = 0.06, shifts = sensitivity_shifts(2)
    ),
    intercurrent_scenario(
      "shifts of a survival probability",
      intercurrent_survival_plan(110, NULL, "probability", first_day = 1L, sequential = one_look),
      seed = 2502, looks = 76, lost = 0.2, shifts = sensitivity_shifts(0.125)
    ),
    intercurrent_scenario(
      "shifts of a restricted mean, with composite and hypothetical events",
      intercurrent_survival_plan(90, c("rescue", "switch"), "restricted-mean", first_day = 1L),
      seed = 2602, looks = 60, lost = 0.1, shifts = sensitivity_shifts(2)
    ),
    intercurrent_scenario(
      "shifts at a look that follows the reassessment",
      intercurrent_plan("continuous", 100, NULL, design = list(information_fraction = 0.4), missing = at_random,
                        sequential = list(looks = list(0.4, 0.7), efficacy = "obrien-fleming"),
                        futility = list(rule = "none"),
                        reassessment = list(effect = "design", minimum = 100L, maximum = 120L)),
      seed = 2711, looks = c(62, 104), size = 120, lost = 0.06, shifts = sensitivity_shifts(1)
    ),
    intercurrent_scenario(
      "shifts of the overrun after a stop for efficacy",
      intercurrent_plan("continuous", 100, NULL, missing = at_random, sequential = one_look),
      seed = 2800, looks = 70, size = 76, effect = 0.8, lost = 0.16, shifts = sensitivity_shifts(2)
    )
  )
}

sensitivity_trials <- function() lapply(sensitivity_scenarios(), sensitivity_case)
