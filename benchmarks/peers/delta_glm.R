# A delta-GLM by glm(), with its index, and the index again without each of some tows.
job <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1])
tows <- as.data.frame(job$tows)
tows$year <- factor(tows$year)
tows$month <- factor(tows$month)
control <- glm.control(epsilon = job$epsilon, maxit = 200)
lognormal <- job$family == "lognormal"

fit <- function(tows, start = list()) {
  response <- if (lognormal) "log(catch)" else "catch"
  list(
    presence = glm(as.formula(paste("catch > 0", job$formula)), binomial, tows,
                   control = control, start = start$presence),
    positive = glm(as.formula(paste(response, job$formula, "+ offset(log(effort))")),
                   if (lognormal) gaussian else Gamma("log"), tows[tows$catch > 0, ],
                   control = control, start = start$positive)
  )
}

designs <- lapply(levels(tows$year), function(year) {
  tows$year[] <- year
  model.matrix(as.formula(job$formula), tows)
})
index <- function(parts) {
  bias <- if (lognormal) deviance(parts$positive) / df.residual(parts$positive) / 2 else 0
  sapply(designs, function(x) {
    mean(plogis(x %*% coef(parts$presence)) * exp(x %*% coef(parts$positive) + bias))
  })
}

full <- fit(tows)
start <- lapply(full, coef)
left_out <- sapply(job$leave_out, function(row) index(fit(tows[-row, ], start)))
n <- length(job$leave_out)
cat(jsonlite::toJSON(list(
  index = index(full),
  coefficients = unname(unlist(start)),
  se = unname(unlist(lapply(full, function(part) sqrt(diag(vcov(part)))))),
  # The lognormal part's AIC is put on the scale of the catch rates, as is the gamma part's.
  aic = sum(sapply(full, AIC)) + 2 * with(tows[tows$catch > 0, ], {
    sum(if (lognormal) log(catch / effort) else -log(effort))
  }),
  jackknife_se = if (n == nrow(tows)) sqrt((n - 1)^2 / n * apply(left_out, 1, var))
), digits = 12, auto_unbox = TRUE, null = "null"))
