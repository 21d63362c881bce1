# Makes written_by_r.json, the text of each file as R writes it. Run it in this folder.
table <- data.frame(
  town = c("New York", 'The "Old" Port', NA, "Ulm, Donau", NA),
  region = c("NA", "EU", NA, "NA", NA),
  dose = c(1.125, NA, 2.375, -1e-05, NA),
  count = c(3L, 100000L, NA, 7L, NA),
  ill = c(TRUE, FALSE, NA, TRUE, NA)
)
named <- table
rownames(named) <- c("a 1", "b", "c", "d", "e")
plain <- data.frame(g = c("p", NA, "q"), x = c(1.125, 2.375, NA), y = c(1, 2, 3))
written <- function(write, ...) paste0(capture.output(write(...)), "\n", collapse = "")
files <- list(
  table = list(
    default = written(write.table, table),
    no_row_names = written(write.table, table, row.names = FALSE),
    named = written(write.table, named),
    tabs = written(write.table, table, sep = "\t"),
    commas = written(write.table, table, sep = ","),
    decimal_comma = written(write.table, table, dec = ","),
    csv = written(write.csv, table),
    csv_no_row_names = written(write.csv, table, row.names = FALSE),
    csv2 = written(write.csv2, table),
    csv2_no_row_names = written(write.csv2, table, row.names = FALSE)
  ),
  plain = list(
    unquoted = written(write.table, plain, quote = FALSE),
    unquoted_no_row_names = written(write.table, plain, quote = FALSE, row.names = FALSE),
    csv2 = written(write.csv2, plain),
    printed = written(print, plain)
  ),
  x = list(
    default = written(write.table, plain["x"]),
    csv = written(write.csv, plain["x"])
  ),
  g = list(
    default = written(write.table, plain["g"]),
    csv = written(write.csv, plain["g"]),
    no_row_names = written(write.table, plain["g"], row.names = FALSE)
  )
)
jsonlite::write_json(files, "written_by_r.json", auto_unbox = TRUE, pretty = TRUE)
