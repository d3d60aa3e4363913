# Compare the means of any model that emmeans supports, by the epartition command.
#
#   source("epartition.R")
#   found <- epartition(emmeans(fit, ~ variety | nitro), "--method", "tukey+")
#   found$pairs
#   found$letters
#
# Further arguments are options of `epartition pairwise`. Its notes and warnings are printed.
epartition <- function(emm, ..., command = "epartition") {
  folder <- tempfile("epartition")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  saved <- function(table, name) {
    write.csv(table, path <- file.path(folder, name), fileEncoding = "UTF-8")
    path
  }
  # Everything is on the scale of the link. The pairs bring the strata, and each one's own df.
  arguments <- c(
    "pairwise", saved(summary(emm, type = "link"), "means.csv"), "--estimates",
    "--cov", saved(vcov(emm), "cov.csv"),
    "--df", saved(summary(pairs(emm), type = "link", adjust = "none"), "pairs.csv"),
    ...
  )
  link <- emm@misc[grep("^tran", names(emm@misc))] # more than one entry if it is as in log(y + 1)
  if (length(link) == 1 && isTRUE(link[[1]] %in% c("log", "log2", "log10", "logit", "sqrt"))) {
    arguments <- c(arguments, "--scale", link[[1]])
  }
  answer <- function(table, labels, stderr) {
    path <- file.path(folder, "answer.csv")
    asked <- c(arguments, "--table", table, "--output", path)
    if (system2(command, shQuote(asked), stderr = stderr) != 0) {
      stop("epartition gave no answer; its message is above")
    }
    found <- read.csv(path, colClasses = "character", na.strings = "", encoding = "UTF-8")
    numbers <- setdiff(names(found), c(labels, "by"))
    found[numbers] <- type.convert(found[numbers], as.is = TRUE)
    found
  }
  pairs <- answer("comparisons", c("hypothesis", "group1", "group2"), "")
  pairs$rejected <- as.logical(pairs$rejected)
  list(pairs = pairs, letters = answer("means", c("group", "letters"), FALSE))
}
