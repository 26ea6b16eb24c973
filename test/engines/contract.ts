// What every engine must do. The ledgers run in this process, and the engines beside it.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, it } from "vitest";
// From the build, as the threads that these start cannot load TypeScript.
import { BatchSigner, MAX_BATCH_BYTES } from "../../dist/chain/batch.js";
import { atGenesis } from "../../dist/chain/consortium/consortium.js";
import { assembleGenesis } from "../../dist/chain/consortium/genesis.js";
import { ownJoin } from "../../dist/chain/consortium/own-join.js";
import { openDataFolder } from "../../dist/chain/data-folder.js";
import { Keyring } from "../../dist/chain/keyring.js";
import { throwawayKey } from "../../dist/chain/keys.js";
import { auditLedger } from "../../dist/chain/ledger/audit.js";
import { checkConflict, proveConflict } from "../../dist/chain/ledger/conflict-proof.js";
import { systemClock } from "../../dist/chain/time.js";
import { startLedger } from "../../dist/cli/ledger-service.js";
import { Lifetime } from "../../dist/cli/service.js";
import { settingsSchema } from "../../dist/cli/settings.js";
import { RSCTgeneration } from "../../rsct-node/rsct-generation.js";
import { token, transaction } from "../support/founders.js";
import { eventually, freePortBlock } from "../support/programs.js";

const PATIENCE = 90_000;
/** Each test signs with keys of its own. */
const NAMES = Array.from({ length: 10 }, (_, i) => `r${i}`);
const clock = systemClock();

function memberIn(folder, as, ledger) {
  const nodes = NAMES.map((name) => ({ as, name }));
  const settings = { ...settingsSchema.parse({ data: `as${as}`, ledger, nodes }), folder };
  const member = { as, path: join(folder, `as${as}`), unused: [...NAMES], warnings: [] };
  const log = { info: () => {}, warn: (message) => member.warnings.push(message) };
  member.open = (genesis) =>
    new Promise((opened, failed) => {
      const stop = new AbortController();
      const done = Lifetime.run(stop.signal, async (life) => {
        const data = await openDataFolder(member.path, nodes, { engine: ledger.engine, genesis });
        opened(
          Object.assign(member, data, await startLedger(data, { life, settings, clock, log })),
        );
      });
      done.catch(failed);
      member.close = () => (stop.abort(), done);
    });
  member.newSigner = () =>
    new BatchSigner(member.store.network, member.keyring.key(member.unused.pop()));
  return member;
}

/** Declares the tests. Gives the members, and a wait until all have that many more tokens. */
export function ledgerContract(engine, size) {
  const members = [];
  let folder, genesis;
  let tokens = 0;
  const level = () =>
    eventually(() => {
      for (const { ledger, warnings } of members) {
        expect(clock() - (ledger.levelAt(clock()) ?? 0), warnings.join("\n")).toBeLessThan(5e6);
      }
    }, PATIENCE);
  const allHave = async (more) => {
    tokens += more;
    await eventually(() => {
      expect(members[0].store.head.tokens).toBe(tokens);
      for (const { store } of members) expect(store.head).toEqual(members[0].store.head);
    }, PATIENCE);
  };

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "rsct-test-"));
    const port = await freePortBlock(size);
    const joins = [];
    for (let as = 1; as <= size; as++) {
      const address = `127.0.0.1:${port + as - 1}`;
      members.push(
        memberIn(
          folder,
          as,
          engine === "embedded" ? { engine } : { engine, genesis: "-", address },
        ),
      );
      joins.push(ownJoin(new Keyring(members.at(-1).path), { as, address, names: NAMES }));
    }
    genesis = engine === "embedded" ? null : assembleGenesis(engine, joins);
    await Promise.all(members.map((member) => member.open(genesis)));
    await level();
  }, 2 * PATIENCE);

  afterAll(async () => {
    await Promise.all(members.map((member) => member.close?.()));
    rmSync(folder, { recursive: true, force: true });
  });

  it("gives all the same blocks, with each signer's batches in their order", async () => {
    const sent = members.flatMap(({ as, ledger, newSigner }) => {
      const signer = newSigner();
      return [1, 2, 3, 4, 5].map((n) =>
        ledger.submit(signer.sign([token(as, n), token(as, 100 + n)])),
      );
    });
    await Promise.all(sent);
    await allHave(10 * size);
    for (const { store, roster } of members) await auditLedger(store, atGenesis(roster));
  });

  it("takes a batch once, however often and by whomever it is sent", async () => {
    const batches = members[0].newSigner().sign([token(1, 10)]);
    await Promise.all([...members, members[0]].map(({ ledger }) => ledger.submit(batches)));
    await members.at(-1).ledger.submit(batches);
    await allHave(1);
  });

  it("never commits a batch before the one that precedes it", async () => {
    const [{ ledger, store }, signer] = [members[0], members[0].newSigner()];
    const [first, second] = [20, 21].map((n) => signer.sign([token(1, n)]));
    const early = ledger
      .submit(second)
      .catch(({ reason }) => expect(reason).toBe("out-of-sequence"));
    await sleep(size === 1 ? 0 : 1500);
    expect(store.lastNumberOf(signer.key.publicKey)).toBe(0);
    await ledger.submit(first);
    await Promise.all([early, ledger.submit(second)]);
    await allHave(2);
  });

  it("refuses a stranger, a token of another AS and another network, and goes on", async () => {
    const [{ ledger, store }, signer] = [members[0], members[0].newSigner()];
    const refusalOf = (network, key, as) =>
      ledger
        .submit(new BatchSigner(network, key).sign([token(as, 30)]))
        .catch(({ reason }) => reason);
    expect(await refusalOf(store.network, throwawayKey("stranger"), 1)).toBe("unknown-signer");
    expect(await refusalOf(store.network, signer.key, 2)).toBe("wrong-as");
    expect(await refusalOf("ab".repeat(32), signer.key, 1)).toBe("other-network");
    await ledger.submit(signer.sign([token(1, 30)]));
    await allHave(1);
  });

  it("keeps a second batch with one number as proof on every member", async () => {
    const [{ ledger, store }, signer] = [members[0], members[0].newSigner()];
    await ledger.submit(signer.sign([token(1, 40)]));
    const rival = new BatchSigner(store.network, signer.key).sign([token(1, 41)]);
    await expect(ledger.submit(rival)).rejects.toMatchObject({ reason: "conflict" });
    // An honest member does not pass it on, but a faulty one gives it to its engine.
    await ledger.broadcast?.(transaction(rival));
    await eventually(() => expect(store.conflicts).toHaveLength(1), PATIENCE);
    await allHave(1);
    for (const member of members) {
      const proof = await proveConflict(member.store.conflicts[0], member);
      expect(checkConflict(proof, member.members).member).toMatchObject({
        as: 1,
        key: signer.key.publicKey,
      });
    }
  });

  it("carries a batch of the largest size", async () => {
    const to = [1, ...Array.from({ length: 200 }, (_, i) => 4_200_000_000 + i)];
    const long = Array.from({ length: 600 }, (_, n) =>
      RSCTgeneration(
        { as: 1, prefix: "10.0.0.0/8", from: null, to, cause: "update", better: true },
        n,
      ),
    );
    const batches = members[0].newSigner().sign(long);
    expect(batches[0].bytes.length).toBeGreaterThan(MAX_BATCH_BYTES - 1100);
    await members[0].ledger.submit(batches);
    await allHave(600);
  });

  it("makes no block while it is idle, and still knows that it is level", async () => {
    const heights = () =>
      members.map(({ store }) => [store.head.height, store.enginePosition?.height]);
    await sleep(size === 1 ? 0 : 2000);
    const before = heights();
    await sleep(size === 1 ? 100 : 6000);
    expect(heights()).toEqual(before);
    for (const { ledger } of members) expect(clock() - ledger.levelAt(clock())).toBeLessThan(5e6);
  });

  it("keeps its blocks over a stop, and fetches what it missed", async () => {
    const [away, others] = [members.at(-1), members.slice(0, -1)];
    await away.close();
    for (const { as, ledger, newSigner } of others)
      await ledger.submit(newSigner().sign([token(as, 50)]));
    await away.open(genesis);
    await level();
    await away.ledger.submit(away.newSigner().sign([token(away.as, 50)]));
    await allHave(size);
    await auditLedger(away.store, atGenesis(away.roster));
  });

  return { members, allHave };
}
