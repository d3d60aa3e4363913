# Makes emmeans_contrasts.csv. Run it in this folder: Rscript emmeans_contrasts.R > emmeans_contrasts.csv
library(emmeans)

contrasts_of <- function(case, formula, factors) {
  data <- read.csv(sprintf("../../examples/data/%s.csv", case))
  data[factors] <- lapply(data[factors], factor)
  found <- summary(pairs(emmeans(lm(formula, data), factors[1], data = data), adjust = "none"))
  with(found, data.frame(case, contrast, estimate, se = SE, df, p = p.value))
}

write.csv(row.names = FALSE, rbind(
  contrasts_of("chickwts", weight ~ feed, "feed"),
  contrasts_of("orchardsprays", decrease ~ treatment + rowpos + colpos, c("treatment", "rowpos", "colpos")),
  contrasts_of("litter", weight ~ dose + gesttime + number, "dose")
))
