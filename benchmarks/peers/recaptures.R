# Tapes the model and fits it by BFGS from the Hessian at the start, with standard errors.
source("benchmarks/peers/tmb.R")

fit <- function() {
  model <- tape(job$data, job$start)
  # Differences of the gradient cost less here than a second tape.
  hessian <- differences(direct(model$env$ADFun, 1), 1e-6)
  best <- bfgs_on(model)(model$par, positive_inverse(hessian(model$par)), 1e-8)
  delta_errors(diag(length(best$x)), hessian(best$x))
  best$value
}
serve(list(fit = fit))
