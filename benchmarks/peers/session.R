# What the timed scripts share: their job, and the loop that runs their tasks when asked.
arguments <- commandArgs(trailingOnly = TRUE)
job <- jsonlite::fromJSON(arguments[1], simplifyDataFrame = FALSE)

# In a session, each line of input names a task and its repeats. Otherwise the first runs once.
serve <- function(tasks) {
  say <- function(reply) cat(jsonlite::toJSON(reply, auto_unbox = TRUE, digits = NA), "\n")
  if (!isTRUE(job$session)) return(say(tasks[[1]]()))
  input <- file("stdin", "r")
  while (length(line <- readLines(input, 1))) {
    words <- strsplit(line, " ")[[1]]
    repeats <- as.integer(words[2])
    used <- system.time(for (again in seq_len(repeats)) answer <- tasks[[words[1]]](), gcFirst = FALSE)
    say(list(seconds = sum(used[1:2]) / repeats, answer = answer))
    flush(stdout())
  }
}
