# Fits one case from its start, and prints the CPU time of a fit, the objective and the estimates.
# Taping is not timed. With "polish", Newton steps follow nlminb, to compare answers closely.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
job <- jsonlite::fromJSON(arguments[1], simplifyDataFrame = FALSE)
dyn.load(dynlib(arguments[2]))

numbers <- function(parts) lapply(parts, function(part) if (length(part)) part else numeric(0))
model <- MakeADFun(numbers(job$data), numbers(job$start), random = c("log_R", "log_N", "log_F"),
                   DLL = "state_space", silent = TRUE)
first <- model$env$par
fit <- function() {
  model$env$last.par <- model$env$last.par.best <- first
  model$env$value.best <- Inf
  best <- suppressWarnings(nlminb(model$par, model$fn, model$gr))
  for (step in seq_len(3 * job$polish)) {
    best$par <- best$par - solve(optimHess(best$par, model$fn, model$gr), c(model$gr(best$par)))
    best$objective <- c(model$fn(best$par))
  }
  list(objective = best$objective, report = if (job$errors) sdreport(model, best$par))
}
answer <- fit()
used <- system.time(for (again in seq_len(job$repeats)) fit())
by_name <- function(values) if (job$errors) split(unname(values), names(answer$report$value))
cat(jsonlite::toJSON(list(
  seconds = (used[["user.self"]] + used[["sys.self"]]) / max(job$repeats, 1),
  objective = answer$objective,
  estimates = by_name(answer$report$value),
  errors = by_name(answer$report$sd)
), auto_unbox = TRUE, digits = NA))
