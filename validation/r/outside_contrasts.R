# Ratios and stratified comparisons of complete data, by R's own functions and by rpact.
# A case has a plan's `endpoint` and `estimator`, the subjects, and the fields of `final` that the reference gives.

outside_subjects <- function(events, sizes, stratum = 1) {
  y <- unlist(Map(function(x, n) rep(c(1, 0), c(x, n - x)), events, sizes))
  data.frame(A = rep(c(1, 0), sizes), Y = y, S = stratum)
}

outside_case <- function(name, endpoint, estimator, subjects, expected) {
  inputs <- list(name = name, endpoint = endpoint, estimator = estimator, subjects = as.list(subjects))
  list(inputs = inputs, expected = lapply(expected, unname))
}

outside_fit <- function(formula, link, subjects) {
  glm(formula, binomial(link), subjects, mustart = rep(0.3, nrow(subjects)), epsilon = 1e-15, maxit = 200)
}

# A second fit starts at the first one's solution, so that its covariance is that of the solution.
outside_wald <- function(contrast, link, subjects) {
  fit <- glm(Y ~ A, binomial(link), subjects, start = coef(outside_fit(Y ~ A, link, subjects)))
  row <- summary(fit)$coefficients["A", ]
  limits <- exp(confint.default(fit)["A", ])
  expected <- list(estimate = exp(row[1]), naive_standard_error = row[2], z = row[3], lower = limits[1], upper = limits[2])
  outside_case(paste("glm,", link), list(contrast = contrast), list(test = "wald"), subjects, expected)
}

# Rao's statistic is Pearson's at the null's fit, since the other model is saturated.
outside_score <- function(contrast, link, subjects) {
  z <- function(null) {
    subjects$shift <- null * subjects$A
    fitted <- fitted(outside_fit(Y ~ 1 + offset(shift), link, subjects))
    excess <- tapply(subjects$Y - fitted, subjects$A, sum)
    sign(excess[2]) * sqrt(sum(excess^2 / tapply(fitted * (1 - fitted), subjects$A, sum)))
  }
  centre <- coef(outside_fit(Y ~ A, link, subjects))[2]
  limit <- function(at) exp(uniroot(function(null) z(null) - at, centre + c(-1, 1), tol = 1e-13)$root)
  expected <- list(z = z(log(0.8)), lower = limit(qnorm(0.975)), upper = limit(qnorm(0.025)))
  endpoint <- list(contrast = contrast, margin = 0.8)
  outside_case(paste("glm's score test,", link), endpoint, list(test = "score"), subjects, expected)
}

outside_fieller <- function() {
  set.seed(15)
  subjects <- data.frame(A = rep(c(1, 0), c(14, 9)), Y = round(rlnorm(23, 2, 0.4), 2), S = 1)
  p <- function(ratio) with(subjects, t.test(Y[A == 1], ratio * Y[A == 0], alternative = "greater")$p.value)
  limit <- function(at) uniroot(function(ratio) p(ratio) - at, c(0.2, 5), tol = 1e-13)$root
  expected <- list(p_value = p(0.67), lower = limit(0.025), upper = limit(0.975))
  endpoint <- list(type = "continuous", contrast = "ratio", margin = 0.67)
  outside_case("t.test", endpoint, list(test = "t"), subjects, expected)
}

# The test statistics of rpact's own simulated trials, of which one has an arm with no events.
outside_rpact <- function() {
  simulated <- rpact::getSimulationRates(
    groups = 2, riskRatio = TRUE, thetaH0 = 0.7, pi1 = 0.025, pi2 = 0.2, plannedSubjects = 90, alpha = 0.025,
    allocationRatioPlanned = 2, directionUpper = FALSE, maxNumberOfIterations = 4, seed = 5
  )
  trials <- rpact::getData(simulated)
  stopifnot(any(trials$overallRate1 == 0))
  lapply(seq_len(nrow(trials)), function(i) {
    events <- round(c(trials$overallRate1[i], trials$overallRate2[i]) * c(60, 30))
    endpoint <- list(contrast = "ratio", better = "lower", superiority_margin = 0.7)
    subjects <- outside_subjects(events, c(60, 30))
    outside_case("rpact", endpoint, list(test = "score"), subjects, list(z = trials$testStatistic[i]))
  })
}

# The Mantel-Haenszel difference is the arm's coefficient in a linear model with the strata.
outside_strata <- function(name, subjects) {
  tables <- table(factor(subjects$A, 1:0), factor(subjects$Y, 1:0), subjects$S)
  tables <- tables[, , apply(tables, 3, sum) > 1]
  test <- mantelhaen.test(tables, alternative = "greater", correct = FALSE)
  sizes <- apply(tables, c(1, 3), sum)
  ratio <- sum(tables[1, 1, ] * sizes[2, ] / colSums(sizes)) / sum(tables[2, 1, ] * sizes[1, ] / colSums(sizes))
  estimates <- list(difference = coef(lm(Y ~ A + factor(S), subjects))["A"], ratio = ratio)
  estimator <- list(test = "score", final = "stratified", strata = list("S"))
  lapply(names(estimates), function(contrast) {
    expected <- list(p_value = test$p.value, estimate = estimates[[contrast]])
    outside_case(paste("mantelhaen.test,", name), list(contrast = contrast), estimator, subjects, expected)
  })
}

outside_contrasts <- function() {
  plain <- outside_subjects(c(19, 13), c(45, 52))
  large <- rbind(outside_subjects(c(12, 5), c(20, 14), 1), outside_subjects(c(4, 3), c(17, 26), 2))
  set.seed(16)
  sparse <- data.frame(A = rbinom(70, 1, 0.6), Y = rbinom(70, 1, 0.4), S = sample(25, 70, replace = TRUE))
  c(
    list(outside_wald("ratio", "log", plain), outside_wald("odds-ratio", "logit", plain)),
    list(outside_score("ratio", "log", plain), outside_score("odds-ratio", "logit", plain), outside_fieller()),
    outside_rpact(), outside_strata("two strata", large), outside_strata("sparse strata", sparse)
  )
}

# rpact's size for a risk ratio, and the ratios at which a design with two looks would just stop for efficacy.
outside_ratio_designs <- function() {
  one <- function(experimental, control, null, allocation) {
    settings <- list(
      riskRatio = TRUE, thetaH0 = null, pi1 = experimental, pi2 = control,
      allocationRatioPlanned = allocation / (1 - allocation)
    )
    fixed <- do.call(rpact::getSampleSizeRates, c(settings, alpha = 0.025, beta = 0.1))
    size <- 4 * ceiling(fixed$nFixed / 4)
    design <- rpact::getDesignGroupSequential(informationRates = c(0.5, 1), typeOfDesign = "asP", alpha = 0.025)
    planned <- list(design, maxNumberOfSubjects = size, directionUpper = experimental / control > null)
    power <- do.call(rpact::getPowerRates, c(planned, settings))
    list(
      inputs = list(experimental = experimental, control = control, null = null, allocation = allocation, size = size),
      expected = list(unrounded_pooled = fixed$nFixed, efficacy = as.vector(power$criticalValuesEffectScale))
    )
  }
  list(one(0.006, 0.02, 0.7, 0.5), one(0.1, 0.2, 1, 0.75), one(0.8, 0.8, 0.85, 0.5), one(0.45, 0.3, 1.1, 0.25))
}
