# Joins the log of a tuning's earlier stages and that of its latest into the log of one race.
#
# The later race began from the earlier one's elites, which keep their ids. Its other
# configurations, its instances and its iterations are numbered on from the earlier ones.
function(earlier, later, old) {
  values <- function(log) {
    table <- log$allConfigurations
    do.call(paste, table[setdiff(names(table), c(".ID.", ".PARENT."))])
  }
  ids <- match(values(later), values(earlier))
  # One that was drawn a second time has its own id, as it would within one race.
  ids[!is.na(later$allConfigurations$.PARENT.) | duplicated(ids)] <- NA
  is_new <- is.na(ids)
  ids[is_new] <- nrow(earlier$allConfigurations) + seq_len(sum(is_new))
  renumbered <- function(table) {
    table$.ID. <- ids[table$.ID.]
    table$.PARENT. <- ids[as.integer(table$.PARENT.)]
    rownames(table) <- table$.ID.
    table
  }

  joined <- later
  joined$allConfigurations <- rbind(
    earlier$allConfigurations, renumbered(later$allConfigurations)[is_new, ]
  )
  joined$allElites <- c(earlier$allElites, lapply(later$allElites, function(own) ids[own]))
  joined$iterationElites <- c(earlier$iterationElites, ids[later$iterationElites])
  joined$softRestart <- c(earlier$softRestart, later$softRestart)

  met <- nrow(earlier$experiments)
  rows <- seq_len(met + nrow(later$experiments))
  columns <- seq_len(nrow(joined$allConfigurations))
  costs <- matrix(NA_real_, length(rows), length(columns), dimnames = list(rows, columns))
  costs[seq_len(met), colnames(earlier$experiments)] <- earlier$experiments
  costs[rows > met, ids[as.integer(colnames(later$experiments))]] <- later$experiments
  joined$experiments <- costs

  joined_runs <- function(before, after) {
    after <- as.data.frame(after)
    after$iteration <- after$iteration + length(earlier$allElites)
    after$instance <- after$instance + met
    after$configuration <- ids[after$configuration]
    rbind(as.data.frame(before), after)
  }
  # Each stage lists the cells in an order of its own, and an instance is a place in that list.
  joined_instances <- function(before, after) {
    before <- as.data.frame(before)[seq_len(met), ]
    before[[1]] <- match(earlier$scenario$instances[before[[1]]], later$scenario$instances)
    rbind(before, as.data.frame(after), make.row.names = FALSE)
  }
  if (old) {
    joined$experimentLog <- as.matrix(joined_runs(earlier$experimentLog, later$experimentLog))
    joined$state$.irace$instancesList <- joined_instances(
      earlier$state$.irace$instancesList, later$state$.irace$instancesList
    )
    joined$state$eliteConfigurations <- renumbered(later$state$eliteConfigurations)
    joined$state$experimentsUsedSoFar <- nrow(joined$experimentLog)
    joined$state$nbIterations <- length(joined$allElites)
    joined$state["rejectedIDs"] <- list(c(earlier$state$rejectedIDs, ids[later$state$rejectedIDs]))
  } else {
    joined$state$experiment_log <- data.table::as.data.table(
      joined_runs(earlier$state$experiment_log, later$state$experiment_log)
    )
    joined$state$instances_log <- data.table::as.data.table(
      joined_instances(earlier$state$instances_log, later$state$instances_log)
    )
    joined$state$rejected_ids <- c(earlier$state$rejected_ids, ids[later$state$rejected_ids])
  }
  joined
}
