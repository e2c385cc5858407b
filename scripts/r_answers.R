# R's answers on bundled examples, so that the tests need no R. It needs jsonlite, metafor and
# survival. Run it from the top of the repository as: Rscript scripts/r_answers.R

example <- function(name, file = name) {
  read.csv(file.path("src", "sapidus", "examples", name, paste0(file, ".csv")))
}

# A step in Maryland's landings, in million pounds, by exact maximum likelihood.
step <- function(order, change, without = integer()) {
  data <- example("maryland-landings", "landings")
  pounds <- ifelse(data$year %in% without, NA, data$landings / 1000)
  fit <- arima(pounds, order, xreg = cbind(step = data$year >= change), method = "ML",
               optim.control = list(reltol = 1e-14, maxit = 1000))
  list(order = order, change = change, without = I(without),
       step = coef(fit)[["step"]], se = sqrt(vcov(fit)["step", "step"]))
}

# The p of sex and of site on the size after a molt, and then on the rate of molting.
molt_effects <- function() {
  data <- transform(example("simulated-molts"), molted = postmolt_size > premolt_size)
  size <- lm(postmolt_size ~ premolt_size + sex + site, data, subset = molted)
  period <- glm(molted ~ premolt_size + sex + site + offset(log(days_at_large)),
                poisson, data)
  c(drop1(size, test = "F")[c("sex", "site"), "Pr(>F)"],
    drop1(period, test = "LRT")[c("sex", "site"), "Pr(>Chi)"])
}

# The hatchery's survival to day 21, its standard error, and the log-rank p.
trial <- function() {
  data <- example("simulated-trial")
  formula <- survival::Surv(days, died) ~ origin
  last <- summary(survival::survfit(formula, data), times = 21)
  test <- survival::survdiff(formula, data)
  c(last$surv[1], last$std.err[1], pchisq(test$chisq, 1, lower.tail = FALSE))
}

# The Mantel-Haenszel relative risk of recapture, and its limits.
sanctuary <- function() {
  data <- split(example("virginia-sanctuary"), ~location)
  fit <- metafor::rma.mh(ai = data$outside$recaptured, n1i = data$outside$released,
                         ci = data$inside$recaptured, n2i = data$inside$released, measure = "RR")
  exp(c(fit$beta, fit$ci.lb, fit$ci.ub))
}

answers <- list(
  made_by = paste("scripts/r_answers.R, under", R.version.string),
  arima = list(step(c(1, 0, 1), 1965), step(c(2, 1, 0), 1981),
               step(c(0, 1, 1), 1981, c(1960, 1961, 1985)), step(c(1, 2, 0), 1981, 1970)),
  molt_effects = molt_effects(), trial = trial(), sanctuary = sanctuary()
)
jsonlite::write_json(answers, file.path("tests", "r_answers.json"),
                     auto_unbox = TRUE, digits = I(10), pretty = TRUE)
