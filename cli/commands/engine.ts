import type { BftEngine } from "../../chain/consortium/genesis.js";
import {
  engineFolder,
  installEngine,
  missingEngine,
  VERSIONS,
} from "../../deploy/engines/install.js";
import { Exit, type ExitStatus, untilInterrupted } from "../exit.js";
import { note, print, printJson } from "../output.js";

export async function install(
  engine: BftEngine,
  { json }: { json?: boolean },
): Promise<ExitStatus> {
  const [version, folder] = [VERSIONS[engine], engineFolder(engine)];
  if (missingEngine(engine) !== null)
    note(`Building ${engine} ${version}. This takes a few minutes.`);
  if (engine === "bigchaindb")
    note("BigchainDB is no longer maintained. Use cometbft in production.");
  const isNew = await installEngine(engine, untilInterrupted());
  if (json) printJson({ engine, version, folder, installed: isNew });
  else print(`${engine} ${version} is ${isNew ? "now" : "already"} in ${folder}.`);
  return Exit.done;
}
