# Runs a user's script for kdehpd. Requests come on standard input, as binary; session.py writes
# them. Each answer is one line of standard output that starts with the marker, so that whatever the
# script prints can be told apart. All of this is local, and leaves the global names to the script.
local(envir = new.env(parent = baseenv()), {
  marker <- commandArgs(trailingOnly = TRUE)[1]
  input <- file("stdin", "rb")
  steps <- c("fit", "conformalize", "predict_set")
  loaded <- fitted <- calibrated <- offered <- keys <- NULL
  sourced <- character()

  # Notes the files that the script loads, since its numbers depend on them too.
  attach(name = "kdehpd", warn.conflicts = FALSE, list(source = function(file, ...) {
    if (!missing(file) && is.character(file)) sourced <<- union(sourced, normalizePath(file, mustWork = FALSE))
    call <- match.call()
    call[[1]] <- quote(base::source)
    if (!missing(file)) call$file <- file
    eval(call, parent.frame())
  }))

  read_count <- function() readBin(input, "integer", size = 4, endian = "little")
  read_numbers <- function(n) readBin(input, "double", n, endian = "little")
  read_text <- function(...) `Encoding<-`(rawToChar(readBin(input, "raw", read_count())), "UTF-8")
  read_value <- function(...) {
    kind <- read_count()
    if (length(kind) == 0) quit(save = "no")
    n <- read_count()
    switch(kind,
      NULL,
      as.logical(read_numbers(n)),
      { numbers <- read_numbers(n); replace(numbers, is.nan(numbers), NA) },
      vapply(seq_len(n), read_text, ""),
      lapply(seq_len(n), read_value),
      { names <- read_value(); `names<-`(read_value(), names) },
      list2DF(read_value()),
      { levels <- read_value(); factor(levels[read_value()], levels) }
    )
  }

  as_hex <- function(text) paste(charToRaw(enc2utf8(text)), collapse = "")
  answer <- function(kind, words) cat("\n", marker, " ", kind, " ", paste(words, collapse = " "), "\n", sep = "")
  describe <- function(condition) {
    call <- conditionCall(condition)
    where <- if (is.call(call)) paste0(" (in ", deparse(call[[1]])[1], ")") else ""
    as_hex(paste0(conditionMessage(condition), where))
  }
  seed <- function(value) {
    set.seed(value, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  }

  # A step gets the level and the config's keys if it names them, or has dots.
  call_step <- function(name, given, groups = NULL) {
    takes <- names(formals(get(name, globalenv())))
    if (!is.null(groups) && !"groups" %in% takes) stop(name, " takes no groups", call. = FALSE)
    named <- c(
      offered[names(offered) %in% takes],
      keys[names(keys) %in% takes | "..." %in% takes],
      if (!is.null(groups)) list(groups = groups)
    )
    # By name, so that an error's call does not spell out the whole table.
    symbols <- lapply(names(c(given, named)), as.name)
    names(symbols) <- c(rep("", length(given)), names(named))
    do.call(name, symbols, envir = list2env(c(given, named), parent = globalenv()))
  }

  as_ends <- function(sets) {
    if (is.list(sets) && setequal(names(sets), c("lower", "upper"))) sets <- cbind(sets$lower, sets$upper)
    if (is.data.frame(sets)) sets <- as.matrix(sets)
    has_two_ends <- function(set) if (is.null(dim(set))) length(set) %in% c(0, 2) else ncol(set) == 2
    if (is.list(sets) && all(vapply(sets, has_two_ends, NA))) {
      rows <- lapply(sets, function(set) if (length(set)) as.vector(t(as.matrix(set))))
      width <- max(2, lengths(rows))
      ends <- unlist(lapply(rows, function(row) c(row, rep(c(Inf, -Inf), (width - length(row)) / 2))))
    } else if (is.matrix(sets) && ncol(sets) == 2) {
      width <- 2
      ends <- t(sets)
    } else {
      stop(call. = FALSE, "predict_set must return cbind(lower, upper), or a list with such a ",
           "matrix for each row; it returned ", class(sets)[1], " with ", NCOL(sets), " column(s)")
    }
    if (!is.numeric(ends) || anyNA(ends)) stop("predict_set returned an end that is NA, or no number", call. = FALSE)
    c(width, sprintf("%a", as.double(ends)))
  }

  requests <- list(
    load = function(text, name) {
      seed(0)
      eval(parse(text = text, srcfile = name, encoding = "UTF-8"), globalenv())
      loaded <<- as.list(globalenv(), all.names = TRUE)
      defined <- Filter(is.function, loaded[intersect(steps, names(loaded))])
      vapply(names(defined), function(step) as_hex(paste(c(step, names(formals(defined[[step]]))), collapse = " ")), "")
    },
    sourced = function() vapply(sourced, as_hex, ""),
    versions = function(named) {
      installed <- Filter(function(name) nzchar(system.file(package = name)), unlist(named))
      own <- Filter(function(name) !identical(utils::packageDescription(name)$Priority, "base"), union(loadedNamespaces(), installed))
      versions <- vapply(own, function(name) format(utils::packageVersion(name)), "")
      paste0(c("R", own), "=", c(format(getRversion()), versions))
    },
    fit = function(X, y, arguments, config) {
      # What one trial assigned with <<- must not reach the next, or workers would differ.
      rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
      list2env(loaded, globalenv())
      offered <<- arguments
      keys <<- config
      seed(arguments$random_state)
      fitted <<- call_step("fit", list(.X = X, .y = y))
      NULL
    },
    conformalize = function(X, y, groups) {
      calibrated <<- call_step("conformalize", list(.model = fitted, .X = X, .y = y), groups)
      NULL
    },
    predict_set = function(X, groups) {
      as_ends(call_step("predict_set", list(.model = calibrated, .X = X), groups))
    }
  )

  repeat {
    request <- read_value()
    dir.create(tempdir(), showWarnings = FALSE, mode = "0700")
    warnings <- character()
    outcome <- tryCatch(
      withCallingHandlers(
        list("done", do.call(requests[[request[[1]]]], request[-1])),
        warning = function(condition) {
          warnings <<- union(warnings, describe(condition))
          invokeRestart("muffleWarning")
        }
      ),
      error = function(condition) list("error", describe(condition))
    )
    while (sink.number() > 0) sink()
    # An idle R may be killed at any moment, and would leave its folder behind.
    if (length(dir(tempdir(), all.files = TRUE, no.. = TRUE)) == 0) unlink(tempdir(), recursive = TRUE)
    for (warning in warnings) answer("warning", warning)
    answer(outcome[[1]], outcome[[2]])
    flush(stdout())
  }
})
