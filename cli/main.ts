#!/usr/bin/env node
import { errorCode } from "../chain/durable-file.js";
import { runProgram } from "./program.js";

for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    // A reader such as `head`, or a terminal, has gone. That must not keep us from cleaning up.
    if (errorCode(error) !== "EPIPE" && errorCode(error) !== "EIO") throw error;
  });
}

process.exitCode = await runProgram(process.argv);
