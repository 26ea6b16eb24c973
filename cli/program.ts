import { readFileSync } from "node:fs";
import { Command, CommanderError, Option } from "commander";
import { BFT_ENGINES } from "../chain/consortium/genesis.js";
import { BUILT_IN } from "../simulator/built-in.js";
import { addCommand, JSON_HELP, span, wholeNumber } from "./arguments.js";
import type { ComposeOptions } from "./commands/compose.js";
import type { LabOptions } from "./commands/lab.js";
import type { SimulateOptions } from "./commands/simulate.js";
import type { TraceOptions } from "./commands/trace.js";
import type { VerifyOptions } from "./commands/verify.js";
import { defineConsortium } from "./consortium-program.js";
import { Exit, type ExitStatus, UsageError } from "./exit.js";
import { note } from "./output.js";
import { describeError } from "./system-errors.js";

const DURATION_HELP = "how long to run, such as 90 or 10min";
const SCENARIOS = Object.entries(BUILT_IN).map(([name, what]) => `  ${name.padEnd(17)}${what}`);

/** Commands are loaded when they run, so that `rsct verify` does not load a web server. */
function define(program: Command, finish: (status: ExitStatus) => void): void {
  const command = (name: string, summary: string, example: string): Command =>
    addCommand(program, name, summary, example);
  const withScenario = (base: Command, defaultMrai: string): Command =>
    base
      .argument("<scenario>", "a built-in scenario or a YAML file")
      .option(
        "--mrai <time>",
        `the least time between announcements (default: ${defaultMrai})`,
        span,
      )
      .option("--json", JSON_HELP)
      .addHelpText("after", `\nBuilt-in scenarios:\n${SCENARIOS.join("\n")}`);

  command("demo", "run a simulated network with a wheel and a failing link", "demo --port 8200")
    .option("--port <n>", "the API's port on 127.0.0.1 (default: 8179)", wholeNumber(0xffff))
    .action(async (options: { port?: number }) =>
      finish(await (await import("./commands/demo.js")).demo(options)),
    );
  command("run", "run nodes, the ledger, a validator and the API", "run --config rsct.yaml")
    .requiredOption("--config <file>", "the settings")
    .action(async (options: { config: string }) =>
      finish(await (await import("./commands/run.js")).run(options)),
    );
  command(
    "validator",
    "run a validator alone, following a node",
    "validator --config validator.yaml",
  )
    .requiredOption("--config <file>", "the settings")
    .action(async (options: { config: string }) =>
      finish(await (await import("./commands/validator.js")).runValidator(options)),
    );
  command("trace", "find the causes in change logs", "trace changes.jsonl")
    .argument("<file...>", "change logs, or - for standard input")
    .option("--json", JSON_HELP)
    .option("--data <dir>", "also sign the tokens and store them in this data folder")
    .action(async (files: string[], options: TraceOptions) =>
      finish(await (await import("./commands/trace.js")).trace(files, options)),
    );
  command(
    "verify",
    "check evidence or a data folder, offline",
    "verify evidence.json --members members.json",
  )
    .argument("<file-or-dir>", "an evidence file, the proof of a conflict, or a data folder")
    .option("--members <file>", "a member list that you trust; a genesis has only the first keys")
    .option("--json", JSON_HELP)
    .action(async (path: string, options: VerifyOptions) =>
      finish(await (await import("./commands/verify.js")).verify(path, options)),
    );
  withScenario(
    command("simulate", "run a scenario in virtual time", "simulate clique-8 --log changes.jsonl"),
    "30 s",
  )
    .option("--duration <time>", DURATION_HELP, span)
    .option("--seed <n>", "the same seed gives the same run", wholeNumber(0xffff_ffff), 1)
    .option("--log <file>", "write the members' changes as a change log")
    .action(async (name: string, options: SimulateOptions) =>
      finish(await (await import("./commands/simulate.js")).runSimulation(name, options)),
    );
  withScenario(
    command("lab", "run a scenario on FRR routers; needs Linux and root", "lab bad-gadget"),
    "0",
  )
    .option("--duration <time>", DURATION_HELP, span)
    .addOption(
      new Option("--engine <name>", "run each AS as a member of a consortium")
        .choices(BFT_ENGINES)
        .conflicts("data"),
    )
    .option("--port <n>", "serve the API on this port of 127.0.0.1 meanwhile", wholeNumber(0xffff))
    .option("--data <dir>", "keep the ledger in this data folder")
    .action(async (name: string, options: LabOptions) =>
      finish(await (await import("./commands/lab.js")).runLab(name, options)),
    );
  withScenario(
    command(
      "compose",
      "turn a scenario into a Docker Compose project",
      "compose figure-4 --out figure-4",
    ),
    "1 s",
  )
    .requiredOption("--out <dir>", "where to write it")
    .option(
      "--base-port <n>",
      "member i's API is on this + 10i (default: 8179)",
      wholeNumber(0xffff),
    )
    .action(async (name: string, options: ComposeOptions) =>
      finish(await (await import("./commands/compose.js")).compose(name, options)),
    );
  defineConsortium(program, finish);
}

export async function runProgram(argv: readonly string[]): Promise<ExitStatus> {
  const manifest = readFileSync(new URL("../../package.json", import.meta.url), "utf8");
  const program = new Command("rsct")
    .description("Find out why BGP is unstable: a failed link, or policies that chase each other.")
    .version((JSON.parse(manifest) as { version: string }).version)
    .addHelpText(
      "after",
      "\nExit status: 0 done, 1 failed, 2 wrong usage or settings, 3 damaged input.",
    )
    .showHelpAfterError("Add --help for the options.")
    .exitOverride();
  let status: ExitStatus = Exit.done;
  define(program, (result) => (status = result));
  try {
    await program.parseAsync(argv);
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.done : Exit.usage;
    note(`rsct: ${describeError(error)}`);
    return error instanceof UsageError ? Exit.usage : Exit.failed;
  }
}
