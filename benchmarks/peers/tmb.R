# TMB with the advantages that sapidus takes: tapes that are made once and called without R's
# wrappers, BFGS from a known Hessian, and standard errors without sdreport, which tapes again.
source("benchmarks/peers/session.R")
suppressMessages(library(TMB))
dyn.load(dynlib(arguments[2]))
evaluate <- getNativeSymbolInfo("EvalADFunObject", "models")

tape <- function(data, start, ...) {
  MakeADFun(c(data, model = arguments[3]), start, DLL = "models", silent = TRUE, ...)
}

# A tape's value (order 0) or derivatives (order 1). It reads new data only if "changed".
direct <- function(taped, order, changed = FALSE) {
  control <- list(order = as.integer(order), hessiancols = integer(0), hessianrows = integer(0),
                  sparsitypattern = 0L, rangecomponent = 1L, rangeweight = NULL, dumpstack = 0L,
                  doforward = 1L, set_tail = 0L, keepx = integer(0), keepy = integer(0),
                  data_changed = as.integer(changed))
  function(x) .Call(evaluate, taped$ptr, x, control)
}

# The exact Hessian, from a tape of the gradient.
hessian_of <- function(model, changed = FALSE) {
  model$env$retape_adgrad()
  direct(model$env$ADGrad, 1, changed)
}

# A Jacobian by forward differences, which is quicker than a tape's own where it has many rows.
differences <- function(f, step) function(x) {
  center <- c(f(x))
  (vapply(seq_along(x), function(i) c(f(replace(x, i, x[i] + step))), center) - center) / step
}

# The inverse, with any direction that bends down turned up.
positive_inverse <- function(hessian) tryCatch(chol2inv(chol(hessian)), error = function(e) {
  parts <- eigen(hessian, symmetric = TRUE)
  parts$vectors %*% (t(parts$vectors) / pmax(abs(parts$values), 1e-4 * max(abs(parts$values))))
})

# Gives a search that ends, as those of sapidus do, when a step promises less than "tolerance".
bfgs_on <- function(model) {
  first <- direct(model$env$ADFun, 0, changed = TRUE)
  fn <- direct(model$env$ADFun, 0)
  gr <- direct(model$env$ADFun, 1)
  function(x, inverse, tolerance) {
    value <- first(x); slope <- c(gr(x))
    for (step in 1:1000) {
      move <- -c(inverse %*% slope)
      if (-sum(move * slope) < tolerance) break
      if ((longest <- max(abs(move))) > 2) move <- move * (2 / longest)
      while (is.na(new <- fn(x + move)) || new > value + 1e-12) move <- move / 3
      x <- x + move; value <- new; turn <- c(gr(x)) - slope; slope <- slope + turn
      if ((bend <- sum(move * turn)) > 0) {
        image <- c(inverse %*% turn)
        a <- move / bend; b <- (0.5 + 0.5 * sum(turn * image) / bend) * move - image
        inverse <- inverse + tcrossprod(cbind(a, b), cbind(b, a))
      }
    }
    list(x = x, value = value)
  }
}

delta_errors <- function(jacobian, hessian) sqrt(rowSums((jacobian %*% positive_inverse(hessian)) * jacobian))
