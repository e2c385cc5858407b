# Fits the North Carolina blue crab tables in the job's "folder", with their growth given, "repeats"
# times from a neutral start. Prints the median CPU time of taping, fit and sdreport together and
# apart, the objective and the estimates. Reading the tables is not timed.
# "scale" goes to nlminb: 1 is its default, 5 takes under half the steps, and 20 ends at a worse optimum.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
job <- jsonlite::fromJSON(arguments[1], simplifyDataFrame = FALSE)
dyn.load(dynlib(arguments[2]))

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
start <- list(
  log_first_total = 1, logit_second_class = 0, log_midpoint = log(c(30, 180)),
  log_slope = log(rep(0.1, 3)), log_power = c(0, 0),
  log_recruits = rep(1, length(years)), log_F = rep(log(0.3), nrow(catch))
)

clock <- function() sum(proc.time()[c("user.self", "sys.self")])
fit <- function() {
  began <- clock()
  model <- MakeADFun(data, start, DLL = "size_structured", silent = TRUE)
  taped <- clock()
  best <- suppressWarnings(nlminb(model$par, model$fn, model$gr, scale = job$scale,
                                  control = list(iter.max = 2000, eval.max = 4000)))
  fitted <- clock()
  report <- sdreport(model, best$par)
  list(best = best, report = report, seconds = diff(c(began, taped, fitted, clock())))
}
answer <- fit()  # not timed, as R loads and compiles functions on their first use
stopifnot(answer$best$convergence == 0, answer$report$pdHess)
seconds <- sapply(seq_len(job$repeats), function(again) fit()$seconds)
by_name <- function(values) split(unname(values), names(answer$report$value))
cat(jsonlite::toJSON(list(
  seconds = median(colSums(seconds)),
  parts = setNames(as.list(apply(seconds, 1, median)), c("taping", "fit", "sdreport")),
  steps = answer$best$iterations,
  objective = answer$best$objective,
  years = years,
  estimates = by_name(answer$report$value),
  errors = by_name(answer$report$sd)
), auto_unbox = TRUE, digits = NA))
