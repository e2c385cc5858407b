# Tapes and fits the model with standard errors, and prints the objective and the median CPU time.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
data <- jsonlite::fromJSON(arguments[1])
dyn.load(dynlib(arguments[2]))

start <- list(survival = c(0.4, 0), capture = rep(0, ncol(data$seen) - 1))
fit <- function() {
  model <- MakeADFun(data, start, DLL = "recaptures", silent = TRUE)
  optimum <- nlminb(model$par, model$fn, model$gr)
  sdreport(model, optimum$par)
  optimum$objective
}
seconds <- numeric(5)
for (i in seq_along(seconds)) {
  used <- system.time(objective <- fit())
  seconds[i] <- used[["user.self"]] + used[["sys.self"]]
}
cat(jsonlite::toJSON(list(seconds = median(seconds), objective = objective), auto_unbox = TRUE, digits = NA))
