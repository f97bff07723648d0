# Writes the files in this folder: Rscript make.R
# The classes of dplyr and haven are built by hand, so that only base R is needed.
plain <- data.frame(id = rep(c("a", "b"), each = 4), visit = rep(c(1, 1, 2, 2), 2), amp = 1:8 + 0.5)
tibble <- function(columns, ...) {
  structure(columns, row.names = c(NA, -length(columns[[1]])), class = c(..., "tbl_df", "tbl", "data.frame"))
}

rows <- structure(list(1:4, 5:8), ptype = integer(), class = c("vctrs_list_of", "vctrs_vctr", "list"))
grouped <- tibble(c(plain, list(keys = lapply(1:8, seq_len), scaled = scale(1:8), both = diag(8))), "grouped_df")
attr(grouped, "groups") <- tibble(list(id = c("a", "b"), .rows = rows))
saveRDS(grouped, "grouped.rds")

local({
  trials <- transform(plain, visit = as.character(visit), row = 1:8, note = "Zoë \"?\"", ok = NA)
  helper <- function(x, ...) mean(x, na.rm = TRUE)
  compiled <- compiler::cmpfun(function(x) for (i in x) print(i))
  environment(helper) <- environment(compiled) <- globalenv()
  fit <- glm(amp ~ id, data = plain)
  bytes <- as.raw(1:3)
  store <- new.env(parent = emptyenv())
  alias <- sum
  save(helper, compiled, fit, bytes, store, alias, trials, file = "workspace.RData")
  save(compiled, bytes, alias, trials, file = "ascii.RData", ascii = TRUE, compress = TRUE)
}, new.env(parent = globalenv()))

labelled <- function(values, labels, ..., spss = NULL) {
  structure(values, labels = labels, ..., class = c(spss, "haven_labelled", "vctrs_vctr", "double"))
}
saveRDS(tibble(list(
  id = structure(plain$id, label = "Participant", format.spss = "A1"),
  visit = labelled(plain$visit, c(pre = 1, post = 2)),
  amp = labelled(c(1.5, 77, 3.5, 4.5, 5.5, 6.5, -8, 8.5), c(artifact = 77), na_values = 77,
                 na_range = c(-9, -7), spss = "haven_labelled_spss")
)), "haven.rds")

days <- as.Date("2026-03-04") + 14 * (plain$visit - 1)
saveRDS(cbind(plain[-2], day = days, whole = structure(as.integer(days), class = c("IDate", "Date")),
              moment = as.POSIXct(paste(days, "00:30"), tz = "Europe/Berlin"),
              phase = factor(plain$visit, 2:1, c("early", "late"), ordered = TRUE)), "dates.rds")

# Columns that R's own write.csv flattens, with the IDs as row names. The CSV file is R's reading of them.
shapes <- data.frame(age = c(21, 35, 44), row.names = c("s01", "s02", "s03"))
shapes$amp <- cbind(Fz = c(1.5, 2.5, 4), Cz = c(-1, 0.5, 3))
shapes$trial <- matrix(1:6, 3)
shapes$z <- scale(shapes$age, center = 20, scale = 2)
shapes$inner <- data.frame(a = c(7, 8, 9), b = c("x", "y", "z"))
saveRDS(shapes, "shapes.rds")
write.csv(shapes, "shapes.csv")
saveRDS(cbind(data.frame(id = c("a", "a", "b", "b"), score = 1:4), score = 5:8), "repeated.rds")
# Midnight in Berlin, in winter and in summer, stored without a zone.
Sys.setenv(TZ = "Europe/Berlin")
days <- as.POSIXct(c("2024-03-01", "2024-07-01"))
stopifnot(format(days) == c("2024-03-01", "2024-07-01"))
saveRDS(data.frame(id = rep(c("a", "b"), each = 2), session = days, score = c(1, 2, 4, 7)), "zoneless.rds")
