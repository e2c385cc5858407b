# Fits the North Carolina blue crab tables in the job's "folder", with their growth given.
# Reading the tables is not timed.
source("benchmarks/peers/tmb.R")

read <- function(name) read.csv(file.path(job$folder, paste0(name, ".csv")))
biology <- read("biology"); indices <- read("indices"); sizes <- read("sizes")
catch <- read("catch"); catch <- catch[order(catch$year, catch$season), ]
moves <- read("expected/transition")
years <- unique(catch$year); classes <- nrow(biology)
class_of <- function(lower) match(lower, biology$size_lower)

growth <- array(0, c(classes, classes, 2))
growth[cbind(class_of(moves$from_lower), class_of(moves$to_lower), moves$season)] <- moves$probability
sizes$count <- with(sizes, sample_size * proportion / ave(proportion, year, season, source, FUN = sum))
counts <- function(source) {
  rows <- sizes[sizes$source == source, ]
  table <- matrix(0, classes, 2 * length(years))
  table[cbind(class_of(rows$size_lower), 2 * match(rows$year, years) - 2 + rows$season)] <- rows$count
  table
}
second_seasons <- c(FALSE, TRUE)
june <- counts("june_survey")[, second_seasons]
by_survey <- function(values) tapply(values, indices[c("year", "survey")], sum)
data <- list(
  width = (biology$size_lower + biology$size_upper) / 2, weight = biology$weight_g,
  maturity = biology$maturity_steep, first_shares = june[, 1] / sum(june[, 1]),
  recruit_shares = c(0.9, 0.1), M = biology$m[1] / 2, growth = growth,
  log_catch = log(catch$catch), catch_cv = catch$cv, catch_counts = counts("fishery"),
  log_index = by_survey(log(indices$index)), index_cv = by_survey(indices$cv),
  june_counts = june, september_counts = counts("september_survey")[, second_seasons]
)

# nlminb's scale was chosen by trial: 5 is four times as quick as the default. Newton's method and
# BFGS from the first Hessian are slower, and end at another optimum.
build <- function() {
  model <- tape(data, job$start); report <- tape(data, job$start, ADreport = TRUE)$env$ADFun
  fn <- direct(model$env$ADFun, 0); gr <- direct(model$env$ADFun, 1); hessian <- hessian_of(model)
  biomass <- seq_along(years)
  function(errors) {
    x <- nlminb(model$par, fn, gr, scale = 5, control = list(iter.max = 2000, eval.max = 4000))$par
    log(c(direct(report, 0)(x)[biomass],
          if (errors) delta_errors(direct(report, 1)(x)[biomass, ], hessian(x))))
  }
}
fit <- build()

serve(list(
  fit = function() fit(FALSE),
  with_errors = function() fit(TRUE),
  with_build = function() build()(TRUE)
))
