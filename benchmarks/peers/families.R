# One family's GLM by mgcv or MASS. The answer is the effects of year and salinity, and their errors.
source("benchmarks/peers/session.R")
suppressMessages(library(mgcv))
tows <- transform(as.data.frame(job$tows), year = factor(year), station = factor(station))
formula <- catch ~ year + salinity + offset(log(effort))
if (job$stations) formula <- update(formula, ~ . + s(station, bs = "re"))
family <- if (job$family == "tweedie") tw else nb

kept <- 1 + seq_len(nlevels(tows$year))
answer <- function(model) unname(c(coef(model)[kept], sqrt(diag(vcov(model)))[kept]))
serve(list(
  bam = function() answer(bam(formula, family(), tows, discrete = job$stations)),
  glm.nb = function() answer(MASS::glm.nb(formula, tows))
))
