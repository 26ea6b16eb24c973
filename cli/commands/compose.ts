import { chmodSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { within } from "../../chain/schema.js";
import { type Micros, SECOND } from "../../chain/time.js";
import { composeProject } from "../../deploy/compose/project.js";
import { packageFile } from "../../deploy/programs.js";
import { asUsage, Exit, type ExitStatus, UsageError } from "../exit.js";
import { print, printJson } from "../output.js";
import { loadScenario } from "../scenario-source.js";
import { DEFAULT_PORT } from "../settings.js";

export interface ComposeOptions {
  readonly out: string;
  readonly mrai?: Micros;
  readonly basePort?: number;
  readonly json?: boolean;
}

export async function compose(name: string, options: ComposeOptions): Promise<ExitStatus> {
  const { out, basePort = DEFAULT_PORT, json } = options;
  // At MRAI 0 a wheel would fill the disk for as long as the project runs.
  const scenario = await loadScenario(name, options, SECOND);
  if (existsSync(out) && readdirSync(out).length > 0) {
    throw new UsageError(`${out} is not empty; name another folder, or delete that one`);
  }
  const files = asUsage(() =>
    within(name, () =>
      composeProject(scenario, {
        context: relative(resolve(out), packageFile(".")),
        basePort,
      }),
    ),
  );
  for (const [path, text] of files) {
    mkdirSync(dirname(join(out, path)), { recursive: true });
    writeFileSync(join(out, path), text);
    // The containers read these as another user, whatever our umask is.
    chmodSync(join(out, path), 0o644);
    if (path.includes("/")) chmodSync(dirname(join(out, path)), 0o755);
  }
  if (json) printJson({ folder: out, files: [...files.keys()] });
  else print(`Wrote the project. In ${out}, run: docker compose up --build`);
  return Exit.done;
}
