"""The compiled back end, which schedules an expression graph, emits it as LLVM IR, compiles it and runs it."""
