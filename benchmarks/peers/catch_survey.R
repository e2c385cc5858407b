# Fits each case from its start, and prints the objectives and the CPU time of a fit.
# With "retape", that time includes taping, which TMB needs whenever the data change.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
job <- jsonlite::fromJSON(arguments[1], simplifyDataFrame = FALSE)
dyn.load(dynlib(arguments[2]))

tape <- function(case) MakeADFun(case$data, case$start, DLL = "catch_survey", silent = TRUE)
taped <- tape(job$cases[[1]])
fit <- function(case) {
  model <- if (job$retape) tape(case) else taped
  optimum <- suppressWarnings(nlminb(model$par, model$fn, model$gr,
                                     control = list(iter.max = 1000, eval.max = 2000)))
  if (job$errors) sdreport(model, optimum$par)
  optimum$objective
}
used <- system.time(objectives <- sapply(rep(job$cases, job$repeats), fit))
seconds <- (used[["user.self"]] + used[["sys.self"]]) / length(objectives)
cat(jsonlite::toJSON(list(seconds = seconds, objectives = I(objectives)), auto_unbox = TRUE, digits = NA))
