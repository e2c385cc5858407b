# One family's GLM by glmmTMB. The index and its errors are for a model without stations.
job <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1])
tows <- as.data.frame(job$tows)
tows$year <- factor(tows$year)
tows$station <- factor(tows$station)
suppressMessages(library(glmmTMB))
terms <- "~ year + salinity"
offset <- "+ offset(log(effort))"

fit <- function(response, family, rows = TRUE, offset = "") {
  formula <- as.formula(paste(response, terms, offset, if (job$stations) "+ (1 | station)"))
  control <- glmmTMBControl(optCtrl = list(rel.tol = 1e-14, eval.max = 2000, iter.max = 2000))
  suppressWarnings(glmmTMB(formula, tows[rows, ], family, control = control))
}
caught <- tows$catch > 0
parts <- switch(job$family,
  tweedie = list(fit("catch", tweedie(), offset = offset)),
  `negative-binomial` = list(fit("catch", nbinom2(), offset = offset)),
  gamma = list(fit("1 * (catch > 0)", binomial()), fit("catch / effort", Gamma("log"), caught)),
  lognormal = list(fit("1 * (catch > 0)", binomial()), fit("log(catch / effort)", gaussian(), caught))
)
last <- parts[[length(parts)]]
# Densities are put on the scale of the catch rates.
shift <- with(tows[caught, ], switch(job$family,
  tweedie = -sum(log(effort)), lognormal = sum(log(catch / effort)), 0
))
answer <- list(
  coefficients = unname(unlist(lapply(parts, function(part) fixef(part)$cond))),
  se = unname(unlist(lapply(parts, function(part) sqrt(diag(vcov(part)$cond))))),
  objective = sum(sapply(parts, function(part) part$fit$objective)) + shift,
  dispersion = switch(job$family, tweedie = sigma(last), `negative-binomial` = 1 / sigma(last),
                      sigma(last)^2)
)
if (job$family == "tweedie") answer$power <- unname(family_params(last))
if (job$stations) {
  answer$station_sd <- I(sapply(parts, function(part) sqrt(VarCorr(part)$cond$station[1])))
} else {
  yearly <- sapply(levels(tows$year), function(year) {
    tows$year[] <- year
    x <- model.matrix(as.formula(terms), tows)
    mean <- drop(exp(x %*% fixef(last)$cond))
    gradient <- colMeans(x * mean)
    c(mean(mean), sqrt(gradient %*% vcov(last)$cond %*% gradient))
  })
  answer$index <- unname(yearly[1, ])
  answer$index_se <- unname(yearly[2, ])
}
cat(jsonlite::toJSON(answer, digits = 12, auto_unbox = TRUE))
