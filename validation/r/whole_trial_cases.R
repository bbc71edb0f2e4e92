# Whole trials on which the package is compared with whole_trial.R, from the raw file to the verdict.
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.
#
# whole_trials() returns a list of cases. A case holds `inputs` (a name, a plan, the files and the steps) and
# `expected` (the fields of each step). Seeds and effects put each trial close to a boundary, on a stated side of it.
# Each step says what it `shows`, and a step that does not show it stops the run.

# ---- Building a case ----

whole_csv <- function(table) {
  cells <- lapply(table, function(column) ifelse(is.na(column), "", as.character(column)))
  paste0(c(paste(names(table), collapse = ","), do.call(paste, c(unname(cells), sep = ","))), "\n", collapse = "")
}

whole_just_above <- function(value, bound, by = 0.02) value > bound + by / 20 && value < bound + by

whole_just_below <- function(value, bound, by = 0.02) whole_just_above(bound, value, by)

# `shows` is a condition on the step's fields.
whole_step <- function(command, data = NULL, ..., shows = TRUE) {
  c(list(command = command), data = data, list(...), shows = substitute(shows))
}

# `layout` turns the subjects that `draw` describes into a list of tables, named by their files.
whole_scenario <- function(name, plan, draw, layout, ...) {
  list(name = name, plan = c(list(format = 1L, trial = name), plan), draw = draw, layout = layout, steps = list(...))
}

whole_case <- function(scenario) {
  steps <- lapply(scenario$steps, function(step) step[names(step) != "shows"])
  files <- lapply(scenario$layout(whole_subjects(scenario$draw)), whole_csv)
  results <- whole_trial(scenario$plan, files, steps)
  for (k in seq_along(steps)) {
    if (!isTRUE(eval(scenario$steps[[k]]$shows, results[[k]]))) stop("step ", k, " does not show: ", scenario$name)
  }
  list(
    inputs = list(name = scenario$name, plan = scenario$plan, files = files, steps = steps),
    expected = list(steps = results)
  )
}

# ---- Plans ----

# Y is the primary endpoint, X the short-term one and Z the covariate. Each of `...` is a section: a table's keys are
# added to these, and `short_term` replaces this one.
whole_plan <- function(type, size, ...) {
  plan <- list(
    subjects = list(id = "ID", arm = "ARM", experimental = "T", control = "C"),
    endpoint = list(column = "Y", type = type, better = "higher"),
    baseline = list(model = "Z"),
    design = list(sample_size = as.integer(size), allocation = 0.5, alpha = 0.025, power = 0.9,
                  information_fraction = 0.5)
  )
  plan <- modifyList(plan, list(...))
  plan$short_term <- whole_or(plan$short_term, list(list(column = "X", model = "X + Z")))
  plan
}

whole_dated_plan <- function(type, size, ...) {
  plan <- whole_plan(type, size, ..., short_term = list(list(column = "X", model = "X + Z", day = 8L)))
  modifyList(plan, list(subjects = list(randomized = "RAND"), endpoint = list(day = 20L)))
}

whole_threshold <- function(effect, threshold) list(rule = "conditional-power", effect = effect, threshold = threshold)

# ---- Subjects ----

# Subjects come in blocks, each with its own seed, effect in SDs, and `spread` of a continuous outcome.
whole_draw <- function(type, sizes, seeds, effects, allocation = 0.5, spread = 1, cut = 0) mget(names(formals()))

whole_block <- function(type, size, seed, effect, allocation, spread, cut) {
  use_seed(seed)
  treated <- runif(size) < allocation
  baseline <- rnorm(size)
  course <- 0.5 * baseline + 0.6 * rnorm(size) + effect * treated
  early <- course + 0.5 * rnorm(size)
  outcome <- course + 0.6 * rnorm(size)
  data.frame(
    ARM = ifelse(treated, "T", "C"), Z = round(20 + 3 * baseline, 1), X = round(20 + 4 * early, 1),
    Y = if (type == "binary") as.numeric(outcome + 0.6 * rnorm(size) > cut) else round(20 + 4 * spread * outcome, 1),
    chance = runif(size), other_chance = runif(size)
  )
}

# Every endpoint is known. `chance` and `other_chance` are uniform, for a layout's own draws.
whole_subjects <- function(draw) {
  blocks <- Map(whole_block, draw$type, draw$sizes, draw$seeds, draw$effects, draw$allocation, draw$spread, draw$cut)
  subjects <- do.call(rbind, unname(blocks))
  cbind(ID = seq_len(nrow(subjects)), subjects)
}

# The date on which subject `day` is randomized, at one a day.
whole_day <- function(day) format(as.Date("2023-12-31") + day)

whole_yes_no <- function(yes) ifelse(yes, "Y", "N")

# ---- Layouts without dates of assessment ----

# The first subjects, of whom the latest wait at stages 0 and 1.
whole_snapshot <- function(subjects, recruited, waiting) {
  table <- head(subjects, recruited)
  table$X[table$ID > recruited - waiting[1]] <- NA
  table$Y[table$ID > recruited - sum(waiting)] <- NA
  table
}

# A file for the look, and one with everyone if the trial has an end.
whole_undated <- function(recruited, waiting, end = TRUE, recode = identity) {
  function(subjects) {
    subjects <- recode(subjects[c("ID", "ARM", "Z", "X", "Y")])
    c(list(interim.csv = whole_snapshot(subjects, recruited, waiting)), if (end) list(final.csv = subjects))
  }
}

# One file for every cut-off. Each cut-off has a subject, and a visit of each kind, on its day and on the day after.
whole_dated <- function(subjects) {
  list(trial.csv = cbind(subjects[c("ID", "ARM", "Z", "X", "Y")], RAND = whole_day(subjects$ID)))
}

# ---- Futility and the final test ----

whole_futility_scenarios <- function() {
  list(
    whole_scenario(
      "just above O'Brien-Fleming's bound; Y/N answers; Wald p just under alpha",
      whole_plan("binary", 120, design = list(information_fraction = 0.52), futility = list(rule = "obrien-fleming"),
                 assumptions = list(experimental = 0.68, control = 0.4)),
      whole_draw("binary", c(72, 48), seeds = c(171, 47), effects = c(0.05, 1.2)),
      whole_undated(72, c(7, 10),
                    recode = function(s) transform(s, X = whole_yes_no(X > 20), Y = whole_yes_no(Y == 1))),
      whole_step("design"),
      whole_step("monitor", "interim.csv", shows = whole_just_above(information_fraction, 0.52, 0.005)),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, futility_bound, 0.05)),
      whole_step("final", "final.csv", shows = whole_just_above(z, critical_value, 0.05))
    ),
    whole_scenario(
      "just below O'Brien-Fleming's bound, lower is better; goes on to a combination p near 0.04",
      whole_plan("binary", 80, endpoint = list(better = "lower"), design = list(power = 0.8),
                 futility = list(rule = "obrien-fleming"),
                 reassessment = list(effect = "design", maximum = 160L, step = 10L)),
      whole_draw("binary", c(60, 86), seeds = c(2150, 2102), effects = c(-0.472, -0.568)),
      whole_undated(60, c(10, 16)),
      whole_step("monitor", "interim.csv", shows = whole_just_below(information_fraction, 0.5, 0.02)),
      whole_step("interim", "interim.csv", shows = whole_just_below(z, futility_bound, 0.05) &&
                   sample_size_if_continued == 150),
      whole_step("final", "final.csv", shows = whole_just_above(z, 1.7, 0.1))
    ),
    whole_scenario(
      "just above a design threshold; margin, 2:1, weight 0.4; the combination rejects and the naive Z would not",
      whole_plan("continuous", 90, endpoint = list(better = "lower", margin = 1),
                 design = list(allocation = 0.6667, power = 0.8, information_fraction = 0.4),
                 assumptions = list(experimental = 18.5, control = 20, sd = 4),
                 futility = whole_threshold("design", 0.6),
                 reassessment = list(effect = "design", maximum = 160L)),
      whole_draw("continuous", c(60, 62), seeds = c(3797, 3121), effects = c(-0.069, -0.46), allocation = 0.6667),
      whole_undated(60, c(10, 16)),
      whole_step("design"),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, futility_bound) && sample_size < 160),
      whole_step("final", "final.csv", shows = whole_just_above(z, critical_value) && naive_z < critical_value)
    ),
    whole_scenario(
      "just below a design threshold; alpha 0.05; goes on to a Wald p just over alpha",
      whole_plan("continuous", 90, design = list(alpha = 0.05, power = 0.85),
                 futility = list(rule = "conditional-power", threshold = 0.3)),
      whole_draw("continuous", c(62, 31), seeds = c(4313, 4144), effects = c(-0.238, 2.038)),
      whole_undated(62, c(9, 13)),
      whole_step("interim", "interim.csv", shows = whole_just_below(z, futility_bound)),
      whole_step("final", "final.csv", shows = whole_just_below(z, critical_value))
    ),
    whole_scenario(
      "just above a trend threshold; superiority margin; the maximum; the naive Z would reject and the combination not",
      whole_plan("continuous", 90, endpoint = list(superiority_margin = 0.5), design = list(information_fraction = 0.6),
                 futility = whole_threshold("trend", 0.2),
                 reassessment = list(effect = "trend", maximum = 135L, step = 20L)),
      whole_draw("continuous", c(68, 67), seeds = c(5085, 5131), effects = c(0.415, 0.215)),
      whole_undated(68, c(9, 13)),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, futility_bound) && sample_size == 135),
      whole_step("final", "final.csv", shows = whole_just_below(z, critical_value) && naive_z > critical_value)
    ),
    whole_scenario(
      "just below a trend threshold; alpha 0.01; size if continued under an assumed effect",
      whole_plan("binary", 110, endpoint = list(better = "lower", margin = 0.05),
                 design = list(alpha = 0.01, power = 0.8),
                 assumptions = list(experimental = 0.3, control = 0.55), futility = whole_threshold("trend", 0.15),
                 reassessment = list(effect = "assumed", maximum = 250L)),
      whole_draw("binary", 74, seeds = 6320, effects = -0.061),
      whole_undated(74, c(10, 14), end = FALSE),
      whole_step("design"),
      whole_step("interim", "interim.csv", shows = whole_just_below(z, futility_bound) &&
                   sample_size_if_continued < 250)
    ),
    whole_scenario(
      "no futility rule; a trend that is just harmful gives the maximum",
      whole_plan("continuous", 90, futility = list(rule = "none"),
                 reassessment = list(effect = "trend", maximum = 150L)),
      whole_draw("continuous", 60, seeds = 7784, effects = 0.222),
      whole_undated(60, c(8, 12), end = FALSE),
      whole_step("interim", "interim.csv", shows = whole_just_below(z, 0) && is.na(sample_size_unrounded))
    )
  )
}

# ---- The size ----

whole_size_scenarios <- function() {
  look_only <- whole_undated(60, c(8, 12), end = FALSE)
  list(
    whole_scenario(
      "an assumed effect; a size just past a step is rounded up",
      whole_plan("continuous", 90, endpoint = list(better = "lower", margin = 0.5),
                 assumptions = list(experimental = 17.8, control = 20, sd = 4),
                 reassessment = list(effect = "assumed", minimum = 90L, maximum = 200L, step = 25L)),
      whole_draw("continuous", 60, seeds = 8029, effects = -0.301),
      look_only,
      whole_step("interim", "interim.csv", shows = whole_just_above(sample_size_unrounded, 115, 0.45) &&
                   sample_size == 140)
    ),
    whole_scenario(
      "a size just short of a step below the planned one; a thin second stage",
      whole_plan("continuous", 100, reassessment = list(effect = "design", maximum = 200L, step = 16L)),
      whole_draw("continuous", c(60, 24), seeds = c(9342, 9191), effects = c(0.561, 0.48), spread = c(1, 1.9)),
      whole_undated(60, c(8, 12)),
      whole_step("interim", "interim.csv", shows = whole_just_below(sample_size_unrounded, 84, 0.9) &&
                   sample_size == 84),
      whole_step("final", "final.csv", shows = whole_just_above(z, critical_value) &&
                   whole_just_above(interim_share, 0.91, 0.08))
    ),
    whole_scenario(
      "the minimum holds the size up",
      whole_plan("continuous", 90, reassessment = list(effect = "trend", minimum = 82L, maximum = 200L)),
      whole_draw("continuous", 60, seeds = 10637, effects = 0.388),
      look_only,
      whole_step("interim", "interim.csv", shows = whole_just_below(sample_size_unrounded, 81, 2) && sample_size == 82)
    ),
    whole_scenario(
      "those recruited hold the size up; the end adds outcomes and no subjects",
      whole_plan("continuous", 90, reassessment = list(effect = "design", maximum = 200L)),
      whole_draw("continuous", 80, seeds = 11468, effects = 0.396),
      whole_undated(80, c(26, 18)),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, 2.1, 0.2) && sample_size_unrounded == 80 &&
                   sample_size == 80),
      whole_step("final", "final.csv", shows = test == "combination")
    ),
    whole_scenario(
      "the least second stage holds the size up; a wider spread leaves only the new subjects to test",
      whole_plan("continuous", 100, reassessment = list(effect = "trend", maximum = 200L)),
      whole_draw("continuous", c(60, 16), seeds = c(12772, 12156), effects = c(0.728, 1.1), spread = c(1, 3)),
      whole_undated(60, c(4, 6)),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, 2.9, 0.2) && sample_size == 76),
      whole_step("final", "final.csv", shows = whole_just_below(z, critical_value) && test == "new-subjects")
    )
  )
}

# One look, at about the planned fraction, whose powers must show `powers`. The size rises only `inside` the zone.
whole_zone_scenario <- function(name, effect, zone, seed, true_effect, inside, powers) {
  look <- whole_step("interim", "interim.csv")
  look$shows <- bquote(.(substitute(powers)) && whole_just_above(information_fraction, 0.497, 0.006) &&
                         sign(sample_size - 90) == .(inside))
  whole_scenario(
    name,
    whole_plan("continuous", 90, design = list(power = 0.95),
               reassessment = list(effect = effect, maximum = 900L, promising_zone = as.list(zone))),
    whole_draw("continuous", 60, seeds = seed, effects = true_effect),
    whole_undated(60, c(8, 12), end = FALSE),
    look
  )
}

whole_zone_scenarios <- function() {
  list(
    whole_zone_scenario(
      "just below the promising zone by the trend, and inside it by the design effect",
      "trend", c(0.4, 0.95), seed = 13553, true_effect = 0.358, inside = FALSE,
      whole_just_below(conditional_power_trend, 0.4, 0.015) && conditional_power_design < 0.95
    ),
    whole_zone_scenario(
      "just inside the promising zone by the trend, and above it by the design effect",
      "trend", c(0.4, 0.8), seed = 14272, true_effect = 0.159, inside = TRUE,
      whole_just_above(conditional_power_trend, 0.4, 0.015) && conditional_power_design > 0.8
    ),
    whole_zone_scenario(
      "just above the promising zone by the design effect, and inside it by the trend",
      "design", c(0.2, 0.85), seed = 15415, true_effect = 0.497, inside = FALSE,
      whole_just_above(conditional_power_design, 0.85, 0.01) && conditional_power_trend > 0.2
    ),
    whole_zone_scenario(
      "just inside the promising zone by the design effect, and below it by the trend",
      "design", c(0.5, 0.85), seed = 16003, true_effect = 0.387, inside = TRUE,
      whole_just_below(conditional_power_design, 0.85, 0.01) && conditional_power_trend < 0.5
    )
  )
}

# ---- Score and t tests ----

whole_test_scenarios <- function() {
  list(
    whole_scenario(
      "score test with a margin; combination p just under alpha",
      whole_plan("binary", 100, endpoint = list(margin = 0.1), estimator = list(test = "score"),
                 futility = list(rule = "obrien-fleming"), reassessment = list(effect = "trend", maximum = 120L)),
      whole_draw("binary", c(70, 50), seeds = c(17498, 17122), effects = c(-0.415, 2.053), cut = -0.4),
      whole_undated(70, c(9, 13)),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, 1.1, 0.3) && sample_size == 120),
      whole_step("final", "final.csv", shows = whole_just_above(z, critical_value))
    ),
    whole_scenario(
      "corrected score, small-sample variance, 2:1, lower is better; p just over alpha where Wald's is under",
      whole_plan("binary", 120, endpoint = list(better = "lower", margin = 0.08), design = list(allocation = 0.6667),
                 estimator = list(test = "corrected-score", variance = "small-sample"),
                 futility = list(rule = "obrien-fleming")),
      whole_draw("binary", c(84, 36), seeds = c(18853, 18192), effects = c(0.251, -0.278), allocation = 0.6667,
                 cut = -0.6),
      whole_undated(84, c(10, 14)),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, 1.2, 0.3)),
      whole_step("final", "final.csv", shows = whole_just_below(z, critical_value) &&
                   (0.08 - estimate) / naive_standard_error > critical_value)
    ),
    whole_scenario(
      "t test, 1:2; combination p just over alpha",
      whole_plan("continuous", 80, design = list(allocation = 0.3333), estimator = list(test = "t"),
                 futility = list(rule = "obrien-fleming"), reassessment = list(effect = "design", maximum = 100L)),
      whole_draw("continuous", c(60, 40), seeds = c(19808, 19134), effects = c(0.368, 1.024), allocation = 0.3333),
      whole_undated(60, c(9, 13)),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, 0.9, 0.3) && sample_size == 100),
      whole_step("final", "final.csv", shows = whole_just_below(z, critical_value))
    )
  )
}

# ---- Several looks ----

whole_sequential_scenarios <- function() {
  look <- function(day, ...) whole_step("interim", "trial.csv", cutoff = whole_day(day), ...)
  end <- function(...) whole_step("final", "trial.csv", cutoff = whole_day(200), ...)
  monitor <- function(day, ...) whole_step("monitor", "trial.csv", cutoff = whole_day(day), ...)
  list(
    whole_scenario(
      "Z just under a look's efficacy bound and over the final one; a final Z over 1.96 that does not reject",
      whole_dated_plan("continuous", 110, design = list(information_fraction = 0.4),
                       sequential = list(looks = list(0.4, 0.7), efficacy = "obrien-fleming"),
                       futility = list(rule = "obrien-fleming")),
      whole_draw("continuous", c(58, 36, 20), seeds = c(20623, 20150, 20250), effects = c(0.73, 0.125, 0.134)),
      whole_dated,
      whole_step("design"),
      look(58, shows = whole_just_above(z, 1.5, 0.5)),
      monitor(94, look = 2L, shows = reached),
      look(94, shows = whole_just_below(z, sequential.efficacy_bound) && z > sequential.final_critical_value),
      end(shows = whole_just_below(z, critical_value) && z > qnorm(0.975))
    ),
    whole_scenario(
      "a stop for efficacy just over the second look's bound; the overrun just holds; a threshold at each look",
      whole_dated_plan("continuous", 120, design = list(information_fraction = 0.35),
                       sequential = list(looks = list(0.35, 0.65), efficacy = "kim-demets", gamma = 2),
                       futility = whole_threshold("trend", 0.1)),
      whole_draw("continuous", c(55, 35, 6), seeds = c(21441, 21102, 21202), effects = c(0.864, -0.102, 1.292)),
      whole_dated,
      look(55, shows = whole_just_above(z, 1.5, 0.5)),
      look(90, shows = whole_just_above(z, sequential.efficacy_bound)),
      end(shows = whole_just_above(overrun.z, overrun.critical_value, 0.03))
    ),
    whole_scenario(
      "a stop at Pocock's first bound, lower is better, with a margin; the overrun just reverses it",
      whole_dated_plan("continuous", 110, endpoint = list(better = "lower", margin = 0.8),
                       estimator = list(variance = "small-sample"),
                       sequential = list(looks = list(0.5, 0.8), efficacy = "pocock")),
      whole_draw("continuous", c(66, 6), seeds = c(22028, 22122), effects = c(-0.283, -1.143)),
      whole_dated,
      look(66, shows = whole_just_above(z, sequential.efficacy_bound)),
      end(shows = whole_just_below(overrun.z, overrun.critical_value, 0.03))
    ),
    whole_scenario(
      "a futility-only look, then reassessment at the second, just above its futility bound; the end just rejects",
      whole_dated_plan("continuous", 90, design = list(information_fraction = 0.65, power = 0.8),
                       sequential = list(looks = list(0.35, 0.65), efficacy = "obrien-fleming",
                                         futility_only = list(0.35)),
                       futility = list(rule = "obrien-fleming"),
                       reassessment = list(effect = "design", minimum = 90L, maximum = 200L, step = 10L)),
      whole_draw("continuous", c(46, 27, 74), seeds = c(23917, 23161, 23261), effects = c(-0.035, 0.3, 0.511)),
      whole_dated,
      whole_step("design"),
      look(46, shows = whole_just_above(z, 0.3, 0.5) && information_fraction < 0.4),
      look(73, shows = whole_just_above(z, futility_bound) && sample_size == 150),
      end(shows = whole_just_above(z, critical_value))
    ),
    whole_scenario(
      "an inflated size; a look with no new information cannot stop; the next is just below Pocock's futility bound",
      whole_dated_plan("continuous", 110, design = list(information_fraction = 0.4, power = 0.8),
                       sequential = list(looks = list(0.4, 0.7), efficacy = "hwang-shih-decani", gamma = -4,
                                         inflated = TRUE),
                       futility = list(rule = "pocock")),
      whole_draw("continuous", c(57, 1, 30), seeds = c(24634, 24142, 24242), effects = c(0.522, 0.3, 1.657)),
      whole_dated,
      whole_step("design"),
      look(57, shows = whole_just_above(z, futility_bound)),
      look(58, shows = is.na(futility_bound) && z < `sequential.looks[0].futility_bound`),
      look(88, shows = whole_just_below(z, futility_bound))
    ),
    whole_scenario(
      "reassessment at the first look; the second is re-timed, and its combination Z is just under the bound",
      whole_dated_plan("continuous", 100, design = list(information_fraction = 0.4),
                       sequential = list(looks = list(0.4, 0.7), efficacy = "obrien-fleming"),
                       reassessment = list(effect = "design", minimum = 100L, maximum = 160L, step = 30L)),
      whole_draw("continuous", c(54, 48, 28), seeds = c(25127, 25106, 25206), effects = c(0.697, 0.974, -0.677)),
      whole_dated,
      look(54, shows = whole_just_above(z, 1, 0.3) && sample_size == 130),
      monitor(90, look = 2L, size = 130L, shows = !reached && information_fraction > 0.7 &&
                information_fraction < 0.82),
      monitor(102, look = 2L, size = 130L, shows = reached && information_fraction > 0.87),
      look(102, shows = whole_just_below(sequential.z, sequential.efficacy_bound)),
      end(shows = whole_just_above(z, critical_value))
    )
  )
}

# ---- Flags, labels and derived columns ----

# Every sixth subject is in a third arm and every eleventh is outside the population. Case and padding vary.
whole_labelled_layout <- function(subjects) {
  id <- subjects$ID
  arm <- ifelse(id %% 6 == 0, "Low", c(T = "High", C = "Pbo")[subjects$ARM])
  grade <- ifelse(subjects$Y == 1, ifelse(subjects$chance < 0.4, "CR", "PR"), ifelse(subjects$chance < 0.5, "SD", "PD"))
  table <- data.frame(
    id = id, Trt = ifelse(id %% 7 == 0, paste0(" ", tolower(arm)), arm),
    FASFL = ifelse(id %% 22 == 0, "", whole_yes_no(id %% 11 != 0)), Z = subjects$Z,
    X = ifelse(subjects$X > 20, "better", "worse"), BOR = ifelse(id %% 5 == 0, tolower(grade), grade)
  )
  interim <- head(table, 110)
  interim$X[97:110] <- NA
  interim$BOR[79:110] <- NA
  list(interim.csv = interim, final.csv = table)
}

# Y is a fall of at least 30% from Z, and X one of more than 10%. Each of the first subjects is on both thresholds, and
# floating point puts them on the wrong side of each. The look is on day 84; Y's window closes after 24 days.
whole_responder_layout <- function(subjects) {
  table <- with(subjects, data.frame(
    ID, ARM, RAND = ID, Z, W1 = round(Z * (0.9 + (20 - X) / 40), 1), W3 = round(Z * (0.7 + (20 - Y) / 40), 1),
    DT = ID + 17 + floor(8 * chance)
  ))
  table[1:4, c("Z", "W1", "W3")] <- round(outer(c(16.5, 18.2, 20.7, 23), c(1, 0.9, 0.7)), 2)
  table[subjects$other_chance < 0.1 & table$ID > 4, c("W3", "DT")] <- NA
  responder <- function(id, randomized, assessed) {
    table[id, c("RAND", "W3", "DT")] <<- list(randomized, round(table$Z[id] / 2, 1), assessed)
  }
  responder(20, 20, 70) # A stray date, which is passed over.
  responder(58, 59, 84) # The window has just closed, and the visit is on the cut-off day.
  responder(59, 59, 85) # The visit is a day later: a failure at the look, and a responder at the end.
  responder(60, 60, 80) # The last day of the window: held back.
  table[61, c("RAND", "W3", "DT")] <- list(60, NA, NA) # The last day of the window: not yet a failure.
  list(trial.csv = transform(table, RAND = whole_day(RAND), DT = whole_day(DT)))
}

# Some subjects miss the first visit, and some drop out before or after it. Dates are in SAS's form.
whole_dropout_layout <- function(subjects) {
  date <- as.Date(whole_day(subjects$ID))
  table <- with(subjects, data.frame(
    ID, ARM, RAND = paste0(format(date, "%d"), toupper(month.abb)[as.integer(format(date, "%m"))], format(date, "%Y")),
    Z, X = replace(X, chance < 0.1, NA), W3 = replace(Y, chance > 0.05 & chance < 0.18, NA)
  ))
  list(trial.csv = table)
}

# ADSL and a long file, with another parameter, repeated rows that are not flagged, and values carried forward.
# The look is on day 70. Week 3's latest visit so far falls on that day, and a later one on the day after.
whole_adam_layout <- function(subjects) {
  id <- subjects$ID
  randomized <- replace(id, 45, 46)
  delay <- replace(18 + floor(6 * subjects$chance), 45:46, 24:25)
  dropout <- subjects$other_chance < 0.12 & !id %in% 45:46
  rows <- function(kept, visit, day, value, parameter = "PAIN", flag = "Y", derived = "") {
    data.frame(USUBJID = id, PARAMCD = parameter, AVISIT = visit, ADT = whole_day(randomized + day), AVAL = value,
               BASE = subjects$Z, ANL01FL = flag, DTYPE = derived)[kept, ]
  }
  long <- rbind(
    rows(id %% 15 == 1, "Week 3", 20, subjects$X, parameter = "MOOD"),
    rows(id %% 15 == 2, "Week 3", 17, subjects$X, flag = ""),
    rows(TRUE, "Week 1", 6 + id %% 3, subjects$X),
    rows(!dropout, "Week 3", delay, subjects$Y),
    rows(dropout, "Week 3", 6 + id %% 3, subjects$X, derived = "LOCF")
  )
  list(
    "adam/adsl.csv" = data.frame(USUBJID = id, TRT01P = subjects$ARM, ITTFL = whole_yes_no(id %% 20 != 9),
                                 RANDDT = whole_day(randomized), Z = subjects$Z),
    "adam/adqs.csv" = long[order(long$USUBJID), ]
  )
}

whole_data_scenarios <- function() {
  visit <- function(name) {
    list(dataset = "adqs", parameter = "PAIN", visit = name, where = list(ANL01FL = "Y"), derived = "exclude")
  }
  list(
    whole_scenario(
      "a population flag, a third arm, and responders by their labels",
      whole_plan("binary", 110, futility = list(rule = "obrien-fleming"),
                 subjects = list(arm = "TRT", experimental = "High", control = "Pbo", population = "FASFL",
                                 other_arms = list(Low = 0.1667)),
                 columns = list(Y = list(value = "BOR", responder = list("CR", "PR"),
                                         non_responder = list("SD", "PD")))),
      whole_draw("binary", c(110, 35), seeds = c(26784, 26129), effects = c(0.752, 0.3)),
      whole_labelled_layout,
      whole_step("monitor", "interim.csv", shows = reached),
      whole_step("interim", "interim.csv", shows = whole_just_above(z, 1, 0.5)),
      whole_step("final", "final.csv", shows = whole_just_above(z, critical_value))
    ),
    whole_scenario(
      "percent changes on their thresholds; dropout as failure; visits on the cut-off day and the day after",
      whole_plan("binary", 110, subjects = list(randomized = "RAND"),
                 endpoint = list(day = 21L, window = 3L, date = "DT"),
                 short_term = list(list(column = "X", model = "X + Z", day = 7L, window = 2L)),
                 columns = list(X = list(formula = "100 * (W1 - Z) / Z", responder = "< -10"),
                                Y = list(formula = "100 * (W3 - Z) / Z", responder = "<= -30")),
                 missing = list(primary = "failure"), futility = list(rule = "obrien-fleming")),
      whole_draw("continuous", c(84, 26), seeds = c(27191, 27173), effects = c(-0.007, 0.866)),
      whole_responder_layout,
      whole_step("monitor", "trial.csv", cutoff = whole_day(84)),
      whole_step("interim", "trial.csv", cutoff = whole_day(84), shows = whole_just_above(z, 1, 0.5)),
      whole_step("final", "trial.csv", cutoff = whole_day(200), shows = whole_just_above(z, critical_value))
    ),
    whole_scenario(
      "a derived change, lower is better; dropouts take the failure value, and missed visits the mean",
      whole_dated_plan("continuous", 90, endpoint = list(better = "lower", window = 2L),
                       columns = list(Y = list(formula = "W3 - Z")), futility = list(rule = "obrien-fleming"),
                       missing = list(primary = "failure", failure_value = 5, short_term = "mean")),
      whole_draw("continuous", c(64, 26), seeds = c(28119, 28178), effects = c(-0.359, -0.3)),
      whole_dropout_layout,
      whole_step("interim", "trial.csv", cutoff = whole_day(64), shows = whole_just_above(z, futility_bound) &&
                   sandwich),
      whole_step("final", "trial.csv", cutoff = whole_day(200))
    ),
    whole_scenario(
      "long ADaM files; visits on the cut-off day and the day after; dropouts missing at random",
      whole_plan("continuous", 84,
                 subjects = list(id = "USUBJID", arm = "TRT01P", population = "ITTFL", randomized = "RANDDT"),
                 endpoint = list(better = "lower", day = 21L, window = 7L),
                 short_term = list(list(column = "X", model = "X + Z", day = 7L, window = 3L)),
                 columns = list(X = visit("Week 1"), Y = c(visit("Week 3"), formula = "AVAL - BASE")),
                 missing = list(primary = "missing-at-random"), futility = list(rule = "obrien-fleming"),
                 reassessment = list(effect = "design", maximum = 120L)),
      whole_draw("continuous", c(70, 14), seeds = c(29561, 29129), effects = c(-0.676, -0.079)),
      whole_adam_layout,
      whole_step("interim", "adam", cutoff = whole_day(70), shows = whole_just_above(z, 1.8, 0.2) && sandwich),
      whole_step("final", "adam", shows = whole_just_above(z, critical_value))
    )
  )
}

# ---- Time to an event ----

# ADSL and ADTTE, with a second parameter for a few subjects. Subjects enter every other day, and none is due, or not,
# by the first day alone. One has an event on the day of the look, one the day after, and two are at the horizon.
whole_adtte_layout <- function(look, horizon, unit) {
  function(subjects) {
    id <- subjects$ID
    started <- 2 * id
    days <- ceiling(-horizon * log(subjects$chance) * exp((subjects$Y - 20) / 6) * 1.2)
    followed <- ifelse(subjects$other_chance < 0.1, ceiling(10 * subjects$other_chance * horizon), horizon + 7)
    censored <- ifelse(days <= followed, 0, ifelse(followed < horizon, 2, 1))
    days <- pmin(days, followed)
    planted <- c(look / 2 - c(12, 10), 3, 4)
    days[planted] <- c(25, 22, horizon, horizon)
    censored[planted] <- c(0, 0, 0, 2)
    rows <- function(parameter, days, censored) {
      data.frame(USUBJID = id, PARAMCD = parameter, ADT = whole_day(started + days - 1),
                 AVAL = signif(days / unit, 13), CNSR = censored)
    }
    list(
      "adam/adsl.csv" = data.frame(USUBJID = id, TRT01P = subjects$ARM, RANDDT = whole_day(started), Z = subjects$Z),
      "adam/adtte.csv" = rbind(head(rows("PFS", ceiling(days / 2), 0), 5), rows("OS", days, censored))
    )
  }
}

whole_survival_plan <- function(size, ...) {
  source <- function(value) list(dataset = "adtte", parameter = "OS", value = value)
  plan <- whole_plan("survival", size, ..., futility = list(rule = "obrien-fleming"),
                     subjects = list(id = "USUBJID", arm = "TRT01P", randomized = "RANDDT"),
                     columns = list(Y = source("AVAL"), CENSORED = source("CNSR")))
  plan$endpoint$censored <- "CENSORED"
  plan[names(plan) != "short_term"]
}

whole_survival_scenarios <- function() {
  list(
    whole_scenario(
      "survival probability by ADTTE, from day 1; events on the cut-off day, the day after and the horizon",
      whole_survival_plan(90, endpoint = list(measure = "probability", day = 60L, window = 4L, first_day = 1L)),
      whole_draw("continuous", c(66, 24), seeds = c(30141, 30164), effects = c(0.48, 1.08)),
      whole_adtte_layout(132, 60, unit = 1),
      whole_step("monitor", "adam", cutoff = whole_day(132)),
      whole_step("interim", "adam", cutoff = whole_day(132), shows = whole_just_above(z, futility_bound)),
      whole_step("final", "adam", shows = whole_just_below(z, critical_value, 0.5))
    ),
    whole_scenario(
      "restricted mean by ADTTE, in weeks; combination p just under alpha",
      whole_survival_plan(70, endpoint = list(measure = "restricted-mean", unit = "weeks", day = 8L),
                          reassessment = list(effect = "trend", maximum = 84L)),
      whole_draw("continuous", c(52, 32), seeds = c(31708, 31137), effects = c(0.173, 1.892)),
      whole_adtte_layout(104, 56, unit = 7),
      whole_step("interim", "adam", cutoff = whole_day(104), shows = whole_just_above(z, 1.2, 0.3) &&
                   sample_size == 84),
      whole_step("final", "adam", cutoff = whole_day(300), shows = whole_just_above(z, critical_value))
    )
  )
}

# ---- Entry point ----

whole_scenarios <- function() {
  c(
    whole_futility_scenarios(), whole_size_scenarios(), whole_zone_scenarios(), whole_test_scenarios(),
    whole_sequential_scenarios(), whole_data_scenarios(), whole_survival_scenarios()
  )
}

whole_trials <- function() lapply(whole_scenarios(), whole_case)
