# A delta-gamma index by glm.fit, on a design that is made once, and its jackknife done both ways.
source("benchmarks/peers/session.R")
tows <- transform(as.data.frame(job$tows), year = factor(year), month = factor(month))
present <- tows$catch > 0; rate <- tows$catch / tows$effort
all <- seq_along(rate); years <- 2:nlevels(tows$year)

presence <- function(X, rows, start = NULL) glm.fit(X[rows, ], present[rows], family = binomial(), start = start)
positive <- function(X, rows, start = NULL) {
  rows <- rows[present[rows]]
  glm.fit(X[rows, ], rate[rows], family = Gamma("log"), start = start)
}
full <- function() {
  X <- model.matrix(as.formula(job$formula), tows)
  list(X = X, presence = presence(X, all), positive = positive(X, all))
}
# One row a tow, and one column a year.
predictors <- function(X, b) outer(c(X %*% replace(b, years, 0)), c(0, b[years]), "+")
without <- function(row, fit) {
  a <- presence(fit$X, all[-row], coef(fit$presence))
  b <- if (present[row]) positive(fit$X, all[-row], coef(fit$positive)) else fit$positive
  colMeans(plogis(predictors(fit$X, coef(a))) * exp(predictors(fit$X, coef(b))))
}

# As in sapidus: one Newton step for each tow, and a full refit where that moves its own predictor
# by more than 0.1.
one_step <- function() {
  fit <- full(); X <- fit$X
  chance <- plogis(predictors(X, coef(fit$presence)))
  expected <- chance * exp(predictors(X, coef(fit$positive)))
  index <- colMeans(expected); shares <- t(t(expected) / colSums(expected))
  moves <- function(part, rows, weights, bends) {
    gradient <- crossprod(X, weights)
    gradient[years, ] <- diag(colSums(weights))[years, ]
    directions <- X[rows, ] %*% chol2inv(chol(crossprod(X[rows, ] * sqrt(bends))))
    reach <- rowSums(directions * X[rows, ])
    steps <- -part$residuals * part$weights / (1 - reach * part$weights)
    list(change = (directions * steps) %*% gradient, shift = abs(reach * steps))
  }
  a <- moves(fit$presence, all, shares * (1 - chance), fit$presence$weights)
  b <- moves(fit$positive, present, shares, 1 + fit$positive$residuals)
  left_out <- t(index * t(1 + a$change))
  left_out[present, ] <- left_out[present, ] * (1 + b$change)
  for (row in union(which(a$shift > 0.1), which(present)[b$shift > 0.1])) left_out[row, ] <- without(row, fit)
  log(c(index, (length(all) - 1) * sqrt(apply(left_out, 2, var) / length(all))))
}
fitted <- full()
serve(list(one_step = one_step, refits = function() log(sapply(job$leave_out, without, fitted))))
