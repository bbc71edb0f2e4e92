# Final tests, intervals and efficacy bounds in rpact, on complete data. A model wrote this file.
#
# Pairs are (experimental, control), and `null` is experimental minus control under H0. Every Z is oriented so that
# larger is better; intervals stay on the scale of the difference. One-sided alpha is 0.025.

rpact_root_tolerance <- 1e-10

rpact_cases_from <- function(inputs, compute) {
  lapply(inputs, function(case) list(inputs = case, expected = rpact_quietly(compute(case))))
}

rpact_against_null <- function(what, design, data, case, ...) {
  what(design, data, directionUpper = case$better == "higher", thetaH0 = case$null, ...)
}

# The two rates of greatest likelihood whose difference is `null`. The log-likelihood is concave in the control rate,
# so its maximum is the root of its slope, or an end of the range where the slope keeps one sign.
rpact_restricted_rates <- function(events, sizes, null) {
  slope <- function(control) {
    rates <- control + c(null, 0)
    sum(events / rates - (sizes - events) / (1 - rates))
  }
  ends <- c(max(0, -null), min(1, 1 - null))
  inside <- ends + c(1e-13, -1e-13)
  control <- if (slope(inside[1]) <= 0) {
    ends[1]
  } else if (slope(inside[2]) >= 0) {
    ends[2]
  } else {
    stats::uniroot(slope, inside, tol = 1e-15)$root
  }
  control + c(null, 0)
}

# Gart and Nam's correction for skewness: the root x, nearest the score z, of x + skewness * (x^2 - 1) / 6 = z.
rpact_gart_nam <- function(case) {
  rates <- rpact_restricted_rates(case$events, case$sizes, case$null)
  variance <- sum(rates * (1 - rates) / case$sizes)
  third_moment <- sum(c(1, -1) * rates * (1 - rates) * (1 - 2 * rates) / case$sizes^2)
  z <- (sum(c(1, -1) * case$events / case$sizes) - case$null) / sqrt(variance)
  sixth <- third_moment / variance^1.5 / 6
  corrected <- 2 * (z + sixth) / (1 + sqrt(1 + 4 * sixth * (z + sixth)))
  if (case$better == "higher") corrected else -corrected
}

rpact_score <- function() {
  trial <- function(events, sizes, better, null) list(events = events, sizes = sizes, better = better, null = null)
  design <- rpact::getDesignGroupSequential(kMax = 1, alpha = 0.025)
  rpact_cases_from(list(
    trial(c(72, 54), c(120, 118), "higher", 0),
    trial(c(3, 11), c(800, 790), "lower", 0),
    trial(c(6, 1), c(450, 150), "lower", 0.02),
    trial(c(47, 141), c(50, 150), "higher", -0.1),
    trial(c(162, 165), c(165, 165), "higher", -0.05),
    trial(c(0, 9), c(60, 180), "lower", 0),
    trial(c(14, 0), c(90, 30), "higher", 0.03),
    trial(c(80, 75), c(80, 75), "higher", -0.05),
    trial(c(130, 80), c(200, 200), "higher", 0.1),
    trial(c(12, 21), c(210, 70), "lower", -0.1),
    trial(c(9, 12), c(40, 120), "lower", 0.05)
  ), function(case) {
    data <- rpact::getDataset(
      n1 = case$sizes[1], n2 = case$sizes[2], events1 = case$events[1], events2 = case$events[2]
    )
    stage <- rpact_against_null(rpact::getStageResults, design, data, case, normalApproximation = TRUE)
    interval <- rpact::getRepeatedConfidenceIntervals(
      design, data, normalApproximation = TRUE, tolerance = rpact_root_tolerance
    )
    list(
      z = stage$testStatistics[1] * if (case$better == "higher") 1 else -1, p_value = stage$pValues[1],
      lower = interval[1, 1], upper = interval[2, 1], corrected_z = rpact_gart_nam(case)
    )
  })
}

rpact_stage_inputs <- function() {
  binary <- function(weight, better, null, events1, sizes1, events2, sizes2) {
    c(kind = "binary", mget(names(formals())))
  }
  continuous <- function(weight, better, null, experimental1, control1, experimental2, control2) {
    outcomes <- lapply(mget(c("experimental1", "control1", "experimental2", "control2")), round, 2)
    c(list(kind = "continuous", weight = weight, better = better, null = null), outcomes)
  }
  set.seed(4127, kind = "Mersenne-Twister", normal.kind = "Inversion")
  list(
    binary(0.5, "higher", 0, c(33, 25), c(60, 60), c(66, 48), c(110, 108)),
    binary(0.4, "lower", 0.04, c(4, 2), c(150, 50), c(7, 3), c(360, 120)),
    binary(0.5, "higher", -0.08, c(77, 80), c(80, 80), c(44, 43), c(45, 46)),
    continuous(0.5, "higher", 0, rnorm(12, 2, 3), rnorm(12), rnorm(25, 2, 3), rnorm(23)),
    continuous(0.4, "lower", 0.5, rexp(16), 3 * rexp(8), rexp(18), 3 * rexp(9)),
    continuous(0.4, "higher", 0.25, rlnorm(9, 1, 0.8), rnorm(10, 2, 0.7), rlnorm(22, 1, 0.8), rnorm(25, 2, 0.7))
  )
}

rpact_stage_data <- function(case) {
  if (case$kind == "binary") {
    sizes <- cbind(case$sizes1, case$sizes2)
    events <- cbind(case$events1, case$events2)
    return(rpact::getDataset(n1 = sizes[1, ], n2 = sizes[2, ], events1 = events[1, ], events2 = events[2, ]))
  }
  experimental <- list(case$experimental1, case$experimental2)
  control <- list(case$control1, case$control2)
  rpact::getDataset(
    n1 = lengths(experimental), n2 = lengths(control), means1 = sapply(experimental, mean),
    means2 = sapply(control, mean), stDevs1 = sapply(experimental, stats::sd), stDevs2 = sapply(control, stats::sd)
  )
}

# Two stages joined by the inverse-normal rule: the score test for rates, Welch's test for means.
rpact_stages <- function() {
  rpact_cases_from(rpact_stage_inputs(), function(case) {
    design <- rpact_design(list(alpha = 0.025, weight = case$weight))
    data <- rpact_stage_data(case)
    analyse <- function(what, ...) {
      if (case$kind == "binary") return(what(..., normalApproximation = TRUE))
      what(..., normalApproximation = FALSE, equalVariances = FALSE)
    }
    stage <- analyse(rpact_against_null, rpact::getStageResults, design, data, case)
    interval <- analyse(rpact::getRepeatedConfidenceIntervals, design, data, tolerance = rpact_root_tolerance)
    z <- stats::qnorm(stage$pValues, lower.tail = FALSE)
    list(
      first_stage_z = z[1], second_stage_z = z[2], z = stage$combInverseNormal[2], lower = interval[1, 2],
      upper = interval[2, 2]
    )
  })
}

# Inference by the stagewise ordering, for 300 planned subjects and an estimate of variance 4 / n. rpact takes Z from
# the pooled SD of all data so far, so it is given cumulative summaries, which hold that SD at 1.
rpact_stagewise <- function() {
  trial <- function(times, efficacy, estimates) list(times = times, efficacy = efficacy, estimates = estimates)
  rpact_cases_from(list(
    trial(c(0.5, 1), "obrien-fleming", 0.52),
    trial(c(0.5, 1), "pocock", c(0.2, 0.27)),
    trial(c(0.3, 0.6, 1), "obrien-fleming", c(0.35, 0.43)),
    trial(c(0.4, 0.7, 1), "pocock", c(0.25, 0.18, 0.12)),
    trial(c(0.2, 0.4, 0.7, 1), "pocock", c(0.3, 0.36, 0.38)),
    trial(c(0.3, 0.5, 0.8, 1), "obrien-fleming", c(0.1, 0.22, 0.25, 0.26))
  ), function(case) {
    design <- rpact_sequential_design(c(case, alpha = 0.025, power = 0.9, futility = "none"))
    looks <- length(case$estimates)
    n <- round(150 * case$times[seq_len(looks)])
    data <- rpact::getDataset(
      overallN1 = n, overallN2 = n, overallMeans1 = case$estimates, overallMeans2 = rep(0, looks),
      overallStDevs1 = rep(1, looks), overallStDevs2 = rep(1, looks)
    )
    p <- rpact::getFinalPValue(rpact::getStageResults(design, data, normalApproximation = TRUE))
    final <- rpact::getFinalConfidenceInterval(
      design, data, normalApproximation = TRUE, tolerance = rpact_root_tolerance
    )
    stopifnot(p$finalStage == looks, final$finalStage == looks)
    list(
      p_value = p$pFinal, median_unbiased_estimate = final$medianUnbiased,
      stagewise_lower = final$finalConfidenceInterval[1], stagewise_upper = final$finalConfidenceInterval[2]
    )
  })
}

rpact_obrien_fleming_spent <- function(times) 2 * stats::pnorm(stats::qnorm(0.025 / 2) / sqrt(times))

rpact_more_spending <- function() {
  rpact_cases_from(list(
    list(times = c(0.3, 0.6, 1), efficacy = "kim-demets", gamma = 2),
    list(times = c(0.25, 0.5, 0.75, 1), efficacy = "kim-demets", gamma = 3),
    list(times = c(0.4, 1), efficacy = "kim-demets", gamma = 0.75),
    list(times = c(0.35, 0.7, 1), efficacy = "user", spent = c(0.001, 0.01)),
    list(times = c(0.3, 0.6, 1), efficacy = "obrien-fleming", futility_only = 0.3),
    list(times = c(0.25, 0.5, 0.7, 0.85, 1), efficacy = "obrien-fleming", futility_only = c(0.25, 0.7)),
    list(times = c(300, 540, 544) / 544, efficacy = "user", spent = rpact_obrien_fleming_spent(c(0.5, 0.9)))
  ), function(case) {
    interim <- utils::head(case$times, -1)
    design <- function(...) rpact::getDesignGroupSequential(alpha = 0.025, informationRates = case$times, ...)
    spending <- function(spent) design(typeOfDesign = "asUser", userAlphaSpending = c(spent, 0.025))
    bounds <- switch(case$efficacy,
      "kim-demets" = design(typeOfDesign = "asKD", gammaA = case$gamma),
      user = spending(case$spent),
      "obrien-fleming" = spending(cummax(rpact_obrien_fleming_spent(interim) * !interim %in% case$futility_only))
    )$criticalValues
    list(efficacy_bound = replace(bounds, case$times %in% case$futility_only, NA))
  })
}
