# Runs irace 3.5 or 4 on the scenario in the working directory.
#
# `evaluate` takes a line for each experiment of a race step (configuration id, instance, seed,
# then name=value words) and returns their costs. The result is "error" and a message, or "ok"
# and three lines for each iteration: the ids of those that raced, the ids of the elites, and the
# number of experiments up to its end.
#
# If the tuning `goes_on` from an earlier stage, `join_logs` adds this race to the log in `home`.
function(evaluate, home, goes_on, join_logs) {
  old <- utils::packageVersion("irace") < "3.9"

  describe <- function(experiment) {
    values <- Filter(Negate(is.na), as.list(experiment$configuration))
    texts <- vapply(values, format, "", digits = 15)
    id <- experiment[[if (old) "id.configuration" else "id_configuration"]]
    words <- c(id, experiment$instance, format(experiment$seed, scientific = FALSE))
    paste(c(words, sprintf("%s=%s", names(values), texts)), collapse = " ")
  }

  all_costs <- c()
  race_step <- function(experiments, ...) {
    costs <- evaluate(vapply(experiments, describe, ""))
    all_costs <<- c(all_costs, costs)
    lapply(costs, function(cost) if (old) list(cost = cost, time = NA) else list(cost = cost))
  }

  # Points the log at the exported scenario, so that ablation can make further runs from it.
  rehomed <- function(iraceResults) {
    scenario <- iraceResults$scenario
    scenario["targetRunnerParallel"] <- list(NULL)
    for (name in grep("File$|^targetRunner$", names(scenario), value = TRUE)) {
      if (is.character(scenario[[name]]) && nzchar(scenario[[name]])) {
        scenario[[name]] <- file.path(home, basename(scenario[[name]]))
      }
    }
    scenario$execDir <- home
    iraceResults$scenario <- scenario
    iraceResults
  }

  # If the instances come in a given order, irace 3.5 runs the newest one twice in an iteration. Its
  # table of results then lacks the configurations that dropped out between the two times.
  completed <- function(log) {
    places <- log$experimentLog[, c("instance", "configuration"), drop = FALSE]
    is_missing <- is.na(log$experiments[places])
    log$experiments[places[is_missing, , drop = FALSE]] <- all_costs[is_missing]
    log
  }

  read_log <- function(folder) {
    load(file.path(folder, "irace.Rdata"))
    iraceResults
  }

  race <- function() {
    scenario <- irace::readScenario("scenario.txt")
    scenario$targetRunnerParallel <- race_step
    if (old) {
      irace::irace(scenario, irace::readParameters("parameters.txt", digits = scenario$digits))
    } else {
      irace::irace(scenario)
    }
    log <- rehomed(read_log("."))
    if (old) log <- completed(log)
    runs <- as.data.frame(if (old) log$experimentLog else log$state$experiment_log)
    ids <- function(values) paste(unique(values), collapse = " ")
    lines <- lapply(seq_along(log$allElites), function(i) {
      raced <- runs$configuration[runs$iteration == i]
      c(ids(raced), ids(log$allElites[[i]]), sum(runs$iteration <= i))
    })
    iraceResults <- if (goes_on) join_logs(read_log(home), log, old) else log
    save(iraceResults, file = "irace.Rdata")
    c("ok", unlist(lines))
  }

  # Without tryCatch, a failed assertion inside irace opens a prompt and waits for ever.
  tryCatch(race(), error = function(error) c("error", conditionMessage(error)))
}
