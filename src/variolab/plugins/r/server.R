# Serves calls of a user's function for variolab, with base R alone.
#
# Requests and replies pass through two pipes, in the binary form that values.py describes. No
# connection stays open during a call, so closeAllConnections() and sink() can do no harm.
# The server's own names look up base R first, so a user's function called `c` cannot break it.
local(envir = new.env(parent = baseenv()), {
  pipes <- paste0("/dev/fd/", strsplit(Sys.getenv("VARIOLAB_PIPES"), " ")[[1]])
  server <- Sys.getpid()
  input <- NULL

  read_integers <- function(count) readBin(input, "integer", count, 4, endian = "little")

  read_texts <- function() {
    sizes <- read_integers(read_integers(1))
    texts <- vapply(sizes, function(size) rawToChar(readBin(input, "raw", size)), "")
    Encoding(texts) <- "UTF-8"
    texts
  }

  read_numbers <- function() {
    shape <- read_integers(read_integers(1))
    read_texts()
    numbers <- readBin(input, "double", prod(shape), 8, endian = "little")
    if (length(shape) > 1) dim(numbers) <- shape
    numbers
  }

  read_list <- function() {
    count <- read_integers(1)
    labels <- read_texts()
    items <- lapply(seq_len(count), function(k) read_value())
    if (length(labels)) names(items) <- labels
    items
  }

  read_data_frame <- function() {
    rows <- read_integers(1)
    structure(read_value(), class = "data.frame", row.names = seq_len(rows))
  }

  # Returns a function whose values variolab computes, such as a model's semivariogram.
  read_function <- function() {
    number <- read_integers(1)
    function(h = NULL) {
      if (Sys.getpid() != server) stop("variolab's functions cannot be called in a forked process")
      send(list(callback = number, argument = h))
      reply <- receive()
      if (!is.null(reply$error)) stop(reply$error)
      reply$value
    }
  }

  read_value <- function() {
    switch(read_integers(1) + 1,
      NULL,
      read_numbers(),
      as.logical(read_integers(read_integers(1))),
      read_texts(),
      read_list(),
      read_data_frame(),
      read_function()
    )
  }

  receive <- function() {
    input <<- file(pipes[1], "rb", raw = TRUE)
    on.exit(close(input))
    size <- readBin(input, "double", 1, 8, endian = "little")
    if (!length(size)) quit("no") # variolab has no more requests
    read_value()
  }

  integers <- function(...) writeBin(as.integer(c(...)), raw(), 4, endian = "little")

  texts <- function(strings) {
    bytes <- lapply(enc2utf8(as.character(strings)), charToRaw)
    c(integers(length(bytes), lengths(bytes)), unlist(bytes))
  }

  encoded <- function(value) {
    if (is.null(value)) {
      integers(0)
    } else if (is.numeric(value) || is.logical(value)) {
      shape <- if (is.null(dim(value))) length(value) else dim(value)
      labels <- if (is.matrix(value)) colnames(value) else names(value)
      doubles <- writeBin(as.double(value), raw(), 8, endian = "little")
      c(integers(1, length(shape), shape), texts(labels), doubles)
    } else if (is.character(value) || is.factor(value)) {
      c(integers(3), texts(value))
    } else if (is.list(value)) {
      items <- unlist(lapply(value, encoded), use.names = FALSE)
      c(integers(4, length(value)), texts(names(value)), items)
    } else {
      stop("it returned an object of class ", class(value)[1], ", in place of numbers or a list")
    }
  }

  send <- function(value) {
    bytes <- encoded(value)
    output <- file(pipes[2], "wb", raw = TRUE)
    on.exit(close(output))
    writeBin(c(writeBin(as.double(length(bytes)), raw(), 8, endian = "little"), bytes), output)
  }

  # Calls `tracer` as the package's function `name` starts, or as it ends, once the package loads.
  watch <- function(package, name, tracer = NULL, exit = NULL) {
    begin <- function(...) {
      where <- if (package == "base") baseenv() else asNamespace(package)
      suppressMessages(trace(name, tracer, exit, print = FALSE, where = where))
    }
    if (isNamespaceLoaded(package)) begin() else setHook(packageEvent(package, "onLoad"), begin)
  }

  # A job's receipt covers the files that were sourced, but not those that R makes or installs.
  sourced <- character()
  note_source <- function(path) {
    if (!is.character(path) || length(path) != 1 || !file.exists(path)) return()
    path <- normalizePath(path)
    others <- paste0(normalizePath(c(tempdir(), R.home(), .libPaths())), "/")
    if (!any(startsWith(path, others))) sourced <<- union(sourced, path)
  }
  note_source(".Rprofile")
  watch("base", "source", as.call(list(note_source, quote(file))))
  watch("base", "sys.source", as.call(list(note_source, quote(file))))
  watch("Rcpp", "sourceCpp", as.call(list(note_source, quote(file))))

  # Unless the generator is L'Ecuyer's, R seeds each fork of mclapply() from the clock.
  seed <- 0
  forks <- 0
  count_fork <- function() forks <<- forks + 1
  seed_fork <- function() {
    if (RNGkind()[1] == "L'Ecuyer-CMRG") return()
    set.seed(seed)
    set.seed(sample.int(.Machine$integer.max, forks, replace = TRUE)[forks])
  }
  watch("parallel", "mc.advance.stream", as.call(list(count_fork)))
  watch("parallel", "mc.set.stream", exit = as.call(list(seed_fork)))

  # Each call starts with the generator, the folder and the sinks that the file left.
  user_function <- NULL
  generator <- NULL
  folder <- NULL
  sinks <- 0

  # A script finds its own path in the option --file, which would name this one.
  pose_as <- function(path) {
    arguments <- commandArgs()
    arguments[startsWith(arguments, "--file=")] <- paste0("--file=", path)
    posing <- function(trailingOnly = FALSE) if (trailingOnly) character() else arguments
    attach(list(commandArgs = posing), name = "variolab", warn.conflicts = FALSE)
  }

  is_quit <- function(expression) {
    is.call(expression) && deparse(expression[[1]])[1] %in% c("q", "quit")
  }

  # Returns whether the function exists, the names of all, and its arguments with their defaults.
  load_function <- function(request) {
    pose_as(request$path)
    setwd(request$folder)
    loading_folder <- getwd()
    set.seed(0)
    for (expression in parse(text = request$source, keep.source = FALSE, encoding = "UTF-8")) {
      if (is_quit(expression)) break
      eval(expression, globalenv())
    }
    generator <<- RNGkind()
    folder <<- if (identical(getwd(), loading_folder)) request$working_folder else getwd()
    sinks <<- sink.number()
    user_function <<- get0(request$name, globalenv(), "function", inherits = FALSE)
    defaults <- if (is.null(user_function)) list() else formals(args(user_function))
    list(
      !is.null(user_function),
      Filter(function(name) is.function(get(name, globalenv())), ls(globalenv())),
      as.character(names(defaults)),
      vapply(defaults, function(default) deparse(default)[1], "")
    )
  }

  call_function <- function(request) {
    setwd(folder)
    seed <<- request$seed
    forks <<- 0
    suppressWarnings(set.seed(seed, generator[1], generator[2], generator[3]))
    if (isNamespaceLoaded("parallel")) parallel::mc.reset.stream()
    arguments <- c(unname(request$positional), request$named)
    value <- do.call(user_function, arguments, quote = TRUE, envir = globalenv())
    if (request$discards) NULL else value
  }

  # Returns whether a message starts as one of R's own does, in English or in R's language.
  says <- function(message, templates) {
    starts <- sub("%.*", "", c(templates, gettext(templates, domain = "R")))
    any(vapply(starts[nzchar(starts)], grepl, NA, x = message, fixed = TRUE))
  }
  out_of_memory <- c(
    "cannot allocate vector of size %0.1f Gb", "cannot allocate memory block of size %0.f Tb",
    "vector memory exhausted (limit reached?)", "memory exhausted (limit reached?)",
    "vector memory limit of %0.1f %s reached, see mem.maxVSize()",
    "could not allocate memory", "Cannot allocate memory", "std::bad_alloc"
  )
  no_package <- c("there is no package called %s", "unable to load shared object '%s':\n  %s")

  # require() only warns of a missing package, and its functions are then not found.
  required_in_vain <- FALSE

  cause_of <- function(error) {
    message <- conditionMessage(error)
    if (says(message, out_of_memory)) return("memory")
    if (inherits(error, "packageNotFoundError") || says(message, no_package)) return("package")
    if (required_in_vain && says(message, "could not find function \"%s\"")) return("package")
    "function"
  }

  # Returns the user's part of the call stack, of which a runaway recursion shows only the end.
  describe_calls <- function(calls, most = 30) {
    lines <- vapply(calls, function(call) substr(deparse(call, nlines = 1), 1, 100), "")
    ours <- match(TRUE, startsWith(lines, "do.call(user_function"), length(lines))
    lines <- lines[-seq_len(ours + 1)]
    lines <- lines[!grepl("^(\\.handleSimpleError|h)\\(", lines)]
    lines[seq_along(lines) > length(lines) - most]
  }

  perform <- function(request) {
    warned <- character()
    calls <- list()
    keep_warning <- function(warning) {
      message <- conditionMessage(warning)
      if (says(message, no_package)) required_in_vain <<- TRUE
      if (getOption("warn") >= 2) return() # R then makes an error of it
      if (getOption("warn") >= 0) warned <<- c(warned, message)
      invokeRestart("muffleWarning")
    }
    reply <- tryCatch(
      withCallingHandlers(
        {
          value <- if (is.null(request$source)) call_function(request) else load_function(request)
          encoded(value) # so that what cannot be sent is this call's error
          list(value = value)
        },
        warning = keep_warning,
        error = function(error) calls <<- sys.calls()[-sys.nframe()]
      ),
      error = function(error) {
        list(error = conditionMessage(error), cause = cause_of(error), calls = describe_calls(calls))
      }
    )
    c(reply, list(warnings = warned))
  }

  # Returns the files and the packages that have been used since the last reply.
  reported <- character()
  news <- function() {
    files <- setdiff(sourced, reported)
    packages <- setdiff(c("R", loadedNamespaces()), reported)
    reported <<- c(reported, files, packages)
    packages <- Filter(function(name) name == "R" || !is_part_of_r(name), packages)
    list(sourced = files, packages = packages, versions = vapply(packages, version_of, ""))
  }

  is_part_of_r <- function(package) {
    package == "base" || identical(utils::packageDescription(package, fields = "Priority"), "base")
  }

  version_of <- function(package) {
    if (package == "R") format(getRversion()) else getNamespaceVersion(package)[[1]]
  }

  repeat {
    request <- receive()
    reply <- perform(request)
    while (sink.number() > sinks) sink()
    flush(stdout())
    times <- unclass(proc.time())
    seconds <- c(sum(times[1:2]), sum(times[4:5], na.rm = TRUE))
    send(c(reply, suppressWarnings(news()), list(seconds = seconds, scratch = tempdir())))
  }
})
