# The power, stopping chances, expected size and needed size of whole designs, in rpact. A model wrote this file.
#
# Our futility bounds are handed to rpact as fixed, non-binding ones. Those that spend beta at the fixed design's drift
# are found here from rpact's own crossing probabilities; those of a threshold rule from the conditional power.

rpact_planning_spending <- function(family, total, t, gamma) {
  switch(family,
    "obrien-fleming" = 2 * pnorm(qnorm(total / 2) / sqrt(t)),
    pocock = total * log(1 + (exp(1) - 1) * t),
    "hwang-shih-decani" = total * (1 - exp(-gamma * t)) / (1 - exp(-gamma)),
    "kim-demets" = total * t^gamma,
    user = total * c(0.2, 0.5, 1)
  )
}

rpact_planning_design <- function(case) {
  families <- c(rpact_families, "kim-demets" = "KD", user = "User")
  t <- case$times
  looks <- seq_len(length(t) - 1)
  given <- list(alpha = case$alpha, beta = 1 - case$power, informationRates = t)
  given$typeOfDesign <- if (case$efficacy == "none") "noEarlyEfficacy" else paste0("as", families[[case$efficacy]])
  if (case$efficacy %in% c("hwang-shih-decani", "kim-demets")) given$gammaA <- case$gamma
  if (case$efficacy == "user") given$userAlphaSpending <- rpact_planning_spending("user", case$alpha)
  upper <- pmin(do.call(rpact::getDesignGroupSequential, given)$criticalValues, 12)
  drift <- qnorm(1 - case$alpha) + qnorm(case$power)
  last <- upper[length(t)]
  if (case$inflated) {
    given$typeBetaSpending <- paste0("bs", families[[case$futility]])
    if (case$futility %in% c("hwang-shih-decani", "kim-demets")) given$gammaB <- case$gamma
  } else if (case$futility == "design") {
    given$futilityBounds <- ((last + qnorm(case$gamma) * sqrt(1 - t) - drift * (1 - t)) / sqrt(t))[looks]
  } else if (case$futility == "trend") {
    given$futilityBounds <- ((last + qnorm(case$gamma) * sqrt(1 - t)) * sqrt(t))[looks]
  } else if (case$futility != "none") {
    spend <- diff(c(0, rpact_planning_spending(case$futility, 1 - case$power, t, case$gamma)))
    lower <- qnorm(spend[1]) + drift * sqrt(t[1])
    for (k in looks[-1]) {
      below <- function(bound) {
        bounds <- rbind(c(lower, bound), upper[1:k]) - rep(drift * sqrt(t[1:k]), each = 2)
        rpact::getGroupSequentialProbabilities(bounds, t[1:k])[1, k] - spend[k]
      }
      lower <- c(lower, uniroot(below, c(-3, upper[k]), tol = 1e-10)$root)
    }
    given$futilityBounds <- lower
  }
  list(obeyed = do.call(rpact::getDesignGroupSequential, given), ignored = do.call(
    rpact::getDesignGroupSequential, given[setdiff(names(given), c("futilityBounds", "typeBetaSpending", "gammaB"))]
  ))
}

rpact_planning <- function() {
  rules <- read.table(header = TRUE, text = "
    efficacy          futility          gamma inflated schedule
    none              obrien-fleming    0     FALSE    1
    none              design            0.4   FALSE    1
    pocock            obrien-fleming    0     FALSE    2
    pocock            pocock            0     TRUE     3
    obrien-fleming    none              0     FALSE    3
    obrien-fleming    obrien-fleming    0     TRUE     2
    obrien-fleming    trend             0.2   FALSE    2
    obrien-fleming    design            0.7   FALSE    3
    hwang-shih-decani hwang-shih-decani -2    FALSE    2
    hwang-shih-decani hwang-shih-decani -4    TRUE     1
    kim-demets        kim-demets        2     FALSE    3
    kim-demets        kim-demets        3     TRUE     2
    user              user              0     FALSE    2
    none              pocock            0     FALSE    2")
  trials <- read.table(header = TRUE, text = "
    type       better null  allocation alpha power experimental control sd  size
    continuous higher 0     0.5        0.025 0.9   0.3          0       1   470
    binary     lower  0.1   0.6        0.025 0.8   0.2          0.22    0   400
    continuous lower  0.5   0.25       0.01  0.9   3            3.5     2.5 380
    binary     higher 0.05  0.75       0.05  0.85  0.45         0.2     0   210
    binary     higher -0.08 0.5        0.025 0.9   0.9          0.9     0   600")
  schedules <- list(c(0.5, 1), c(0.3, 0.6, 1), c(0.25, 0.5, 0.75, 1))
  grid <- cbind(rules[rep(seq_len(nrow(rules)), 2), ], trials[rep_len(seq_len(nrow(trials)), 2 * nrow(rules)), ])
  rpact_each(grid, function(case) {
    case$times <- schedules[[case$schedule]]
    designs <- rpact_planning_design(case)
    binary <- case$type == "binary"
    effect <- if (binary) {
      list(pi1 = case$experimental, pi2 = case$control)
    } else {
      list(alternative = case$experimental - case$control, stDev = case$sd, normalApproximation = TRUE)
    }
    trial <- c(effect, thetaH0 = case$null, allocationRatioPlanned = case$allocation / (1 - case$allocation))
    power <- function(design, size = case$size) {
      more <- list(design = design, maxNumberOfSubjects = size, directionUpper = case$better == "higher")
      do.call(if (binary) rpact::getPowerRates else rpact::getPowerMeans, c(trial, more))
    }
    found <- power(designs$obeyed)
    null <- rpact::getPowerAndAverageSampleNumber(designs$obeyed, theta = 0, nMax = case$size)
    stops <- function(each) as.list(if (case$futility == "none") 0 * case$times[-1] else c(each$futilityPerStage))
    needed <- uniroot(function(size) power(designs$obeyed, size)$overallReject - case$power, c(50, 5000), tol = 1e-5)
    list(inputs = case, expected = list(
      power = found$overallReject, power_futility_ignored = power(designs$ignored)$overallReject,
      expected_size_design = found$expectedNumberOfSubjects, expected_size_null = null$averageSampleNumber,
      efficacy_design = as.list(c(found$rejectPerStage)), efficacy_null = as.list(c(null$rejectPerStage)),
      futility_design = stops(found), futility_null = stops(null), size = needed$root
    ))
  })
}
