"""The compiled back end: schedule a record, emit it as LLVM's intermediate code, compile that, and run it."""
