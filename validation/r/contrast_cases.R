# Whole trials with a ratio, an odds ratio or a stratified comparison: sections E15 and E16 of specs/estimands.md.
# Written by a model from specs/ and docs/ alone, without sight of the Python code.
#
# contrast_trials() returns cases in the form of whole_trials(). Each step `shows` that it reaches the rule that it is
# for.

# ---- Plans and files ----

contrast_ratio <- function(...) list(contrast = "ratio", ...)

contrast_odds <- function(...) list(contrast = "odds-ratio", ...)

contrast_stratified <- function(strata, ...) list(final = "stratified", strata = as.list(strata), ...)

contrast_futility <- function() list(rule = "obrien-fleming")

contrast_without_models <- function(plan) modifyList(plan, list(baseline = list(model = "1"), short_term = NULL))

# hard_scenario, with files that have only the columns that the plan reads.
contrast_scenario <- function(name, plan, size, seed, effect, layout, ...) {
  models <- unlist(lapply(whole_sections(plan), `[`, c("model", "follow_up")))
  used <- c(unlist(plan$subjects), unlist(plan$endpoint[c("column", "event")]), unlist(plan$estimator$strata), "ADT",
            unlist(lapply(models, model_variables)))
  trimmed <- function(subjects) lapply(layout(subjects), function(table) table[names(table) %in% used])
  hard_scenario(name, plan, size, seed, effect, trimmed, ...)
}

# ---- Subjects ----

# No experimental subject up to the id `last` has an event.
contrast_no_events <- function(last) function(subjects) transform(subjects, Y = Y * (ARM == "C" | ID > last))

# A positive outcome, skewed to the right.
contrast_skewed <- function(subjects) transform(subjects, Y = round(10 * exp((Y - 20) / 11), 1))

# Numbered centres, whose order as numbers is not their order as text. Centre 9 has one arm, centre 10 one subject and
# centre 11 one of each arm. Centre 12's experimental arm has no outcome at the look, and centre 13 opens after it.
contrast_centres <- function(recruited) {
  function(subjects) {
    experimental <- which(subjects$ARM == "T")
    control <- which(subjects$ARM == "C")
    centre <- 1 + floor(4 * subjects$other_chance^2)
    centre[control[1:3]] <- 9
    centre[experimental[1]] <- 10
    centre[c(experimental[2], control[4])] <- 11
    centre[c(max(experimental[experimental <= recruited]), control[5:6])] <- 12
    centre[recruited + 1:5] <- 13
    cbind(subjects, CENTRE = centre)
  }
}

# ---- Ratios of proportions ----

contrast_proportion_scenarios <- function() {
  list(
    contrast_scenario(
      "a ratio by Wald's test, with common slopes, dropouts, blocks and the small-sample variance; an assumed effect",
      hard_plan("binary", 100, dated = TRUE, endpoint = contrast_ratio(), missing = hard_at_random(),
                estimator = hard_standardised("common", variance = "small-sample", strata = list("SEX")),
                assumptions = list(experimental = 0.7, control = 0.4), futility = contrast_futility(),
                reassessment = hard_reassessment("assumed", 100, 120)),
      size = 120, seed = 2101, effect = 0.7, hard_dated, recode = hard_dropouts,
      hard_on("monitor", 80),
      hard_on("interim", 80, shows = sandwich && standard_error < standard_error_simple && decision == "continue"),
      hard_on("final", 200, shows = test == "combination")
    ),
    contrast_scenario(
      "a null ratio of 0.7 by the score test, 2:1; no events in one arm at the look; an assumed effect",
      hard_plan("binary", 90, endpoint = contrast_ratio(better = "lower", superiority_margin = 0.7),
                design = list(allocation = 0.6667), estimator = list(test = "score"), futility = contrast_futility(),
                assumptions = list(experimental = 0.24, control = 0.45),
                reassessment = hard_reassessment("assumed", 90, 110)),
      size = 96, seed = 2201, effect = -1.2, hard_undated(c(60, 6, 9)), recode = contrast_no_events(60),
      whole_step("design"),
      hard_look(1, shows = mean_experimental == 0 && lower == 0 && sample_size_unrounded > recruited),
      hard_end(shows = test == "combination" && mean_experimental > 0)
    ),
    contrast_scenario(
      "an odds ratio by Wald's test, with no events in one arm at the look and at the end",
      contrast_without_models(hard_plan(
        "binary", 60, endpoint = contrast_odds(better = "lower"), futility = contrast_futility(),
        assumptions = list(experimental = 0.1, control = 0.45)
      )),
      size = 60, seed = 2301, effect = -1, hard_undated(c(40, 0, 9)), recode = contrast_no_events(60),
      whole_step("design"),
      hard_look(1, shows = mean_experimental == 0 && lower > 0 && design_effect == 0),
      hard_end(shows = mean_experimental == 0 && lower > 0)
    ),
    contrast_scenario(
      "a non-inferiority odds ratio by the corrected score, standardised by arm; 2:3, and a reassessment",
      hard_plan("binary", 100, endpoint = contrast_odds(margin = 0.6), design = list(allocation = 0.4),
                estimator = hard_standardised("by-arm", test = "corrected-score"),
                reassessment = hard_reassessment("trend", 100, 110)),
      size = 110, seed = 2401, effect = 0.3, hard_undated(c(72, 8, 10)),
      hard_monitor(1),
      hard_look(1),
      hard_end(shows = test == "combination")
    ),
    contrast_scenario(
      "an odds ratio by the score test, with no upper limit at a stop for efficacy; a control arm with no events",
      contrast_without_models(hard_plan(
        "binary", 70, endpoint = contrast_odds(superiority_margin = 1.5), estimator = list(test = "score"),
        sequential = hard_looks(0.5, "pocock")
      )),
      size = 60, seed = 2501, effect = 0.3, hard_undated(c(48, 0, 8)),
      recode = function(subjects) transform(subjects, Y = Y * (ARM == "T")),
      hard_look(1, shows = decision == "stop-efficacy" && is.na(upper) && is.na(sequential.upper)),
      hard_end(shows = test == "stopped-early" && mean_control == 0)
    ),
    contrast_scenario(
      "a non-inferiority ratio of survival probabilities by the corrected score; a reassessment",
      hard_survival_plan(90, "probability", endpoint = contrast_ratio(margin = 0.8),
                         estimator = list(test = "corrected-score"),
                         reassessment = hard_reassessment("design", 90, 100)),
      size = 100, seed = 2601, effect = 0.4, hard_dated_times, recode = hard_times,
      hard_on("monitor", 140),
      hard_on("interim", 140),
      hard_on("final", 400, shows = test == "combination")
    )
  )
}

# ---- Ratios of means ----

contrast_mean_scenarios <- function() {
  list(
    contrast_scenario(
      "a ratio of means by Wald's test, with a margin; a reassessment at the first look, and a second look",
      hard_plan("continuous", 70, dated = TRUE, endpoint = contrast_ratio(better = "lower", margin = 1.1),
                design = list(information_fraction = 0.4), sequential = hard_looks(c(0.4, 0.7)),
                assumptions = list(experimental = 8, control = 10, sd = 5),
                reassessment = hard_reassessment("assumed", 70, 90)),
      size = 90, seed = 2701, effect = -0.3, hard_dated, recode = contrast_skewed,
      hard_on("interim", 44, shows = decision == "continue"),
      hard_on("interim", 76, shows = decision == "continue"),
      hard_on("final", 200, shows = test == "combination" && stagewise_lower > 0)
    ),
    contrast_scenario(
      "a ratio of means by the corrected t test, 2:1, with the small-sample variance; a reassessment",
      hard_plan("continuous", 66, endpoint = contrast_ratio(superiority_margin = 1.05),
                design = list(allocation = 0.6667), estimator = list(test = "corrected-t", variance = "small-sample"),
                assumptions = list(experimental = 15, control = 10, sd = 6), futility = contrast_futility(),
                reassessment = hard_reassessment("trend", 66, 76)),
      size = 76, seed = 2801, effect = 0.8, hard_undated(c(48, 6, 8)), recode = contrast_skewed,
      whole_step("design"),
      hard_look(1),
      hard_end(shows = test == "combination")
    ),
    contrast_scenario(
      "a ratio of restricted means by the t test, standardised by arm",
      hard_survival_plan(70, "restricted-mean", endpoint = contrast_ratio(),
                         estimator = hard_standardised("by-arm", test = "t")),
      size = 70, seed = 2901, effect = 0.7, hard_dated_times, recode = hard_times,
      hard_on("interim", 110),
      hard_on("final", 400, shows = test == "t")
    )
  )
}

# ---- The stratified comparison ----

contrast_stratified_scenarios <- function() {
  list(
    contrast_scenario(
      "a stratified difference by the score test with a margin, in sparse centres; a reassessment",
      hard_plan("binary", 90, endpoint = list(margin = 0.1), estimator = contrast_stratified("CENTRE", test = "score"),
                reassessment = hard_reassessment("trend", 90, 100)),
      size = 100, seed = 3001, effect = 0.3, hard_undated(c(68, 7, 9)), recode = contrast_centres(68),
      hard_monitor(1),
      hard_look(1, shows = is.na(`strata[4].mean_experimental`) && `strata[5].weight` == 0 &&
                  `strata[6].effective_control` < 1),
      hard_end(shows = test == "combination" && `strata[8].weight` > 0)
    ),
    contrast_scenario(
      "a stratified ratio by the corrected score, in two columns, with dropouts and the small-sample variance",
      hard_plan("binary", 110, dated = TRUE, endpoint = contrast_ratio(better = "lower", margin = 1.2),
                design = list(allocation = 0.6), missing = hard_at_random(),
                estimator = contrast_stratified(c("SITE", "SEX"), test = "corrected-score", variance = "small-sample")),
      size = 110, seed = 3101, effect = -0.5, hard_dated, recode = hard_dropouts,
      hard_on("monitor", 84),
      hard_on("interim", 84, shows = sandwich && `strata[5].effective_control` < `strata[5].control`),
      hard_on("final", 200, shows = `strata[5].effective_control` < `strata[5].control`)
    ),
    contrast_scenario(
      "a stratified difference of means by the t test, weighted; a reassessment",
      hard_weighted_plan("continuous", 80, estimator = contrast_stratified("SITE", test = "t"),
                         reassessment = hard_reassessment("design", 80, 90)),
      size = 90, seed = 3201, effect = 0.5, hard_undated(c(62, 9, 11)),
      hard_monitor(1),
      hard_look(1, shows = least_follow_up_chance < 0.6),
      hard_end(shows = test == "combination")
    ),
    contrast_scenario(
      "a stratified ratio of survival probabilities by Wald's test; a reassessment",
      hard_survival_plan(90, "probability", endpoint = contrast_ratio(), estimator = contrast_stratified("SEX"),
                         reassessment = hard_reassessment("trend", 90, 100)),
      size = 100, seed = 3301, effect = 0.6, hard_dated_times, recode = hard_times,
      hard_on("monitor", 140),
      hard_on("interim", 140),
      hard_on("final", 400, shows = test == "combination")
    ),
    contrast_scenario(
      "a stratified difference of proportions by Wald's test, at two looks",
      hard_plan("binary", 100, dated = TRUE, estimator = contrast_stratified("SEX"),
                sequential = hard_looks(c(0.5, 0.75))),
      size = 100, seed = 3401, effect = 0.5, hard_dated,
      hard_on("interim", 66, shows = decision == "continue"),
      hard_on("interim", 92, shows = decision == "continue"),
      hard_on("final", 200, shows = test == "wald")
    ),
    contrast_scenario(
      "a stratified ratio by the score test, with a credit for blocks and the small-sample variance",
      hard_plan("binary", 120, endpoint = contrast_ratio(),
                estimator = contrast_stratified("SEX", test = "score", variance = "small-sample")),
      size = 120, seed = 3503, effect = 0.4, hard_undated(c(110, 25, 25)),
      hard_look(1, shows = `strata[0].effective_control` < `strata[0].control`),
      hard_end()
    )
  )
}

# ---- Entry point ----

contrast_scenarios <- function() {
  c(contrast_proportion_scenarios(), contrast_mean_scenarios(), contrast_stratified_scenarios())
}

contrast_trials <- function() lapply(contrast_scenarios(), whole_case)
