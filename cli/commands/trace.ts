import { openDataFolder } from "../../chain/data-folder.js";
import { EmbeddedLedger } from "../../chain/ledger/embedded.js";
import { LedgerQueries } from "../../chain/ledger/queries.js";
import { systemClock } from "../../chain/time.js";
import { LocalFollower } from "../../local-validator/local-follower.js";
import { counted } from "../../local-validator/narrate.js";
import { DEFAULT_TRACE_SETTINGS } from "../../local-validator/trace-settings.js";
import { Validator } from "../../local-validator/validator.js";
import { inOrder } from "../../rsct-node/log-order.js";
import { LogIntake } from "../../rsct-node/log-intake.js";
import { NodeGroup } from "../../rsct-node/node-group.js";
import { Publisher, restoreNodes } from "../../rsct-node/publisher.js";
import type { RouteChange } from "../../rsct-node/route-change.js";
import { ChangeLogReader } from "../change-log-files.js";
import { Exit, type ExitStatus } from "../exit.js";
import { describeFindings } from "../findings.js";
import { createLog, note, print, printJson } from "../output.js";

const CHANGES_PER_BLOCK = 20_000;
const MAX_REPORTED_DAMAGE = 20;
const SETTINGS = { ...DEFAULT_TRACE_SETTINGS, maxIncidents: 500_000 };

export interface TraceOptions {
  readonly json?: boolean;
  readonly data?: string;
}

function* inBlocks(changes: readonly RouteChange[]): Generator<RouteChange[]> {
  for (let i = 0; i < changes.length; i += CHANGES_PER_BLOCK) {
    yield changes.slice(i, i + CHANGES_PER_BLOCK);
  }
}

function traceInMemory(changes: readonly RouteChange[], ases: readonly number[]): Validator {
  const group = NodeGroup.throwaway(ases);
  const validator = new Validator(group.members, SETTINGS);
  for (const block of inBlocks(changes)) {
    group.recordLog(block);
    validator.acceptBatches(group.sign().map(({ bytes }) => bytes));
    validator.tracer.wheels.advance(block.at(-1)?.time ?? 0);
  }
  return validator;
}

/** The findings are those of the whole folder, as `rsct run` would serve them. */
async function traceInto(
  folder: string,
  changes: readonly RouteChange[],
  ases: readonly number[],
): Promise<Validator> {
  const wanted = ases.map((as) => ({ as, name: `as${as}` }));
  const { members, store, identities } = await openDataFolder(folder, wanted);
  const ledger = new EmbeddedLedger(store, members);
  const validator = new Validator(members, SETTINGS);
  const follower = new LocalFollower(validator, ledger, { clock: systemClock(), log: createLog() });
  try {
    const group = new NodeGroup(members, identities, store.lastNumberOf);
    await restoreNodes(group, store);
    const intake = new LogIntake(
      group,
      new Publisher(group, ledger),
      new LedgerQueries(store, members).committed,
    );
    for (const block of inBlocks(changes)) await intake.store(block);
    await follower.caughtUp();
    return validator;
  } finally {
    await follower.close();
    await ledger.close();
  }
}

export async function trace(
  files: readonly string[],
  { json, data }: TraceOptions,
): Promise<ExitStatus> {
  let damaged = 0;
  const reader = new ChangeLogReader((message) => {
    if (++damaged <= MAX_REPORTED_DAMAGE) note(message);
  });
  for (const file of files) await reader.read(file);
  if (damaged > MAX_REPORTED_DAMAGE) note(`... and ${damaged - MAX_REPORTED_DAMAGE} more`);
  if (damaged > 0 && reader.changes.length === 0) {
    throw new Error("no change could be read; expected a change log, with one JSON object a line");
  }

  const changes = inOrder(reader.changes);
  const ases = [...new Set(changes.map(({ as }) => as))].sort((a, b) => a - b);
  const validator =
    data === undefined ? traceInMemory(changes, ases) : await traceInto(data, changes, ases);
  // What is still going on when the log ends is open, however old the log is.
  const incidents = validator.incidents.list(changes.at(-1)?.time ?? 0).incidents.reverse();
  if (validator.incidents.dropped > 0)
    note(`Only the last ${incidents.length} incidents are kept.`);
  const announcements = reader.changes.filter(({ to }) => to !== null).length;
  const read = {
    announcements,
    withdrawals: reader.changes.length - announcements,
    tableEntries: 0,
  };
  if (json) {
    printJson({ read, tokens: validator.counts.tokens, incidents });
  } else {
    const skipped = damaged > 0 ? `, and skipped ${counted(damaged, "damaged line")}` : "";
    const stored =
      data === undefined ? "" : ` ${data} now holds ${counted(validator.counts.tokens, "token")}.`;
    const size = `${counted(changes.length, "path change")} at ${counted(ases.length, "AS", "ASes")}`;
    print(
      `Read ${size}${skipped}.${stored} ${describeFindings(incidents, validator.tracer.endings)}`,
    );
  }
  return damaged > 0 ? Exit.damaged : Exit.done;
}
