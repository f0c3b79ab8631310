# R's side of the talk with pastune, the same under rpy2 and under Rscript.
#
# `ask(kind, lines)` sends a message to pastune and returns the lines of its answer. The messages
# are "versions", then "experiments" for each step of the race, and last "ok" or "error".
function(ask, scripts) {
  function_in <- function(file) eval(parse(file.path(scripts, file), keep.source = FALSE))

  versions <- as.character(getRversion())
  if (requireNamespace("irace", quietly = TRUE)) {
    versions <- c(versions, as.character(utils::packageVersion("irace")))
  }
  goes_on <- ask("versions", versions) == "goes on"

  evaluate <- function(experiments) as.numeric(ask("experiments", experiments))
  home <- Sys.getenv("PASTUNE_SCENARIO_HOME")
  result <- function_in("race.R")(evaluate, home, goes_on, function_in("join_logs.R"))
  ask(result[[1]], gsub("[\r\n]", " ", result[-1]))
}
