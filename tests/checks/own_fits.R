# Writes own_fits.csv, the reference for test_wald_fits.py. Run it in this folder.
library(emmeans)
teeth <- read.csv("../models/studies/toothgrowth.csv")
teeth$len <- teeth$length
teeth$grade <- factor(floor(teeth$len) %% 3 + (teeth$len > 20), ordered = TRUE)
teeth$even <- as.numeric(floor(teeth$len) %% 2 == 0)
tight <- glm.control(epsilon = 1e-14)
fits <- list(
  ordinal = MASS::polr(grade ~ dose + supp, teeth, Hess = TRUE, control = list(reltol = 1e-14)),
  logit = glm(even ~ dose + supp, binomial, teeth, control = tight),
  poisson = glm(floor(len) ~ dose + supp, poisson, teeth, control = tight)
)
rows <- lapply(names(fits), function(name) {
  found <- summary(pairs(emmeans(fits[[name]], "dose")))
  data.frame(model = name, estimate = found$estimate, se = found$SE)
})
write.csv(do.call(rbind, rows), "own_fits.csv", row.names = FALSE, quote = FALSE)
