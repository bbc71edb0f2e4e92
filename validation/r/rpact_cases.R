# What rpact computes for the same quantities. Each function returns cases of inputs and expected values.
#
# How the conventions map:
# - rpact has no adjusted estimator, so a stage is given to it as two-arm means with a known SD
#   (normalApproximation = TRUE). Its Z is then any Z we like.
# - Our one look with no efficacy stop is its inverse-normal design of type "noEarlyEfficacy", and our weight is its
#   first information rate.
# - Our margin m is its thetaH0 = -m when higher is better, and +m when lower is.
# - Our Z is oriented so that larger is better; its stage statistic is not, so it is multiplied by the direction.
# - Our allocation is a share; its allocationRatioPlanned is share / (1 - share).
# - Its futility bound uses a drift raised to win back the lost power. That drift is passed to our formula.

rpact_quietly <- function(expression) {
  utils::capture.output(value <- suppressMessages(suppressWarnings(expression)))
  value
}

rpact_each <- function(grid, compute) {
  lapply(seq_len(nrow(grid)), function(i) rpact_quietly(compute(as.list(grid[i, ]))))
}

rpact_settings <- data.frame(
  direction = c(1, -1, 1, -1), margin = c(0, 0, 0.4, 1.2), allocation = c(0.5, 0.75, 0.25, 0.5),
  alpha = c(0.025, 0.1, 0.001, 0.025), sd = c(1, 4, 2.5, 7)
)

rpact_design <- function(case) {
  rpact::getDesignInverseNormal(
    kMax = 2, alpha = case$alpha, informationRates = c(case$weight, 1), typeOfDesign = "noEarlyEfficacy"
  )
}

rpact_variance <- function(case, n) case$sd^2 / (n * case$allocation * (1 - case$allocation))

rpact_effect <- function(case, z, n) case$direction * (z * sqrt(rpact_variance(case, n)) - case$margin)

rpact_data <- function(case, n, effect) {
  rpact::getDataset(
    n1 = n * case$allocation, n2 = n * (1 - case$allocation), means1 = effect, means2 = 0 * effect,
    stDevs1 = rep(case$sd, length(n)), stDevs2 = rep(case$sd, length(n))
  )
}

rpact_call <- function(what, case, data, ...) {
  what(
    rpact_design(case), data, normalApproximation = TRUE, directionUpper = case$direction > 0,
    thetaH0 = -case$direction * case$margin, ...
  )
}

# Conditional power after n1 of 400 planned subjects, with n2 to come, if the final Z at 400 has mean `drift`.
rpact_power <- function(case, n1, n2, drift) {
  stage <- rpact_call(rpact::getStageResults, case, rpact_data(case, n1, rpact_effect(case, case$z, n1)))
  rpact::getConditionalPower(
    stage, nPlanned = n2, allocationRatioPlanned = case$allocation / (1 - case$allocation),
    thetaH1 = rpact_effect(case, drift, 400), assumedStDev = case$sd
  )$conditionalPower[2]
}

rpact_conditional_power <- function() {
  grid <- merge(rpact_settings, expand.grid(z = c(-3, 0, 1.1, 4), weight = c(0.05, 0.5, 0.9)))
  rpact_each(grid, function(case) {
    n1 <- 400 * case$weight
    design <- qnorm(1 - case$alpha) + qnorm(0.9)
    list(
      inputs = c(case, estimate = rpact_effect(case, case$z, n1), n1 = n1, power = 0.9, drift = -0.7),
      expected = list(
        design = rpact_power(case, n1, 400 - n1, design),
        trend = rpact_power(case, n1, 400 - n1, case$z / sqrt(case$weight)),
        stated = rpact_power(case, n1, 400 - n1, -0.7)
      )
    )
  })
}

# The power that rpact gives to a size is then our target: we must return that size, so rpact's power at our size is
# the target. The information fraction, 0.4, differs from every weight.
rpact_reassessment <- function() {
  grid <- merge(rpact_settings, expand.grid(z = c(0.3, 1.6), weight = c(0.2, 0.7), n2 = c(4, 240, 900)))
  rpact_each(grid, function(case) {
    list(
      inputs = c(case, t = 0.4, planned = 400, drift = 2.8),
      expected = list(power = rpact_power(case, 160, case$n2, 2.8))
    )
  })
}

rpact_combination <- function() {
  stages <- data.frame(
    z1 = c(0.9, -2, 5, 0.1, 2.5), z2 = c(1.3, 0.5, 4, -3, 0), n1 = c(200, 40, 360, 200, 120),
    n2 = c(260, 800, 20, 200, 280), weight = c(0.5, 0.1, 0.9, 0.35, 0.3)
  )
  rpact_each(merge(rpact_settings, stages), function(case) {
    n <- c(case$n1, case$n2)
    effects <- rpact_effect(case, c(case$z1, case$z2), n)
    data <- rpact_data(case, n, effects)
    stage <- rpact_call(rpact::getStageResults, case, data)
    interval <- rpact::getRepeatedConfidenceIntervals(rpact_design(case), data, normalApproximation = TRUE)
    list(
      inputs = c(case, first_estimate = effects[1], final_estimate = stage$effectSizes[2]),
      expected = list(
        second_stage_z = case$direction * stage$testStatistics[2], z = stage$combInverseNormal[2],
        p_value = pnorm(stage$combInverseNormal[2], lower.tail = FALSE), first_p_value = stage$pValues[1],
        lower = interval[1, 2], upper = interval[2, 2]
      )
    )
  })
}

# A first futility bound depends on the efficacy bounds only through the drift, so any design serves. This one has a
# finite first efficacy bound: with "noEarlyEfficacy", rpact 3.3.4 misses its own target power by up to 2e-5, and the
# drift that it reports is then not the one that it used.
rpact_futility <- function() {
  grid <- expand.grid(t = c(0.15, 0.3, 0.5, 0.75, 0.95), alpha = c(0.005, 0.025), power = c(0.8, 0.9, 0.95))
  rpact_each(grid, function(case) {
    design <- rpact::getDesignGroupSequential(
      kMax = 2, alpha = case$alpha, beta = 1 - case$power, informationRates = c(case$t, 1),
      typeOfDesign = "asP", typeBetaSpending = "bsOF", bindingFutility = FALSE
    )
    list(
      inputs = c(case, drift = sqrt(rpact::getDesignCharacteristics(design)$shift)),
      expected = list(bound = design$futilityBounds[1])
    )
  })
}

rpact_sample_size <- function() {
  grid <- merge(
    data.frame(
      type = rep(c("binary", "continuous"), c(6, 3)),
      experimental = c(0.6, 0.02, 0.97, 0.8, 0.1, 0.5, 12, 3, 10),
      control = c(0.47, 0.08, 0.95, 0.8, 0.12, 0.52, 10, 3.5, 10),
      direction = c(1, -1, 1, 1, -1, 1, 1, -1, -1), margin = c(0, 0, 0, 0.1, 0.05, 0.15, 0, 0, 1.2)
    ),
    data.frame(allocation = c(0.5, 0.75, 0.2), alpha = c(0.025, 0.001, 0.1), power = c(0.9, 0.99, 0.8))
  )
  rpact_each(grid, function(case) {
    shared <- list(
      alpha = case$alpha, beta = 1 - case$power, allocationRatioPlanned = case$allocation / (1 - case$allocation)
    )
    size <- if (case$type == "binary") {
      do.call(rpact::getSampleSizeRates, c(
        shared, pi1 = case$experimental, pi2 = case$control, thetaH0 = -case$direction * case$margin
      ))
    } else {
      do.call(rpact::getSampleSizeMeans, c(
        shared, alternative = case$direction * (case$experimental - case$control), thetaH0 = -case$margin,
        stDev = 4, normalApproximation = TRUE
      ))
    }
    list(inputs = c(case, sd = 4), expected = list(size = size$nFixed))
  })
}

# A trial of 638 with the look after 320 and no delay, so that complete cases are all there is. rpact tests with the
# pooled variance and we with the unpooled one, and its reassessment counts both; at these rates they differ by under 1%.
rpact_simulation <- function() {
  rpact_each(expand.grid(experimental = c(0.47, 0.555, 0.5985), effect = c("design", "trend")), function(case) {
    t <- 320 / 638
    drift <- qnorm(0.975) + qnorm(0.9)
    bound <- drift * sqrt(t) + qnorm(2 * pnorm(qnorm(0.05) / sqrt(t)))
    design <- rpact::getDesignInverseNormal(
      kMax = 2, alpha = 0.025, informationRates = c(0.5, 1), typeOfDesign = "noEarlyEfficacy", futilityBounds = bound,
      bindingFutility = FALSE
    )
    powered <- uniroot(function(p) (p - 0.47) / sqrt((p * (1 - p) + 0.47 * 0.53) / 319) - drift, c(0.5, 0.7))$root
    assumed <- if (case$effect == "design") list(pi1H1 = powered, pi2H1 = 0.47) else list()
    result <- do.call(rpact::getSimulationRates, c(assumed, list(
      design = design, pi1 = case$experimental, pi2 = 0.47, plannedSubjects = c(320, 638), conditionalPower = 0.9,
      minNumberOfSubjectsPerStage = c(320, 318), maxNumberOfSubjectsPerStage = c(320, 956),
      maxNumberOfIterations = 20000, seed = 1
    )))
    list(
      inputs = list(experimental = case$experimental, control = 0.47, effect = as.character(case$effect), trials = 20000),
      expected = list(
        rejection_rate = result$overallReject, sample_size_mean = result$expectedNumberOfSubjects,
        futility_rate = result$futilityStop
      )
    )
  })
}
