// A consortium in memory, with keys that anyone can derive.
import { onTestFinished } from "vitest";
import { BatchSigner } from "../../chain/batch.js";
import { Consortium } from "../../chain/consortium/consortium.js";
import { assembleGenesis } from "../../chain/consortium/genesis.js";
import { heldKey, signJoin } from "../../chain/consortium/join.js";
import { readMotion, signMotion } from "../../chain/consortium/motion.js";
import { openDataFolder } from "../../chain/data-folder.js";
import { throwawayKey } from "../../chain/keys.js";
import { ReplicatedLedger } from "../../chain/ledger/replicated.js";
import { encodeTransaction } from "../../chain/ledger/transaction.js";
import { parseChange } from "../../rsct-node/change-log.js";
import { RSCTgeneration } from "../../rsct-node/rsct-generation.js";
import { at, change, PREFIX } from "./consortium.js";
import { scratch } from "./programs.js";

export const keyOf = (as, what) => throwawayKey(`${what} of ${as}`);

/** Each of `keys` names the key to use in that place, if not the usual one. */
export function joinOf(
  as,
  { admin = "admin", engine = "engine", peer = "peer", nodes = { r: "node" } } = {},
) {
  const content = {
    as,
    address: `as${as}.example.net:26656`,
    engine: heldKey(keyOf(as, engine), as, "engine"),
    peer: heldKey(keyOf(as, peer), as, "peer"),
    nodes: Object.entries(nodes).map(([name, key]) => ({
      name,
      ...heldKey(keyOf(as, key), as, "node"),
    })),
  };
  return signJoin(content, keyOf(as, admin));
}

export const token = (as, n, prefix = PREFIX) =>
  RSCTgeneration(parseChange(change(n, null, [as, 9], "+", prefix)), at(n));

export function founded(size, engine = "cometbft") {
  const genesis = assembleGenesis(
    engine,
    Array.from({ length: size }, (_, i) => joinOf(i + 1)),
  );
  const consortium = new Consortium(genesis);
  const { network } = consortium.members;
  const motion = (by, action, { admin = "admin", number = consortium.lastMotionOf(by) + 1 } = {}) =>
    signMotion({ network, by, number, action }, keyOf(by, admin));
  return {
    genesis,
    consortium,
    network,
    motion,
    move: (by, action, options) =>
      consortium.apply(readMotion(motion(by, action, options)), () => 7),
    signer: (as, what = "node", last = 0) => new BatchSigner(network, keyOf(as, what), last),
    ases: () => consortium.seats.map(({ as }) => as),
  };
}

/** One member's rules and store. The test hands it blocks, as a proposer of any kind could. */
export async function reader(genesis, path = scratch().path) {
  const { store, roster } = await openDataFolder(path, [], { engine: genesis.engine, genesis });
  const warnings = [];
  const log = { info: () => {}, warn: (message) => warnings.push(message) };
  const ledger = new ReplicatedLedger(genesis.engine, { store, roster, clock: () => at(0), log });
  onTestFinished(() => store.db.status === "open" && ledger.close());
  const block = async (...transactions) => {
    const decision = await ledger.decide(transactions);
    await ledger.commit(decision, ledger.engineHeight + 1);
    return decision.refusals.map((refused) => refused?.reason ?? null);
  };
  return { path, store, roster, ledger, warnings, block };
}

export const transaction = (...entries) =>
  encodeTransaction(entries.flat().map((e) => e.bytes ?? e));

/** What no ledger may take, with the reason. `signer` is a member's, of AS `as`, and unused. */
export function badTransactions({ network, key, as }) {
  const signed = (made, tokens) => transaction(made.sign(tokens));
  const good = () => signed(new BatchSigner(network, key), [token(as, 1)]);
  const altered = good();
  altered[altered.length - 1] ^= 1;
  return [
    ["unknown-signer", signed(new BatchSigner(network, throwawayKey("stranger")), [token(as, 1)])],
    ["wrong-as", signed(new BatchSigner(network, key), [token(as + 1, 1)])],
    ["other-network", signed(new BatchSigner("ab".repeat(32), key), [token(as, 1)])],
    ["bad-signature", altered],
    ["malformed", good().subarray(0, -3)],
    ["malformed", Buffer.from("name=value")],
    ["too-large", transaction(new Uint8Array(540_000))],
  ];
}
