# R's answers for cases.csv. Run it in this folder: Rscript reference.R [FOLDER TO WRITE TO]
suppressMessages({
  library(emmeans)
  library(lmerTest)
  library(clubSandwich)
})
emm_options(lmer.df = "satterthwaite", msg.interaction = FALSE, msg.nesting = FALSE)
precisely <- glm.control(epsilon = 1e-14, maxit = 200)
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12))

fit_model <- function(case, data) {
  formula <- as.formula(case$formula)
  mixed <- grepl("|", case$formula, fixed = TRUE)
  if (case$family == "gaussian") {
    return(if (mixed) lmer(formula, data, control = tight) else lm(formula, data))
  }
  family <- switch(case$family, gamma = Gamma("log"), negbin = glmmTMB::nbinom2(), case$family)
  if (mixed) {
    glmmTMB::glmmTMB(formula, data, family)
  } else if (case$family == "negbin") {
    MASS::glm.nb(formula, data, control = precisely)
  } else {
    glm(formula, family, data, control = precisely)
  }
}

# `option` is the words of the column `options`, such as c("at", "time", "10", "45.5").
marginal_means <- function(case, fit, data, option) {
  arguments <- list(fit, strsplit(case$compare, ":")[[1]], data = data)
  if (case$by != "") arguments$by <- case$by
  if (option[1] == "at") arguments$at <- setNames(list(as.numeric(option[-(1:2)])), option[2])
  if (option[1] == "weights") arguments$weights <- option[2]
  if (inherits(fit, "glmmTMB")) arguments$df <- Inf
  if (grepl("offset", case$formula)) arguments$offset <- 0
  if (startsWith(case$kind, "slopes:")) {
    return(do.call(emtrends, c(arguments, var = sub("slopes:", "", case$kind))))
  }
  do.call(emmeans, arguments)
}

# The estimate, se, df and p of each row of an emmeans object; with `robust`, by clubSandwich.
statistics <- function(grid, fit, robust) {
  table <- summary(grid, infer = c(FALSE, TRUE), adjust = "none")
  found <- data.frame(
    estimate = table[[attr(table, "estName")]], se = table$SE, df = table$df, p = table$p.value
  )
  if (!is.null(robust)) {
    tests <- linear_contrast(fit, robust, contrasts = unname(grid@linfct), test = "Satterthwaite")
    found$se <- tests$SE
    found$df <- tests$df
    found$p <- 2 * pt(-abs(found$estimate / found$se), found$df)
  }
  found
}

comparisons <- function(kind, labels) {
  pairs <- combn(length(labels), 2)
  if (kind == "consecutive") pairs <- rbind(2:length(labels), 2:length(labels) - 1)
  if (kind == "polynomial") {
    weights <- emmeans:::poly.emmc(labels)
    return(list(weights = as.list(weights), first = names(weights), second = ""))
  }
  weights <- apply(pairs, 2, function(pair) replace(0 * seq_along(labels), pair, c(1, -1)))
  list(weights = as.list(data.frame(weights)), first = labels[pairs[1, ]], second = labels[pairs[2, ]])
}

means <- reference <- joint <- NULL
cases <- read.csv("cases.csv", colClasses = "character")
for (case in split(cases, seq_len(nrow(cases)))) {
  data <- read.csv(case$file, stringsAsFactors = TRUE)
  option <- c(strsplit(case$options, "[ =,]")[[1]], if (case$options == "") "none")
  fit <- fit_model(case, data)
  robust <- switch(option[1],
    robust = vcovCR(fit, seq_len(nrow(data)), "CR2"),
    cluster = vcovCR(fit, data[[option[2]]], "CR2")
  )
  grid <- marginal_means(case, fit, data, option)
  groups <- do.call(paste, c(grid@grid[strsplit(case$compare, ":")[[1]]], sep = ":"))
  strata <- if (case$by == "") "" else as.character(grid@grid[[case$by]])
  own <- statistics(grid, fit, robust)
  means <- rbind(means, data.frame(
    case = case$case, by = strata, group = groups, mean = own$estimate, own[c("se", "df")]
  ))
  asked <- comparisons(case$kind, unique(groups))
  differences <- contrast(grid, asked$weights)
  reference <- rbind(reference, data.frame(
    case = case$case, by = rep(unique(strata), each = length(asked$first)),
    group1 = asked$first, group2 = asked$second, statistics(differences, fit, robust)
  ))
  if (!is.null(robust)) { # all the groups are equal, within each stratum
    test <- Wald_test(fit, contrast(grid, "consec")@linfct, robust, test = "HTZ")
    joint <- rbind(joint, data.frame(
      case = case$case, statistic = test$Fstat, df1 = test$df_num, df2 = test$df_denom
    ))
  }
}

folder <- c(commandArgs(TRUE), ".")[1]
for (name in c("means", "reference", "joint")) {
  write.csv(get(name), file.path(folder, paste0(name, ".csv")), quote = FALSE, na = "", row.names = FALSE)
}
