# Runs the user's R profiles as R would, and writes R's home and libraries to $PASTUNE_ANSWER.
# Its own names are out of the profiles' reach, and the answer is written even if they quit.
local(envir = new.env(parent = baseenv()), {
  file <- Sys.getenv("PASTUNE_ANSWER")
  answer <- function(...) writeLines(c(R.home(), .libPaths()), file)
  answer()
  reg.finalizer(globalenv(), answer, onexit = TRUE)

  run_first_of <- function(variable, usual) {
    given <- Filter(nzchar, Sys.getenv(c(variable, paste0("PASTUNE_", variable))))
    found <- Filter(file.exists, if (length(given)) given[[1]] else usual)
    if (length(found)) try(source(found[[1]]))
  }
  run_first_of("R_PROFILE", file.path(R.home("etc"), "Rprofile.site"))
  run_first_of("R_PROFILE_USER", c(".Rprofile", "~/.Rprofile"))
  if (is.function(globalenv()$.First)) try(globalenv()$.First())
})
