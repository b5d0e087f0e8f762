# Refits the model that ../save_model.py wrote, without its last five surveys.
# usage, from this folder: Rscript refit.R FILE PREFIX
# PREFIX holds plaice's include and lib folders, with the shared library.

arguments <- commandArgs(trailingOnly = TRUE)
library_folder <- shQuote(file.path(arguments[2], "lib"))
Sys.setenv(
  PKG_CPPFLAGS = paste0("-I", shQuote(file.path(arguments[2], "include"))),
  PKG_LIBS = paste0("-L", library_folder, " -Wl,-rpath,", library_folder, " -lplaice")
)
stopifnot(system2(file.path(R.home("bin"), "R"), "CMD SHLIB bridge.c", stdout = FALSE) == 0)
dyn.load(paste0("bridge", .Platform$dynlib.ext))

model <- .Call("model_load", arguments[1])
index <- .Call("model_estimate", model, "index")[, 1]
index[21:25] <- NA
invisible(.Call("model_set_data", model, "index", index))
nll <- .Call("model_fit", model)
fmsy <- .Call("model_estimate", model, "fmsy")
cat(sprintf("nll %.12f\nfmsy %.12f\nse %.12f\n", nll, fmsy[1], fmsy[2]))
