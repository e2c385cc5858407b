# Fits a model with random effects. Alone, it gives TMB's answer by its usual tools and then Newton
# steps, for the tests. In a session it is timed, with the Laplace approximation in C++ ("intern").
source("benchmarks/peers/tmb.R")
numbers <- function(parts) lapply(parts, function(part) if (length(part)) part else numeric(0))
data <- numbers(job$data); start <- numbers(job$start); random <- job$random

exact <- function() {
  model <- tape(data, start, random = random)
  x <- suppressWarnings(nlminb(model$par, model$fn, model$gr))$par
  for (step in 1:3) x <- x - solve(optimHess(x, model$fn, model$gr), c(model$gr(x)))
  objective <- c(model$fn(x))
  report <- sdreport(model, x)
  by_name <- function(values) split(unname(values), names(report$value))
  list(objective = objective, estimates = by_name(report$value), errors = by_name(report$sd))
}

build <- function() {
  model <- tape(data, start, random = random, intern = TRUE)
  joint <- tape(data, start, random = names(start)[lengths(start) > 0])  # for its sparse Hessian
  search <- bfgs_on(model)
  outer_hessian <- differences(direct(model$env$ADFun, 1), 2e-6)
  joint_gradient <- direct(joint$env$ADFun, 1)
  jacobian <- direct(tape(data, start, ADreport = TRUE)$env$ADFun, 1)
  u <- names(joint$env$par) %in% random
  first <- joint$env$par
  function(errors) {
    best <- search(model$par, solve(job$curvature), 1e-11)
    if (!errors) return(best$value)
    outer <- outer_hessian(best$x)
    # The C++ search keeps its mode to itself, so Newton steps find it again.
    all <- replace(first, !u, best$x)
    repeat {
      hessian <- joint$env$spHess(all)
      factors <- Matrix::Cholesky(hessian[u, u])
      all[u] <- all[u] - (step <- as.vector(Matrix::solve(factors, joint_gradient(all)[u])))
      if (max(abs(step)) < 1e-4) break
    }
    slopes <- jacobian(all)[seq_len(job$reported), ]
    spread <- t(as.matrix(Matrix::solve(factors, t(slopes[, u]))))
    total <- slopes[, !u] - spread %*% as.matrix(hessian[u, !u])
    through <- delta_errors(total, (outer + t(outer)) / 2)
    c(best$value, log(through^2 + rowSums(spread * slopes[, u])) / 2)
  }
}
if (isTRUE(job$session)) fit <- build()

serve(list(
  exact = exact,
  fit = function() fit(FALSE),
  with_errors = function() fit(TRUE),
  with_build = function() build()(TRUE)
))
