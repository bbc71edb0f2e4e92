# Reference implementation of monitoring over time, section E12 of specs/extensions.md with ruling 28, and its cases.
# Written by a model from specs/ and docs/ alone, without sight of the Python code.
#
# monitoring_trials() returns cases in the form of whole_trials(), each step a `monitor`. The data of a day and their
# blinded fraction are whole_trial.R's. NA is a field that must be empty, and a field that the specification does not
# settle is absent. A day that rests on a floating-point tie stops the run.

# ---- One day ----

monitoring_unit <- function(plan) c(days = 1, weeks = 7)[[whole_or(plan$endpoint$unit, "days")]]

monitoring_share <- function(plan) 1 - sum(unlist(plan$subjects$other_arms))

monitoring_randomized <- function(plan, table) table[[plan$subjects$randomized]]

# The dates of the primary outcomes that were in by `today`, and each one's delay. One with no date is seen on its day.
monitoring_outcomes <- function(plan, read, today) {
  randomized <- monitoring_randomized(plan, read$table)
  dates <- whole_or(read$assessed[[length(read$assessed)]], randomized + plan$endpoint$day)
  known <- !is.na(read$table[[plan$endpoint$column]]) & dates <= today
  list(dates = dates[known], delays = as.numeric(dates - randomized)[known])
}

# Ruling 28, in whole days. Under the rule of failure the window must have closed too.
monitoring_closing_day <- function(plan, read, today) {
  endpoint <- plan$endpoint
  after_window <- if (identical(plan$missing$primary, "failure")) floor(sum(endpoint$day, endpoint$window)) + 1
  max(ceiling(whole_closing_day(monitoring_outcomes(plan, read, today)$delays, endpoint)), after_window)
}

# App. D with E1's attrition and end of follow-up, for everyone as one group. Blinded variances take no sandwich, so
# they start as those of a trial in which nobody is ever overdue.
monitoring_blinded_visits <- function(plan, data, trial) {
  if (!any(trial$dropout)) return(whole_blinded_visits(plan, data)$fraction)
  variances <- whole_blinded_visits(modifyList(plan, list(endpoint = list(window = Inf))), data)$variances
  everyone <- rep(TRUE, length(trial$y))
  attrition <- attrition_variance(trial, step_predictions(trial, list(everyone))$prediction, everyone)
  scale <- plan$design$sample_size * plan$design$allocation * (1 - plan$design$allocation)
  result <- list(
    end_of_study_variance = variances$end_of_study_variance + attrition / scale,
    standard_error = sqrt(variances$interim_variance)
  )
  with_bounded_fraction(result, plan, trial)$end_of_study_variance / variances$interim_variance
}

# Ruling 18's refusals leave a day without an estimate. Any other error is one of this reference.
monitoring_unless_refused <- function(fraction) {
  tryCatch(fraction, error = function(error) if (grepl("ruling 18", conditionMessage(error))) NA else stop(error))
}

# A subject waits until the closing day, whatever is known, so the window lasts at least until the day before it.
# Those due are the complete and the overdue, as in E1.
monitoring_visits_on <- function(plan, read, today) {
  last_day <- monitoring_closing_day(plan, read, today) - 1
  plan$endpoint$window <- max(0, plan$endpoint$window, last_day - plan$endpoint$day)
  data <- list(table = whole_visits_at(plan, read, today, final = FALSE), cutoff = format(today))
  trial <- whole_stages(plan, data, final = FALSE)
  varied <- length(unique(trial$y[trial$complete])) > 1
  list(
    table = data$table, complete = trial$complete,
    fraction = if (varied) monitoring_unless_refused(monitoring_blinded_visits(plan, data, trial)) else NA,
    complete_cases = sum(trial$complete | trial$dropout) / plan$design$sample_size
  )
}

monitoring_survival_on <- function(plan, read, today) {
  data <- list(table = whole_follow_up_at(plan, read, today))
  kaplan_meier <- modifyList(plan, list(baseline = list(model = "1"), short_term = NULL))
  list(
    table = data$table, fraction = monitoring_unless_refused(whole_blinded_survival(plan, data)$fraction),
    complete_cases = whole_blinded_survival(kaplan_meier, data)$fraction
  )
}

# The subjects' days in the trial, who is complete, and both fractions, scaled by the compared arms' share.
monitoring_day <- function(plan, read, today) {
  day <- (if (whole_is_survival(plan)) monitoring_survival_on else monitoring_visits_on)(plan, read, today)
  list(
    elapsed = as.numeric(today - monitoring_randomized(plan, day$table)), complete = day$complete,
    fraction = monitoring_share(plan) * day$fraction, complete_cases = monitoring_share(plan) * day$complete_cases
  )
}

# ---- The history ----

monitoring_first_outcome <- function(plan, read, today) {
  if (!whole_is_survival(plan)) return(min(monitoring_outcomes(plan, read, today)$dates))
  min(monitoring_randomized(plan, read$table)) + plan$endpoint$day * monitoring_unit(plan)
}

# The specification gives no days if the first outcome is still to come.
monitoring_history <- function(plan, read, today) {
  first <- monitoring_first_outcome(plan, read, today)
  if (first > today) return(NULL)
  offsets <- as.numeric(today - first) * seq_len(12) / 12
  if (any(abs(offsets %% 1 - 0.5) < 1e-6)) stop("a day of the history is on a tie")
  whole_indexed("history", lapply(unique(round(offsets)), function(offset) {
    day <- monitoring_day(plan, read, first + offset)
    list(date = format(first + offset), recruited = length(day$elapsed), information_fraction = day$fraction,
         complete_case_fraction = day$complete_cases)
  }))
}

# ---- The forecast ----
#
# An "outlook" holds what the cut-off says of the future. Days count from the cut-off.

monitoring_delay <- function(plan, read, today) {
  day <- plan$endpoint$day
  if (whole_is_survival(plan)) return(day * monitoring_unit(plan))
  day + monitoring_closing_day(plan, read, today) - ceiling(day)
}

# Subjects a day, since the day of the latest third.
monitoring_rate <- function(elapsed) {
  since <- sort(elapsed, decreasing = TRUE)[(2 * (length(elapsed) - 1)) %/% 3 + 1]
  sum(elapsed <= since) / (since + 1)
}

# `gain` is R before it is held within 0 and 1. `pending` has the day of each recruited subject's outcome to come.
monitoring_outlook <- function(plan, day, delay, size) {
  elapsed <- day$elapsed
  share <- monitoring_share(plan)
  done <- if (whole_is_survival(plan)) elapsed >= delay | elapsed == max(elapsed) else day$complete
  settled <- elapsed > sum(plan$endpoint$day, plan$endpoint$window) * monitoring_unit(plan) & elapsed >= delay
  retention <- if (any(settled)) mean(done[settled]) else 1
  information <- day$fraction * retention * plan$design$sample_size / share
  to_recruit <- max(0, size / share - length(elapsed))
  if (to_recruit %% 1 != 0) whole_uncovered("a size that is not whole once other arms are added")
  list(
    fraction = day$fraction, done = sum(done), recruited = length(elapsed), retention = retention, delay = delay,
    gain = if (all(done)) 0 else (1 / sum(done) - 1 / information) / (1 / sum(done) - 1 / length(elapsed)),
    pending = delay - elapsed[!done & !settled], entries = seq_len(to_recruit) / monitoring_rate(elapsed)
  )
}

# The first day on which the fraction reaches `due`, or NA. `nudge` delays every future subject and raises the target.
monitoring_days_ahead <- function(outlook, due, nudge) {
  gain <- min(max(outlook$gain, 0), 1)
  information <- function(done, recruited) 1 / ((1 - gain) / done + gain / recruited)
  days <- seq_len(20 * 365.25)
  entries <- outlook$entries + nudge
  outcomes <- findInterval(days, sort(c(outlook$pending, entries + outlook$delay)))
  expected <- information(outlook$done + outlook$retention * outcomes, outlook$recruited + findInterval(days, entries))
  which(outlook$fraction * expected / information(outlook$done, outlook$recruited) >= due + nudge)[1]
}

monitoring_forecast <- function(outlook, due) {
  days <- unique(vapply(c(-1e-6, 1e-6), monitoring_days_ahead, 0L, outlook = outlook, due = due))
  if (length(days) > 1) stop("the forecast is on a tie")
  days
}

# ---- A step ----

# The `fields` of a step, and the `workings` behind them. No forecast is specified for a fraction already reached.
monitoring_step <- function(plan, files, step) {
  read <- whole_subject_table(plan, files, step$data, blind = TRUE)
  today <- as.Date(step$cutoff)
  day <- monitoring_day(plan, read, today)
  weight <- plan$design$information_fraction
  due <- whole_planned_looks(plan)[whole_or(step$look, 1L)]
  reassessed <- whole_reassesses(plan) && due > weight
  size <- if (reassessed) whole_or(step$size, plan$reassessment$maximum) else plan$design$sample_size
  if (reassessed) due <- whole_due_fraction(plan, due, weight, size)
  outlook <- monitoring_outlook(plan, day, monitoring_delay(plan, read, today), size)
  reached <- day$fraction >= due
  ahead <- if (reached || (reassessed && is.null(step$size))) NA else monitoring_forecast(outlook, due)
  list(
    fields = c(
      list(planned_fraction = due, information_fraction = day$fraction, reached = reached),
      if (!reached) list(forecast = if (is.na(ahead)) NA else format(today + ahead)),
      monitoring_history(plan, read, today)
    ),
    workings = c(outlook, ahead = ahead)
  )
}

# ---- Building a case ----

# `shows` is a condition on the step's fields and workings.
monitoring_at <- function(day, ...) whole_step("monitor", "trial.csv", cutoff = whole_day(day), ...)

# One subject is randomized on each of the days `entries`. `layout` changes the subjects, whose RAND is that day.
monitoring_case <- function(name, plan, seed, entries, layout, ...) {
  plan <- c(list(format = 1L, trial = name), plan)
  subjects <- layout(cbind(whole_subjects(whole_draw("continuous", length(entries), seed, 0.3)), RAND = entries))
  dates <- intersect(c("RAND", "ADT"), names(subjects))
  subjects[dates] <- lapply(subjects[dates], whole_day)
  files <- list(trial.csv = whole_csv(subjects[setdiff(names(subjects), c("chance", "other_chance"))]))
  results <- lapply(list(...), function(step) {
    result <- monitoring_step(plan, files, step)
    if (!isTRUE(eval(step$shows, c(result$fields, result$workings)))) stop(step$cutoff, " does not show: ", name)
    result$fields
  })
  steps <- lapply(list(...), function(step) step[names(step) != "shows"])
  list(inputs = list(name = name, plan = plan, files = files, steps = steps), expected = list(steps = results))
}

# whole_dated_plan, with keys of [endpoint] that may replace its day.
monitoring_plan <- function(size, endpoint = list(), ..., type = "continuous") {
  modifyList(whole_dated_plan(type, size, ...), list(endpoint = endpoint))
}

monitoring_looks <- function(...) list(looks = list(...), efficacy = "obrien-fleming")

monitoring_partial_gain <- function(gain) gain > 0.05 && gain < 0.95

# ---- Recruitment and information ----

# Slow at first, and then in bursts. The day of the latest third is shared with an earlier subject.
monitoring_uneven_entries <- function() c(1, 9, 14, 22, 25, 26, 28, 29, 29 + cumsum(rep(c(3, 0, 1, 4, 0, 2, 1), 8)))

# Just under one a day, so that few future subjects enter on a whole day, which would be a tie.
monitoring_steady_entries <- function() setdiff(1:70, c(17, 33, 40, 55, 62))

# The covariate is strong. It is narrow in those who wait on day 45, and wide in those who wait on day 69.
monitoring_changing_spread <- function(subjects) {
  spread <- c(1, 0.1, 1.7)[findInterval(subjects$RAND, c(0, 26, 50))]
  transform(subjects, Z = round(20 + spread * (Z - 20), 1), Y = round(Y + 3 * spread * (Z - 20), 1), X = NULL)
}

monitoring_recruitment_cases <- function() {
  list(
    monitoring_case(
      "uneven recruitment and a short-term endpoint; days too early for an estimate; days that fall together",
      monitoring_plan(1500), 401, monitoring_uneven_entries(), identity,
      monitoring_at(105, shows = monitoring_partial_gain(gain) && is.na(`history[0].information_fraction`)),
      monitoring_at(57, shows = monitoring_partial_gain(gain) && ahead > 500)
    ),
    monitoring_case(
      "everyone is done; one look is due just within 20 years, and the next just beyond",
      monitoring_plan(4661, sequential = monitoring_looks(0.5, 0.52)), 402, rep(1:20, 2), identity,
      monitoring_at(57, shows = done == recruited && ahead > 19.5 * 365),
      monitoring_at(57, look = 2L, shows = is.na(forecast)),
      monitoring_at(29, shows = !exists("history[9].date"))
    ),
    monitoring_case(
      "R is held at 1, and later at 0, so that the second look is never reached",
      modifyList(monitoring_plan(700, sequential = monitoring_looks(0.15, 0.5)), list(short_term = NULL)),
      403, monitoring_steady_entries(), monitoring_changing_spread,
      monitoring_at(45, shows = gain > 1),
      monitoring_at(69, shows = gain < 0 && ahead > 100),
      monitoring_at(69, look = 2L, shows = is.na(forecast))
    ),
    monitoring_case(
      "a third arm; a look after the reassessment, with and without the new size",
      monitoring_plan(90, list(day = 40L), subjects = list(other_arms = list(Low = 0.25)),
                      design = list(information_fraction = 0.4), sequential = monitoring_looks(0.4, 0.9),
                      reassessment = list(effect = "design", maximum = 180L)),
      404, c(1, 1, 2, 2, 3, 3, tail(monitoring_steady_entries(), -2)),
      function(subjects) transform(subjects, ARM = replace(ARM, ID %% 4 == 0, "Low")),
      monitoring_at(57, shows = !reached),
      monitoring_at(69, look = 2L, size = 120L, shows = ahead > max(entries)),
      monitoring_at(69, look = 2L, shows = is.na(forecast))
    )
  )
}

# ---- Dropout and late visits ----

# Visits come on days 19 to 23, and one on day 45. Some subjects drop out, a few of them before the short-term visit.
monitoring_dropouts <- function(subjects) {
  lost <- subjects$ID %% 5 == 2 & subjects$ID > 5
  delay <- replace(19 + floor(5 * subjects$chance), c(1, 2, 9), c(20, 22, 45))
  transform(subjects, X = replace(X, lost & ID %% 3 == 0, NA), Y = replace(Y, lost, NA),
            ADT = replace(RAND + delay, lost, NA))
}

# Two visits are beyond the window, so only one is passed over. Neither is overdue on a day of the history.
monitoring_late_visits <- function(subjects) {
  delay <- replace(21 + floor(4 * subjects$chance), c(1, 17, 18), c(21, 29, 30))
  transform(subjects, ADT = RAND + delay)
}

monitoring_failures <- function(subjects) transform(subjects, Y = replace(Y, ID %% 9 == 0, NA))

monitoring_visit_cases <- function() {
  at_random <- list(primary = "missing-at-random")
  list(
    monitoring_case(
      "dropouts missing at random, visits spread over a window, and a stray date",
      monitoring_plan(4100, list(window = 7L, date = "ADT"), missing = at_random),
      405, monitoring_steady_entries(), monitoring_dropouts,
      monitoring_at(69, shows = retention < 0.9 && delay == 23 && monitoring_partial_gain(gain) && any(pending <= 0))
    ),
    monitoring_case(
      "late visits move the closing day beyond the window; the endpoint's day is not whole",
      monitoring_plan(1104, list(day = 20.5, window = 4L, date = "ADT"), missing = at_random),
      406, ceiling(1:70 * 4 / 3) - c(1, rep(0, 15), 1, 2, rep(0, 52)), monitoring_late_visits,
      monitoring_at(94, shows = delay == 28.5 && retention == 1 && monitoring_partial_gain(gain))
    ),
    monitoring_case(
      "the rule of failure waits for the window; recruitment ends before the fraction is reached",
      monitoring_plan(70, list(day = 30L, window = 5L), design = list(information_fraction = 0.92),
                      missing = list(primary = "failure", failure_value = 12)),
      407, 1:70, monitoring_failures,
      monitoring_at(63, shows = delay == 36 && ahead > max(entries) + 10),
      monitoring_at(79, shows = length(entries) == 0 && !reached),
      monitoring_at(103, shows = reached)
    )
  )
}

# ---- Time to an event ----

# Times to an event around `horizon` days, of which the share `dropout` are cut short. The first two subjects survive.
monitoring_follow_up <- function(horizon, unit, first_day, dropout) {
  function(subjects) {
    event <- ceiling(-1.2 * horizon * log(subjects$chance) * exp((subjects$Y - 20) / 5))
    followed <- ceiling(horizon * pmin(subjects$other_chance / dropout, 1.5))
    event[1:2] <- followed[1:2] <- 2 * horizon
    days <- pmin(event, followed)
    transform(subjects, X = NULL, Y = signif((days + first_day) / unit, 13), CNSR = as.numeric(followed < event),
              ADT = RAND + days)
  }
}

monitoring_survival_plan <- function(size, ...) {
  modifyList(monitoring_plan(size, list(censored = "CNSR", ...), type = "survival"), list(short_term = NULL))
}

monitoring_survival_cases <- function() {
  list(
    monitoring_case(
      "a survival probability in days, with dropout",
      monitoring_survival_plan(1300, measure = "probability", day = 40L, window = 4L, first_day = 0L),
      408, ceiling((1:70)^1.3 / 3), monitoring_follow_up(40, unit = 1, first_day = 0, dropout = 0.15),
      monitoring_at(89, shows = monitoring_partial_gain(gain))
    ),
    monitoring_case(
      "a restricted mean in weeks, from day 1; at first nobody has had the whole delay",
      monitoring_survival_plan(1200, measure = "restricted-mean", unit = "weeks", day = 8L, window = 1L,
                               first_day = 1L),
      409, c(rep(1, 14), ceiling(2:55 * 1.7)), monitoring_follow_up(56, unit = 7, first_day = 1, dropout = 0),
      monitoring_at(56, shows = done == 14 && monitoring_partial_gain(gain)),
      monitoring_at(97, shows = monitoring_partial_gain(gain))
    )
  )
}

# ---- Entry point ----

monitoring_trials <- function() c(monitoring_recruitment_cases(), monitoring_visit_cases(), monitoring_survival_cases())
