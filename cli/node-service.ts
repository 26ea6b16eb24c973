import { join, resolve } from "node:path";
import { messageOf } from "../bgp/bytes.js";
import { openDataFolder } from "../chain/data-folder.js";
import { nodeIdOf } from "../chain/keys.js";
import { LedgerQueries } from "../chain/ledger/queries.js";
import type { Log } from "../chain/log.js";
import { type Micros, systemClock } from "../chain/time.js";
import { LocalFollower } from "../local-validator/local-follower.js";
import { Validator } from "../local-validator/validator.js";
import { streamLedger } from "../rsct-node/ledger-stream.js";
import { LogIntake } from "../rsct-node/log-intake.js";
import { NodeGroup } from "../rsct-node/node-group.js";
import { Publisher, restoreNodes } from "../rsct-node/publisher.js";
import { RouterFeeds } from "../rsct-node/router-feeds.js";
import { formatEndpoint, listen } from "./endpoint.js";
import { type Lifetime, serveApi } from "./service.js";
import type { Settings } from "./settings.js";

const TICK_MS = 20;

export interface NodeService {
  readonly url: string;
  readonly group: NodeGroup;
  readonly clock: () => Micros;
  /** Commits what the nodes have ready. */
  readonly publish: () => void;
}

/** Wires the ledger, the nodes with their listeners, a validator and the API together. */
export async function startNodes(
  life: Lifetime,
  settings: Settings,
  log: Log,
): Promise<NodeService> {
  const clock = systemClock();
  const data = resolve(settings.folder, settings.data);
  const { members, ledger, identities } = await openDataFolder(data, settings.nodes);
  const { store } = ledger;
  life.atEnd(() => ledger.close());

  for (const { as, key } of members.members) {
    const ours = identities.filter((identity) => identity.as === as);
    if (ours.length === 0 || ours.some((identity) => identity.key.publicKey === key)) continue;
    log.warn(
      `AS${as} gets no failed-link verdicts, as no node here has its key ${key}; ` +
        `if a file in ${join(data, "keys")} was lost or a node renamed, restore it`,
    );
  }

  const group = new NodeGroup(members, identities, (signer) => store.lastNumberOf(signer));
  await restoreNodes(group, store);
  const validator = new Validator(members, settings.tracing);
  const follower = new LocalFollower(validator, store, { clock, log, onError: life.fail });
  life.atEnd(() => follower.close());

  const publisher = new Publisher(group, ledger, (error) =>
    life.fail(new Error(`cannot write to the ledger in ${data}: ${messageOf(error)}`)),
  );
  life.atEnd(() => publisher.publish());
  const feeds = new Map<string, RouterFeeds>();
  const publish = (): void => {
    if (group.backlog > 0) void publisher.publish();
    for (const each of feeds.values()) each.throttle(publisher.isBehind);
  };
  for (const { key, name, as, router, aliases, feedLag: lag, ...listeners } of identities) {
    const node = group.nodes.find(({ signer }) => signer.key === key);
    if (!node || router === undefined) continue;
    const each = new RouterFeeds(node, { router, aliases, lag, clock, log, onInput: publish });
    feeds.set(name, each);
    life.atEnd(() => each.close());
    for (const protocol of ["bgp", "bmp"] as const) {
      const endpoint = listeners[protocol]?.listen;
      const purpose = `AS${as}'s ${protocol.toUpperCase()} feed`;
      const bound = endpoint && (await listen(each.serverFor(protocol), endpoint, purpose));
      if (bound) log.info(`listening on ${formatEndpoint(bound)} for ${purpose}`);
    }
  }
  life.every(TICK_MS, () => {
    for (const { view } of feeds.values()) view.advance(clock());
    publish();
  });

  const tokens = new LedgerQueries(store, members);
  const intake = new LogIntake(group, publisher, tokens);
  const url = await serveApi(life, settings, {
    validator,
    clock,
    log,
    tokens,
    batches: store.batch,
    ledger: () => ({ engine: ledger.engine, height: store.head.height, tokens: store.head.tokens }),
    nodes: () =>
      identities.map(({ as, name, key }) => ({
        as,
        name,
        id: nodeIdOf(key.publicKey),
        feeds: feeds.get(name)?.status ?? null,
      })),
    node: {
      streamLedger: (socket, query) => streamLedger(socket, query, ledger),
      // Waiting for the validator lets the caller's next request see the effect of this one.
      storeChanges: (items) =>
        intake.store(intake.parse(items, clock())).finally(() => follower.caughtUp()),
    },
  });
  return { url, group, clock, publish };
}
