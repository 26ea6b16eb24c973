import { expect, it, onTestFinished } from "vitest";
import { BatchSigner } from "../../chain/batch.js";
import { openDataFolder } from "../../chain/data-folder.js";
import { auditLedger } from "../../chain/ledger/audit.js";
import { EmbeddedLedger } from "../../chain/ledger/embedded.js";
import { LedgerQueries } from "../../chain/ledger/queries.js";
import { bucketKey, rangeOf, SPANS } from "../../chain/ledger/store-keys.js";
import { RSCTgeneration } from "../../rsct-node/rsct-generation.js";
import { scratch } from "../support/programs.js";

const [TOKENS, PREFIXES] = [270_000, 50_000];
const prefixOf = (n) => `10.${(n % PREFIXES) >> 8}.${(n % PREFIXES) & 255}.0/24`;
const tokenAt = (n) =>
  RSCTgeneration(
    { as: 1, prefix: prefixOf(n), from: null, to: [1, 9], cause: "update", better: true },
    n,
  );

it("finds tokens on both sides of the end of a span, also after a restart", async () => {
  const { path } = scratch();
  const open = async () => {
    const data = await openDataFolder(path, [{ as: 1, name: "r" }]);
    onTestFinished(() => data.store.db.close());
    return { ...data, queries: new LedgerQueries(data.store, data.members) };
  };
  const expectFound = async ({ queries }) => {
    const wanted = [0, 262_143, 262_144, TOKENS - 1].map(tokenAt);
    for (const { key, ts } of wanted) expect((await queries.byKey(key)).TS).toBe(ts);
    expect(await queries.committed([...wanted, tokenAt(TOKENS)])).toEqual(
      new Set(wanted.map((t) => t.key)),
    );
    const first = await queries.page({ prefix: prefixOf(19_000), as: 1, limit: 4 });
    const rest = await queries.page({
      prefix: prefixOf(19_000),
      limit: 4,
      cursor: Number(first.next),
    });
    expect([...first.tokens, ...rest.tokens].map(({ TS }) => TS)).toEqual(
      [0, 1, 2, 3, 4, 5].map((i) => 19_000 + i * PREFIXES),
    );
  };

  const before = await open();
  const signer = new BatchSigner(before.members.network, before.identities[0].key);
  const ledger = new EmbeddedLedger(before.store, before.members);
  await ledger.submit(signer.sign(Array.from({ length: TOKENS }, (_, n) => tokenAt(n))));
  expect(await before.store.db.keys(rangeOf(SPANS)).all()).toHaveLength(1);
  await expectFound(before);
  await ledger.close();

  const after = await open();
  await expectFound(after);
  expect((await auditLedger(after.store, after.members)).tokens).toBe(TOKENS);
  await after.store.db.put(bucketKey(1, 5), new Uint8Array(6));
  await expect(auditLedger(after.store, after.members)).rejects.toThrow("indexes do not match");
});
