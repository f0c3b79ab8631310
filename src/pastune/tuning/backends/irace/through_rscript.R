# Runs serve.R under Rscript, as through_rpy2.py does under rpy2. r_process.py has the format.
local({
  requests <- file("stdin", "r")
  folder <- getwd()
  sink(stderr())  # all that irace prints goes to the log

  leave <- function(...) {  # pastune is done, or gone
    setwd(dirname(folder))
    unlink(folder, recursive = TRUE)
    quit(save = "no", runLast = FALSE)
  }

  ask <- function(kind, lines) {
    sink()
    message <- c("", paste("pastune:", kind, length(lines)), lines)
    tryCatch({
      writeLines(enc2utf8(message), useBytes = TRUE)
      flush(stdout())
    }, error = leave)
    sink(stderr())
    answer <- readLines(requests, 1)
    if (!length(answer)) leave()
    strsplit(answer, ",", fixed = TRUE)[[1]]
  }

  scripts <- Sys.getenv("PASTUNE_R_SCRIPTS")
  eval(parse(file.path(scripts, "serve.R"), keep.source = FALSE))(ask, scripts)
})
