# Refits of a catch-survey model. Each of the job's "groups" holds data sets with the same years,
# which share their tapes. With "shared", they also share the Hessian at the group's start.
source("benchmarks/peers/tmb.R")

prepare <- function(group) {
  n <- length(group$start)
  start <- list(log_margin = group$start[-n], log_first_adults = group$start[n])
  model <- tape(group$data, start)
  report <- tape(group$data, start, ADreport = TRUE)
  search <- bfgs_on(model)
  hessian <- hessian_of(model, changed = TRUE)
  jacobian <- differences(direct(report$env$ADFun, 0, changed = TRUE), 1e-7)
  inverse <- if (job$shared) positive_inverse(hessian(group$start))
  kept <- -(5 * (n - 1) + seq_len(n - 1))  # all but F, which is undefined if the catch exceeds the stock
  refit <- function(case, errors, tolerance) {
    model$env$data[c("removals", "log_index")] <- list(case$removals + 0, case$log_index + 0)
    best <- search(case$start, if (job$shared) inverse else positive_inverse(hessian(case$start)), tolerance)
    if (!errors) return(best$value)
    report$env$data <- model$env$data
    c(best$value, log(delta_errors(jacobian(best$x)[kept, ], hessian(best$x))))
  }
  function(errors, tolerance, many = Inf) unlist(lapply(head(group$cases, many), refit, errors, tolerance))
}
groups <- lapply(job$groups, prepare)
refits <- function(...) function() unlist(lapply(groups, function(group) group(...)))

serve(list(
  singly_with_errors = refits(TRUE, 1e-11, job$singly),
  singly = refits(FALSE, 1e-11, job$singly),
  all_with_errors = refits(TRUE, 1e-8),
  all = refits(FALSE, 1e-8)
))
