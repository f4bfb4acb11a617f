# Writes this folder's files, but for the xls ones, as R and its package haven do: Rscript write.R
library(haven)
survey <- data.frame(
  town = factor(c("Zürich", "Lyon", NA, "Lyon")),
  ward = factor(c(10, 20, 10, 30)),
  rooms = c(2L, NA, 3L, 5L),
  area = c(41.5, 80.25, NA, 120),
  sold = as.Date(c("2021-03-01", "1945-05-08", "2020-02-29", NA)),
  seen = as.POSIXct("2021-03-01 07:00", tz = "Europe/Paris") + c(0, 43200, NA, 0),
  garden = c(TRUE, FALSE, NA, TRUE),
  price = c(100.5, 200, 300, 450)
)
saveRDS(survey, "survey.rds")
other <- data.frame(a = 1:2, b = 3:4)
copy <- data.frame(x = 1:2, price = 5:6)
count <- 3
save(other, survey, count, file = "survey.rda", compress = "xz")
save(survey, copy, file = "two.rda", compress = "bzip2")
write_sas(survey[c("rooms", "area", "sold", "price")], "survey.sas7bdat")
system("gzip -9nf survey.sas7bdat")

answers <- c(Owner = 1, Tenant = 2, Refused = 9)
labelled <- tibble::tibble(
  tenure = labelled_spss(c(1, 2, 9, 1, 2), answers, na_values = 9),
  age = labelled_spss(c(30, 997, 45, 90, 20), c("90 or more" = 90), na_range = c(990, 999)),
  price = labelled_spss(c(5, 6, 7, 8, -1), c(Unknown = -1), na_values = -1)
)
write_sav(labelled, "labelled.sav")
saveRDS(labelled, "labelled.rds")
labelled$tenure <- labelled(c(1, 2, tagged_na("r"), 1, 2), c(answers[1:2], Refused = tagged_na("r")))
labelled$age <- labelled(c(30, NA, 45, 90, 20), c("90 or more" = 90))
labelled$price <- c(5, 6, 7, 8, tagged_na("a"))
write_dta(labelled, "labelled.dta")

# Classes of base R, and of packages as those store them.
spans <- c(0.25, 2, NA)
seconds <- spans * 86400
measured <- function(values, unit) structure(values, class = "units", units = structure(
  list(numerator = unit, denominator = character()), class = "symbolic_units"))
classes <- data.frame(y = c(5, 6, 8))
for (unit in c("secs", "mins", "hours", "days", "weeks")) {
  classes[[unit]] <- as.difftime(spans, units = "days")
  units(classes[[unit]]) <- unit
}
classes$hms <- structure(seconds, class = c("hms", "difftime"), units = "secs")
classes$Duration <- structure(seconds, class = structure("Duration", package = "lubridate"))
classes$h <- measured(spans * 24, "h")
classes$km <- measured(spans, "km")
classes$ts <- ts(spans)
classes$AsIs <- I(spans)
classes$scaled <- scale(spans, FALSE, FALSE)
classes$strange <- structure(spans, class = "strange")
classes$ITime <- structure(c(21600L, 0L, NA), class = "ITime")
classes$IDate <- structure(c(0L, 1L, NA), class = c("IDate", "Date"))
classes$POSIXlt <- as.POSIXlt(c("2021-03-01 07:00", "2021-07-01 14:00", NA), tz = "Europe/Paris")
classes$ordered <- ordered(c("null", "unknown", "NA"))
classes$none <- factor(c("1", "none", NA))
classes$addNA <- addNA(factor(c("a", NA, "b")))
classes$falling <- 3:1
classes$digits <- as.character(c(7L, NA, 9L))
classes$sorted <- sort(c(3, 1.5, 2))
classes$latin1 <- iconv(c("Zürich", "Lyon", NA), "UTF-8", "latin1")
classes$Period <- structure(spans, hour = 1:3, class = structure("Period", package = "lubridate"))
classes$list <- I(list(1, 2, 3))
classes$matrix <- matrix(1:6, 3)
twice <- data.frame(x = 1:2, z = 3:4, x = c(7, 5), check.names = FALSE)
helper <- compiler::cmpfun(function(x) x + 1)
model <- lm(z ~ x, twice)
save(helper, classes, model, twice, file = "classes.rda")
bytes <- as.raw(1:3)
save(twice, bytes, file = "raw.rda")
saveRDS(data.frame(town = c("Z\xfcrich", "Lyon"), y = 1:2), "unmarked.rds")
