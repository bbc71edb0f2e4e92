# Several looks in rpact. rpact_cases.R says how the conventions map; here our plan's `inflated = true` is its drift.

rpact_families <- c("obrien-fleming" = "OF", pocock = "P", "hwang-shih-decani" = "HSD")

rpact_sequential_design <- function(case, maker = rpact::getDesignGroupSequential) {
  arguments <- list(
    alpha = case$alpha, beta = 1 - case$power, informationRates = case$times,
    typeOfDesign = paste0("as", rpact_families[[case$efficacy]])
  )
  if (case$efficacy == "hwang-shih-decani") arguments$gammaA <- case$gamma
  if (case$futility != "none") {
    arguments$typeBetaSpending <- paste0("bs", rpact_families[[case$futility]])
    arguments$bindingFutility <- FALSE
  }
  if (case$futility == "hwang-shih-decani") arguments$gammaB <- case$futility_gamma
  do.call(maker, arguments)
}

rpact_spending <- function() {
  schedules <- list(c(0.5, 1), c(0.3, 0.6, 1), c(0.25, 0.5, 0.75, 1), c(0.2, 0.4, 0.6, 0.8, 1))
  families <- data.frame(
    efficacy = c("obrien-fleming", "pocock", "hwang-shih-decani", "obrien-fleming", "hwang-shih-decani"),
    futility = c("obrien-fleming", "pocock", "hwang-shih-decani", "none", "pocock"),
    gamma = c(0, 0, -4, 0, 1), futility_gamma = c(0, 0, -2, 0, 0), alpha = c(0.025, 0.025, 0.01, 0.05, 0.025),
    power = c(0.9, 0.8, 0.9, 0.95, 0.9)
  )
  rpact_each(merge(families, data.frame(schedule = seq_along(schedules))), function(case) {
    case$times <- schedules[[case$schedule]]
    design <- rpact_sequential_design(case)
    traits <- rpact::getDesignCharacteristics(design)
    expected <- list(
      efficacy_bound = as.list(design$criticalValues), alpha_spent = as.list(design$alphaSpent),
      inflation_factor = traits$inflationFactor,
      expected_information_null = traits$averageSampleNumber0 / traits$inflationFactor,
      expected_information_design = traits$averageSampleNumber1 / traits$inflationFactor
    )
    if (case$futility != "none") expected$futility_bound <- as.list(design$futilityBounds)
    list(inputs = case, expected = expected)
  })
}

# Whole trials of three looks with a known SD of 1, 100 subjects a stage as planned. The size changes after the second
# look, or (with a weight of 1/3) after the first, with the next look halfway through what is then left.
rpact_sequential_trials <- function() {
  grid <- data.frame(
    efficacy = c("obrien-fleming", "pocock", "obrien-fleming", "pocock"), weight = c(2, 2, 1, 1) / 3,
    n2 = c(100, 100, 170, 60), n3 = c(100, 260, 170, 60), z1 = c(0.8, 1.9, 1.2, -0.3), z2 = c(1.1, -0.4, 0.9, 1.5),
    z3 = c(1.7, 2.8, 0.2, 2.2)
  )
  rpact_each(grid, function(case) {
    case <- c(case, alpha = 0.025, power = 0.9, futility = "none", allocation = 0.5, sd = 1, direction = 1, margin = 0)
    case$times <- 1:3 / 3
    n <- c(100, case$n2, case$n3)
    effects <- rpact_effect(case, c(case$z1, case$z2, case$z3), n)
    design <- rpact_sequential_design(case, rpact::getDesignInverseNormal)
    data <- rpact_data(case, n, effects)
    stage <- rpact::getStageResults(design, data, normalApproximation = TRUE)
    interval <- rpact::getRepeatedConfidenceIntervals(design, data, normalApproximation = TRUE)
    list(
      inputs = c(case, list(sizes = cumsum(n), estimates = stage$effectSizes)),
      expected = list(
        z = as.list(stage$combInverseNormal), bound = as.list(design$criticalValues), lower = as.list(interval[1, ]),
        upper = as.list(interval[2, ]), p_value = rpact::getFinalPValue(stage)$pFinal
      )
    )
  })
}
