# The files of this folder, as R writes them. Run it here, with Rscript.
library(emmeans)

save_three <- function(emm, name) {
  write.csv(emm, paste0(name, "-means.csv"))
  write.csv(vcov(emm), paste0(name, "-cov.csv"))
  write.csv(pairs(emm, adjust = "none"), paste0(name, "-pairs.csv"))
}

# A split plot that lost three subplots: each pair has Kenward and Roger's df of its own.
oats <- transform(nlme::Oats[-c(1, 8, 30), ], nitro = factor(nitro))
fit <- lme4::lmer(yield ~ Variety * nitro + (1 | Block / Variety), oats)
save_three(emmeans(fit, ~ nitro | Variety), "oats")

# z tests, means on the response's scale, an empty cell, and labels that look like arithmetic.
breaks <- warpbreaks[-(1:9), ]
levels(breaks$tension) <- c("very low", "a - b", "-1")
fit <- glm(breaks ~ wool * tension, poisson, breaks)
save_three(emmeans(fit, ~ tension | wool, type = "response"), "breaks")
