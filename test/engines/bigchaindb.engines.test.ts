import { describe, expect, it } from "vitest";
import { missingEngine } from "../../deploy/engines/install.js";
import { A, B, C, change, D, PREFIX } from "../support/consortium.js";
import {
  allCommit,
  applicant,
  expectOneLedger,
  load,
  localNetwork,
  now,
  PATIENCE,
  startAll,
  totalOf,
} from "../support/members.js";
import { eventually, runNodes, scratch, skipsFor } from "../support/programs.js";

const urlIn = (server) =>
  eventually(() => /BigchainDB's API is on (\S+)/.exec(server.stderr)[1], PATIENCE);

describe.skipIf(skipsFor(missingEngine("bigchaindb")))("on BigchainDB", () => {
  it("the stack survives a stop before its first block, and kill -9 of each program and of the node", async () => {
    const members = await localNetwork([A, B], "bigchaindb");
    const [a] = members;
    await a.start();
    await urlIn(a.api);
    await a.api.stop();
    await startAll(members);
    const writers = members.map((member) => load(member));
    const grows = async () => {
      await a.isStale(false);
      const { tokens } = await a.status();
      await eventually(
        async () => expect((await a.status()).tokens).toBeGreaterThan(tokens),
        PATIENCE,
      );
    };
    for (const program of [0, 1, 2]) {
      await grows();
      process.kill((await a.status()).engine.processes[program], "SIGKILL");
      await a.isStale(true);
    }
    await grows();
    await a.api.stop("SIGKILL").then(a.start);
    await grows();
    const total = await totalOf(writers);
    await allCommit(members, total);
    await expectOneLedger(members, total);
  });

  it("a member that is admitted later follows with a stack of its own, and its tokens commit", async () => {
    const members = await localNetwork([A], "bigchaindb");
    const b = await applicant(members, B, "bigchaindb");
    await startAll(members);
    await members[0].send(change(1, null, [A, D], "+"));
    expect(await members[0].cli("admit", b.file("join.json"))).toBe("AS65002 is a member.\n");
    await b.start();
    await b.send(change(2, null, [B, A, D], "+"));
    await allCommit([...members, b], 2);
    await b.isStale(false);
    await expectOneLedger([...members, b], 2);
  });

  it("members share a server that runs already with another network, vote, and catch up", async () => {
    const folder = scratch();
    const host = await runNodes(folder, { ledger: { engine: "bigchaindb" }, nodes: [{ as: A }] });
    const url = await urlIn(host);
    const members = await localNetwork([A, B, C, D], "bigchaindb");
    const [a, b, c, d] = members;
    for (const member of members)
      member.edit((settings) => (settings.ledger.url = `${url}/api/v1/`));
    await startAll([a, b, c]);
    await host.post("/api/v1/changes", [change(1, null, [A, B], "+")]);
    await a.send(change(now(), [A, 64_999], null, "link-down"));
    await allCommit([a, b, c], 1);
    expect((await b.judge(PREFIX, [A, 64_999])).verdict).toBe("failed-link");
    expect([(await b.status()).engine.processes, (await host.get("/status")).tokens]).toEqual([
      [],
      1,
    ]);

    // The batch is there for any BigchainDB client to see, as the asset of a CREATE.
    const { network } = await a.status();
    const [asset] = await (await fetch(`${url}/api/v1/assets?search=${network}`)).json();
    expect(await (await fetch(`${url}/api/v1/transactions/${asset.id}`)).json()).toMatchObject({
      operation: "CREATE",
    });

    expect(await a.cli("rotate")).toMatch("now signs with key");
    for (const voter of [a, b, c]) await voter.cli("remove", String(D));
    await d.start();
    await Promise.all([a.send(change(2, null, [A, B], "+")), d.send(change(2, null, [D, B], "+"))]);
    await eventually(
      async () =>
        expect(await d.status()).toMatchObject({ tokens: 2, engine: { outbox: { tokens: 1 } } }),
      PATIENCE,
    );
    await eventually(() => expect(d.api.stderr).toMatch("AS65000 is not a member"));
    await allCommit([a, b, c], 2);
    await host.stop();
    await a.isStale(true);
    await expectOneLedger(members, 2);

    // Another server, with as many blocks, is not taken for the same.
    const other = await runNodes(scratch(), {
      ledger: { engine: "bigchaindb" },
      nodes: [{ as: A }],
    });
    const otherUrl = await urlIn(other);
    a.edit((settings) => (settings.ledger.url = otherUrl));
    await a.start();
    await eventually(() =>
      expect(a.api.stderr).toMatch(/it lacks block \d+, which we have read before/),
    );
    const filler = load({ as: A, api: other }, 1);
    await eventually(
      () => expect(a.api.stderr).toMatch("is not the one that we have read before"),
      PATIENCE,
    );
    await filler.end();
    expect((await a.status()).validator.stale).toBe(true);
  });
});
