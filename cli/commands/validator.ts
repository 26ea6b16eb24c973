import { join, resolve } from "node:path";
import { systemClock } from "../../chain/time.js";
import { CacheIndex } from "../../local-validator/cache-index.js";
import { NodeClient } from "../../local-validator/node-client.js";
import { Validator } from "../../local-validator/validator.js";
import { startActing } from "../acting-service.js";
import { Exit, type ExitStatus, untilInterrupted, UsageError } from "../exit.js";
import { readMembersFile } from "../members-file.js";
import { createLog } from "../output.js";
import { Lifetime, serveApi } from "../service.js";
import { dataFolderOf, readSettings, readToken } from "../settings.js";

export async function runValidator({ config }: { config: string }): Promise<ExitStatus> {
  const settings = await readSettings(config);
  const { folder, validator: source } = settings;
  if (!source) {
    const example = '{ node: "ws://127.0.0.1:8179", members: ./members.json }';
    throw new UsageError(`${config}: validator: name the node to follow, such as ${example}`);
  }
  if (settings.nodes.some(({ router, enforce }) => router !== undefined || !enforce)) {
    const cure = 'here each of "nodes" has only "as", "name" and "enforce"';
    throw new UsageError(`${config}: a lone validator signs nothing, so ${cure}`);
  }
  if (settings.risLive) throw new UsageError(`${config}: risLive: only rsct run can follow it`);
  const { initial } = await readMembersFile(resolve(folder, source.members));
  const token = source.token === undefined ? null : await readToken(resolve(folder, source.token));
  const [validator, clock, log] = [
    new Validator(initial, settings.tracing),
    systemClock(),
    createLog(),
  ];

  await Lifetime.run(untilInterrupted(), async (life) => {
    // Its own, as the settings of its node may lie in the same folder.
    const own = join(dataFolderOf(settings), "validator");
    const acting = await startActing(life, settings, { validator, folder: own, clock, log });
    const client = new NodeClient(validator, { url: new URL(source.node), token, clock, log });
    life.atEnd(() => client.close());
    await serveApi(life, settings, {
      validator,
      clock,
      log,
      acting,
      tokens: new CacheIndex(validator, client.batch),
      batches: client.batch,
      ledger: () => ({
        engine: client.engine,
        height: validator.position.height,
        tokens: validator.counts.tokens,
      }),
      nodes: () => [],
      node: null,
    });
  });
  return Exit.done;
}
