# Whole trials for the options of the estimator, the irregular courses of several looks, and the rulings' hard cases.
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.
#
# hard_trials() returns cases in the form of whole_trials(). Each step `shows` that it reaches the rule that it is for.

# ---- Plans ----

# A step's section of the plan.
hard_section <- function(model, fallback = NULL, follow_up = NULL) {
  c(list(model = model), if (!is.null(fallback)) list(fallback = as.list(fallback)), follow_up = follow_up)
}

# `baseline` and `early` are the sections of steps 0 and 1. With dates, X is due on day 8 and Y on day 20.
hard_plan <- function(type, size, ..., baseline = hard_section("Z"), early = hard_section("X + Z"), dated = FALSE) {
  plan <- (if (dated) whole_dated_plan else whole_plan)(type, size, ..., baseline = baseline)
  plan$short_term[[1]] <- modifyList(plan$short_term[[1]], early)
  plan
}

hard_standardised <- function(slopes, ...) list(final = "standardised", slopes = slopes, ...)

hard_at_random <- function() list(primary = "missing-at-random")

# The size goes from the planned one to at most `maximum`.
hard_reassessment <- function(effect, minimum, maximum) {
  list(effect = effect, minimum = as.integer(minimum), maximum = as.integer(maximum), step = 10L)
}

hard_looks <- function(looks, efficacy = "obrien-fleming", ...) list(looks = as.list(looks), efficacy = efficacy, ...)

# ---- Subjects and steps ----

# Adds the strata SITE and SEX, which move the outcome, and W, which moves it too and drifts as recruitment goes on.
hard_covariates <- function(subjects, type) {
  size <- nrow(subjects)
  site <- sample(3, size, replace = TRUE)
  sex <- sample(2, size, replace = TRUE)
  drifting <- round(rnorm(size) + 1.2 * (subjects$ID / size - 0.5), 2)
  outcome <- round(subjects$Y + 2.5 * (site - 2) + 4 * (sex - 1.5) + drifting, 1)
  if (type == "binary") outcome <- as.numeric(outcome + 3 * rnorm(size) > 21)
  transform(subjects, Y = outcome, SITE = c("east", "north", "west")[site], SEX = c("female", "male")[sex],
            W = drifting)
}

# `layout` gives the files' tables from subjects who have those covariates, and `recode` plants what the trial is about.
hard_scenario <- function(name, plan, size, seed, effect, layout, ..., recode = identity) {
  files <- function(subjects) {
    tables <- layout(recode(hard_covariates(subjects, plan$endpoint$type)))
    lapply(tables, function(table) table[!names(table) %in% c("chance", "other_chance")])
  }
  whole_scenario(name, plan, whole_draw("continuous", size, seed, effect, plan$design$allocation), files, ...)
}

# The latest `count` subjects of `arms`, up to the id `last`, are at a site that nobody else is.
hard_new_site <- function(subjects, last, count, arms = c("T", "C")) {
  subjects$SITE[tail(which(subjects$ID <= last & subjects$ARM %in% arms), count)] <- "south"
  subjects
}

hard_binary_early <- function(subjects) replace(subjects, "X", as.numeric(subjects$X > 20.5))

# Some drop out before the first visit, and as many after it.
hard_dropouts <- function(subjects, share = 0.14) {
  subjects$X[subjects$chance < share / 2] <- NA
  subjects$Y[subjects$chance < share] <- NA
  subjects
}

# Each of `...` is a look: the number recruited, and how many of them wait at stages 0 and 1.
hard_undated <- function(..., end = identity) {
  function(subjects) {
    looks <- lapply(list(...), function(look) whole_snapshot(subjects, look[1], look[-1]))
    c(setNames(looks, sprintf("look%d.csv", seq_along(looks))), list(final.csv = end(subjects)))
  }
}

hard_dated <- function(subjects) list(trial.csv = cbind(subjects, RAND = whole_day(subjects$ID)))

# Steps on the files of hard_undated, and on a dated file on some day.
hard_look <- function(k, ..., command = "interim") whole_step(command, sprintf("look%d.csv", k), ...)

hard_monitor <- function(k, ...) hard_look(k, ..., command = "monitor")

hard_end <- function(...) whole_step("final", "final.csv", ...)

hard_on <- function(command, day, ...) whole_step(command, "trial.csv", cutoff = whole_day(day), ...)

# ---- Options of the estimator ----

hard_weighted_plan <- function(type, size, ...) {
  hard_plan(type, size, ..., baseline = hard_section("Z", follow_up = "W"),
            early = hard_section("X + Z", follow_up = "W + Z"))
}

hard_option_scenarios <- function() {
  list(
    hard_scenario(
      "weighting with the corrected score, the small-sample variance, a margin and a reassessment",
      hard_weighted_plan("binary", 110, endpoint = list(margin = 0.07), futility = list(rule = "obrien-fleming"),
                         estimator = list(test = "corrected-score", variance = "small-sample"),
                         reassessment = hard_reassessment("trend", 110, 130)),
      size = 130, seed = 105, effect = 0.4, hard_undated(c(88, 14, 16)),
      hard_monitor(1),
      hard_look(1, shows = least_follow_up_chance < 0.5 && sample_size == 130),
      hard_end(shows = test == "combination")
    ),
    hard_scenario(
      "weighting with dropouts, standardised by arm, in strata; lower is better, 3:2, and a reassessment",
      hard_weighted_plan("continuous", 110, dated = TRUE, endpoint = list(better = "lower", margin = 0.5),
                         design = list(allocation = 0.6), missing = hard_at_random(),
                         estimator = hard_standardised("by-arm", strata = list("SITE")),
                         reassessment = hard_reassessment("design", 110, 130)),
      size = 126, seed = 202, effect = -0.4, hard_dated, recode = hard_dropouts,
      hard_on("monitor", 80),
      hard_on("interim", 80, shows = sandwich && standard_error < standard_error_simple),
      hard_on("final", 200, shows = test == "combination" && naive_standard_error < standard_error_simple)
    ),
    hard_scenario(
      "weighting with dropouts, common slopes, the small-sample variance and the t test; a reassessment",
      hard_weighted_plan("continuous", 100, dated = TRUE, missing = hard_at_random(),
                         estimator = hard_standardised("common", test = "t", variance = "small-sample"),
                         reassessment = hard_reassessment("trend", 100, 120)),
      size = 120, seed = 302, effect = 0.5, hard_dated, recode = hard_dropouts,
      hard_on("interim", 74, shows = sandwich && sample_size == 120),
      hard_on("final", 200, shows = test == "combination")
    ),
    hard_scenario(
      "standardised by arm with the score test, in strata of two columns; a binary short-term endpoint; a reassessment",
      hard_plan("binary", 120, endpoint = list(better = "lower"), futility = whole_threshold("trend", 0.1),
                design = list(information_fraction = 0.6),
                estimator = hard_standardised("by-arm", test = "score", strata = list("SITE", "SEX")),
                reassessment = hard_reassessment("design", 120, 130)),
      size = 130, seed = 401, effect = -0.6, hard_undated(c(96, 10, 16)), recode = hard_binary_early,
      whole_step("design", shows = is.na(`bounds[0].effect`)),
      hard_monitor(1),
      hard_look(1, shows = standard_error < standard_error_simple && `explained[1].r_squared_short_term` > 0.01),
      hard_end(shows = test == "combination" && naive_standard_error < standard_error_simple)
    ),
    hard_scenario(
      "common slopes, the corrected t test and the small-sample variance; a superiority margin, 2:3, a reassessment",
      hard_plan("continuous", 80, endpoint = list(superiority_margin = 0.4), design = list(allocation = 0.4),
                baseline = hard_section("Z + SEX"), early = hard_section("X + Z + SEX"),
                assumptions = list(experimental = 24, control = 20, sd = 5), futility = list(rule = "obrien-fleming"),
                estimator = hard_standardised("common", test = "corrected-t", variance = "small-sample"),
                reassessment = hard_reassessment("assumed", 80, 110)),
      size = 100, seed = 501, effect = 0.6, hard_undated(c(58, 8, 12)),
      whole_step("design"),
      hard_monitor(1),
      hard_look(1, shows = sample_size == 100),
      hard_end(shows = test == "combination")
    ),
    hard_scenario(
      "dropouts missing at random, in strata, with the score test and the small-sample variance; a reassessment",
      hard_plan("binary", 110, dated = TRUE, endpoint = list(margin = 0.1, window = 3L), missing = hard_at_random(),
                estimator = list(test = "score", variance = "small-sample", strata = list("SEX")),
                reassessment = hard_reassessment("trend", 110, 130)),
      size = 130, seed = 604, effect = 0.3, hard_dated, recode = hard_dropouts,
      hard_on("monitor", 84),
      hard_on("interim", 84, shows = sandwich && standard_error < standard_error_simple),
      hard_on("final", 200, shows = test == "combination" && naive_standard_error < standard_error_simple)
    )
  )
}

# ---- Time to an event ----

# The horizon is day 61, and X is used from day 17.
hard_survival_plan <- function(size, measure, ..., endpoint = list(), dated = TRUE) {
  endpoint <- c(list(column = "TIME", event = "DIED", measure = measure, day = 61L), endpoint)
  hard_plan("survival", size, ..., endpoint = endpoint, early = list(day = 14L, window = 3L),
            subjects = if (dated) list(randomized = "RAND") else list())
}

# Turns Y into a time and an event. Dropout is at a constant rate, and follow-up ends a week after the horizon.
hard_times <- function(subjects, typical = 70) {
  death <- ceiling(-typical * log(subjects$chance) * exp((subjects$Y - 20) / 7))
  followed <- pmin(ceiling(-350 * log(subjects$other_chance)), 68)
  transform(subjects, TIME = pmin(death, followed), DIED = as.numeric(death <= followed), Y = NULL)
}

# Nobody has X whose time ends before its visit.
hard_seen_early <- function(subjects) replace(subjects, "X", ifelse(subjects$TIME < 14, NA, subjects$X))

# Subjects enter every other day.
hard_dated_times <- function(subjects) {
  entry <- 2 * subjects$ID
  list(trial.csv = cbind(hard_seen_early(subjects), RAND = whole_day(entry), ADT = whole_day(entry + subjects$TIME)))
}

# Each of `...` is a look: the number recruited, and the follow-up of the first and of the last of them.
hard_undated_times <- function(...) {
  function(subjects) {
    looks <- lapply(list(...), function(look) {
      table <- head(subjects, look[1])
      elapsed <- round(seq(look[2], look[3], length.out = look[1]))
      hard_seen_early(transform(table, DIED = DIED * (TIME <= elapsed), TIME = pmin(TIME, elapsed)))
    })
    c(setNames(looks, sprintf("look%d.csv", seq_along(looks))), list(final.csv = hard_seen_early(subjects)))
  }
}

# Every control's time ends by day 48, so that arm's curve reaches 0. The last control then drops out on day 53.
hard_short_curve <- function(subjects) {
  subjects <- hard_times(subjects, typical = 20)
  controls <- which(subjects$ARM == "C")
  late <- controls[subjects$TIME[controls] > 40]
  subjects[late, c("TIME", "DIED")] <- list(41 + late %% 8, 1)
  subjects[max(controls), c("TIME", "DIED")] <- list(53, 0)
  subjects
}

hard_survival_scenarios <- function() {
  no_models <- hard_survival_plan(60, "restricted-mean", baseline = hard_section("1"))
  list(
    hard_scenario(
      "a survival probability with a short-term endpoint, the corrected score, a margin and a reassessment",
      hard_survival_plan(110, "probability", endpoint = list(margin = 0.05), futility = list(rule = "obrien-fleming"),
                         estimator = list(test = "corrected-score"),
                         reassessment = hard_reassessment("trend", 110, 130)),
      size = 130, seed = 706, effect = 0.5, hard_dated_times, recode = hard_times,
      hard_on("monitor", 150),
      hard_on("interim", 150, shows = sample_size == 130),
      hard_on("final", 400, shows = test == "combination")
    ),
    hard_scenario(
      "a restricted mean with common slopes, strata and the small-sample variance; 3:2, and a reassessment",
      hard_survival_plan(110, "restricted-mean", design = list(allocation = 0.6),
                         estimator = hard_standardised("common", variance = "small-sample", strata = list("SEX")),
                         reassessment = hard_reassessment("design", 110, 130)),
      size = 124, seed = 803, effect = 0.6, hard_dated_times, recode = hard_times,
      hard_on("monitor", 150),
      hard_on("interim", 150, shows = standard_error < standard_error_simple),
      hard_on("final", 400, shows = test == "combination" && naive_standard_error < standard_error_simple)
    ),
    hard_scenario(
      "a restricted mean standardised by arm, with the corrected t test; lower is better, and a reassessment",
      hard_survival_plan(90, "restricted-mean", endpoint = list(better = "lower", margin = 2),
                         estimator = hard_standardised("by-arm", test = "corrected-t"),
                         reassessment = hard_reassessment("trend", 90, 110)),
      size = 110, seed = 901, effect = -0.5, hard_dated_times, recode = hard_times,
      hard_on("interim", 124, shows = sample_size == 110),
      hard_on("final", 400, shows = test == "combination")
    ),
    hard_scenario(
      "a survival curve that reaches zero at the look, stops short at the end, and is held level",
      no_models[names(no_models) != "short_term"],
      size = 60, seed = 1002, effect = 1, hard_dated_times, recode = hard_short_curve,
      hard_on("interim", 96),
      hard_on("final", 400)
    ),
    hard_scenario(
      "survival without dates: still followed while recruiting, and with late censorings; then taken for finished",
      hard_survival_plan(100, "probability", dated = FALSE, design = list(information_fraction = 0.35),
                         sequential = hard_looks(c(0.35, 0.6))),
      size = 104, seed = 1105, effect = 0.3, recode = hard_times,
      hard_undated_times(c(56, 120, 3), c(104, 85, 36), c(104, 200, 70)),
      hard_look(1, shows = `cohorts[0].overdue` + `cohorts[1].overdue` == 0),
      hard_monitor(2, look = 2L, shows = `cohorts[0].overdue` == 0 && complete_case_fraction > 0.75),
      hard_look(3, shows = `cohorts[0].overdue` > 0 && information_fraction > 1 && decision == "continue"),
      hard_end()
    )
  )
}

# ---- Several looks ----

hard_sequential_scenarios <- function() {
  list(
    hard_scenario(
      "a look before the reassessment and one after it, each with a threshold; the end overruns the new size",
      hard_plan("continuous", 84, endpoint = list(better = "lower", margin = 0.5),
                sequential = hard_looks(c(0.3, 0.5, 0.75), "kim-demets", gamma = 2),
                futility = whole_threshold("design", 0.2), reassessment = hard_reassessment("design", 84, 104)),
      size = 130, seed = 1201, effect = -0.45, hard_undated(c(36, 5, 6), c(54, 6, 8), c(86, 6, 8)),
      hard_look(1, shows = information_fraction < 0.4),
      hard_look(2, shows = sample_size == 104),
      hard_look(3, shows = decision == "continue" && sequential.efficacy_bound < 3),
      hard_end(shows = test == "combination" && abs(z - critical_value) < 0.5)
    ),
    hard_scenario(
      "two looks after the reassessment, with cohort 3 and then cohort 2 empty; the end falls short of the new size",
      hard_plan("continuous", 90, design = list(information_fraction = 0.35, allocation = 0.6),
                estimator = list(variance = "small-sample"), sequential = hard_looks(c(0.35, 0.55, 0.75), "pocock"),
                reassessment = hard_reassessment("trend", 90, 130)),
      size = 108, seed = 1307, effect = 0.5, hard_undated(c(44, 6, 7), c(72, 0, 12), c(96, 10, 0)),
      hard_look(1, shows = sample_size == 130),
      hard_look(2, shows = `cohorts[0].baseline` == 0 && `models[0].model` == "X + Z"),
      hard_look(3, shows = `cohorts[0].short_term` == 0 && decision == "continue"),
      hard_end(shows = test == "combination" && abs(z - critical_value) < 0.5)
    ),
    hard_scenario(
      "a look with nobody waiting, and an end with the same subjects, whose time comes from the two variances",
      hard_plan("continuous", 80, design = list(allocation = 0.4),
                sequential = hard_looks(c(0.5, 0.8), "user", spent = list(0.002, 0.012))),
      size = 62, seed = 1410, effect = 0.7, hard_undated(c(50, 6, 8), c(62, 0, 0)),
      hard_look(1),
      hard_look(2, shows = decision == "continue"),
      hard_end(shows = abs(z - critical_value) < 0.5)
    ),
    hard_scenario(
      "going on past an efficacy bound; an end with the last look's subjects and variance is 0.0011 after it",
      hard_plan("continuous", 90, endpoint = list(better = "lower"), design = list(information_fraction = 0.4),
                estimator = hard_standardised("by-arm"), sequential = hard_looks(c(0.4, 0.8), "pocock")),
      size = c(48, 28), seed = 1505 + 0:1, effect = c(-1.1, 0.7), hard_undated(c(48, 6, 8), c(76, 0, 0)),
      hard_look(1, shows = decision == "stop-efficacy"),
      hard_look(2, shows = decision == "continue"),
      hard_end(shows = test == "wald" && abs(z - critical_value) < 0.5)
    ),
    hard_scenario(
      "an extra look, a futility-only one, and one above 0.95 after a look is skipped; an end over the plan",
      hard_plan("continuous", 100, design = list(information_fraction = 0.45, power = 0.8),
                sequential = hard_looks(c(0.45, 0.6, 0.8), "kim-demets", gamma = 2.5, futility_only = list(0.45)),
                futility = list(rule = "hwang-shih-decani", gamma = -3)),
      size = 118, seed = 1602, effect = 0.5, hard_undated(c(34, 4, 6), c(54, 6, 8), c(106, 3, 4)),
      whole_step("design"),
      hard_look(1, shows = information_fraction < 0.35 && is.na(sequential.efficacy_bound)),
      hard_look(2, shows = is.na(sequential.efficacy_bound) && !is.na(futility_bound)),
      hard_look(3, shows = information_fraction > 0.96 && decision == "continue"),
      hard_end(shows = abs(z - critical_value) < 0.5)
    )
  )
}

# ---- Fallbacks and last resorts ----

# The last three subjects of look 2 are at a new site, and drop out before their first visit. Others drop out too,
# but none of whom a look has seen anything.
hard_new_site_lost <- function(subjects) {
  subjects[subjects$SITE == "south", c("X", "Y")] <- NA
  subjects$chance[subjects$ID <= 75] <- 1
  hard_dropouts(subjects, 0.3)
}

# After the look, two controls come from a new site, and two subjects have a W for which log(W + 4) is undefined.
hard_late_surprises <- function(subjects) {
  subjects$W[c(66, 71)] <- c(-4.5, -5.2)
  hard_new_site(subjects, 80, 2, "C")
}

# Everyone who waits at look 2 has a high W, and so have two who are complete, whose chance of being so is small.
hard_shifted_mix <- function(subjects) {
  shifted <- c(63, 66, 73:100)
  subjects$W[shifted] <- subjects$W[shifted] + ifelse(shifted < 73, 3, 1.2)
  subjects
}

hard_model_scenarios <- function() {
  list(
    hard_scenario(
      "a level that one arm's fits lack brings in their fallbacks; strata of two columns; an end over the plan",
      hard_plan("continuous", 90, design = list(information_fraction = 0.92), endpoint = list(better = "lower"),
                baseline = hard_section("Z + SITE", c("W + SITE", "Z")), early = hard_section("X + SITE", "X"),
                estimator = list(strata = list("SEX", "SITE"), variance = "small-sample"),
                assumptions = list(experimental = 17, control = 20, sd = 4.5),
                futility = whole_threshold("design", 0.2)),
      size = 104, seed = 1701, effect = -0.5, hard_undated(c(92, 8, 10)),
      recode = function(subjects) hard_new_site(hard_new_site(subjects, 92, 1, "C"), 84, 1, "T"),
      whole_step("design"),
      hard_monitor(1, shows = `models[0].model` == "Z + SITE" && `models[1].model` == "X"),
      hard_look(1, shows = `models[1].model` == "Z" && `models[2].model` == "X" && `models[3].model` == "X + SITE" &&
                  standard_error < standard_error_simple),
      hard_end(shows = naive_standard_error < standard_error_simple)
    ),
    hard_scenario(
      "few events a term: predictions count as shares of an event, and the last model is used regardless; a short end",
      hard_plan("binary", 130, design = list(allocation = 0.6), estimator = list(events_per_term = 8L),
                baseline = hard_section("Z + W + SEX", c("Z + W", "Z")), early = hard_section("X + Z + W", "X + Z")),
      size = 116, seed = 1817, effect = 0.5, hard_undated(c(96, 10, 26)), recode = hard_binary_early,
      hard_monitor(1),
      hard_look(1, shows = `models[0].model` != `models[1].model` && `models[1].model` == "Z + W" &&
                  `models[3].model` == "X + Z" && `cohorts[1].complete` < 28),
      hard_end(shows = analysed < target_size)
    ),
    hard_scenario(
      "common slopes and a level first seen among those waiting at the second look, who then drop out",
      hard_plan("continuous", 100, design = list(information_fraction = 0.4), endpoint = list(margin = 0.5),
                baseline = hard_section("Z + SITE"), early = hard_section("X + Z + SITE"), missing = hard_at_random(),
                estimator = hard_standardised("common"), sequential = hard_looks(c(0.4, 0.7))),
      size = 100, seed = 1902, effect = 0.3, recode = function(subjects) hard_new_site(subjects, 82, 3),
      hard_undated(c(52, 6, 8), c(82, 7, 9), end = hard_new_site_lost),
      hard_look(1),
      hard_look(2, shows = decision == "continue"),
      hard_end(shows = sandwich)
    ),
    hard_scenario(
      "standardised by arm; at the end one arm lacks a level, and a term is undefined for two subjects",
      hard_plan("continuous", 84, baseline = hard_section("SITE + log(W + 4)"),
                early = hard_section("X + SITE + log(W + 4)"), estimator = hard_standardised("by-arm")),
      size = 84, seed = 2001, effect = 0.6, hard_undated(c(58, 7, 9)), recode = hard_late_surprises,
      hard_look(1),
      hard_end()
    ),
    hard_scenario(
      "a chance of follow-up above the limit at the first look, and raised to it at the second",
      hard_weighted_plan("continuous", 110, design = list(information_fraction = 0.4),
                         estimator = list(positivity = 0.2), sequential = hard_looks(c(0.4, 0.65))),
      size = 110, seed = 2102, effect = 0.4, hard_undated(c(58, 8, 9), c(100, 13, 15)), recode = hard_shifted_mix,
      hard_look(1, shows = least_follow_up_chance > 0.2),
      hard_look(2, shows = !exists("least_follow_up_chance") && decision == "continue" && !is.na(sequential.lower)),
      hard_end()
    )
  )
}

# ---- When a value counts (ruling 28) ----

# Visits fall from day 18 to 22, within a window that ends on day 24. Two are far beyond it, and only one of them has
# taken place by the first look.
hard_stray_visits <- function(subjects) {
  delay <- replace(18 + floor(5 * subjects$other_chance), c(5, 40), c(41, 31))
  subjects$chance[c(5, 40)] <- 1
  subjects <- hard_dropouts(subjects, 0.1)
  hard_dated(cbind(subjects, DT = ifelse(is.na(subjects$Y), NA, whole_day(subjects$ID + delay))))
}

# Days of randomization, and none of assessment. Look 1 has values that are not due by the last of those days, but are
# in order. At look 2 subject 68 still waits for Y, which later subjects have.
hard_early_values <- function(subjects) {
  files <- hard_undated(c(52, 5, 8), c(84, 8, 4))(hard_dated(subjects)$trial.csv)
  files$look2.csv$Y[68] <- NA
  files
}

hard_timing_scenarios <- function() {
  looks <- function(...) {
    hard_plan("continuous", 100, dated = TRUE, design = list(information_fraction = 0.4),
              sequential = hard_looks(c(0.4, 0.65)), ...)
  }
  list(
    hard_scenario(
      "visits on different days; one stray date is passed over, and a second moves the closing day beyond the window",
      looks(endpoint = list(date = "DT", window = 4L), missing = hard_at_random()),
      size = 100, seed = 2201, effect = 0.4, hard_stray_visits,
      hard_on("interim", 62),
      hard_on("monitor", 94, look = 2L, shows = `cohorts[0].complete` + `cohorts[0].overdue` == 94 - 31),
      hard_on("interim", 94, shows = decision == "continue"),
      hard_on("final", 200)
    ),
    hard_scenario(
      "no cut-off and no dates of assessment: early values count if they came in order, and otherwise wait",
      looks(endpoint = list(better = "lower")),
      size = 100, seed = 2301, effect = -0.4, hard_early_values,
      hard_look(1, shows = `cohorts[0].complete` + `cohorts[1].complete` == 52 - 13),
      hard_look(2, shows = `cohorts[0].complete` + `cohorts[1].complete` == 84 - 20 && decision == "continue"),
      hard_end()
    )
  )
}

# ---- Entry point ----

hard_scenarios <- function() {
  c(
    hard_option_scenarios(), hard_survival_scenarios(), hard_sequential_scenarios(), hard_model_scenarios(),
    hard_timing_scenarios()
  )
}

hard_trials <- function() lapply(hard_scenarios(), whole_case)
