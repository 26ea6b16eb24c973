import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { missingEngine, VERSIONS } from "../../deploy/engines/install.js";
import { dice } from "../simulator/random-networks.js";
import { A, B, C, change, D, figure4, PREFIX } from "../support/consortium.js";
import {
  allCommit,
  cable,
  expectOneLedger,
  load,
  localNetwork,
  now,
  PATIENCE,
  startAll,
  totalOf,
} from "../support/members.js";
import {
  background,
  eventually,
  RSCT,
  rsct,
  runNodes,
  scratch,
  serving,
  skipsFor,
} from "../support/programs.js";

const ASES = [A, B, C, D];
const grows = async (member) => {
  const { tokens } = await member.status();
  await eventually(
    async () => expect((await member.status()).tokens).toBeGreaterThan(tokens + 200),
    PATIENCE,
  );
};

describe.skipIf(skipsFor(missingEngine("cometbft")))("four members on CometBFT", () => {
  it("link each other's tokens by PT, and give one wheel the same id", async () => {
    const members = await localNetwork(ASES);
    await startAll(members);
    for (const line of figure4(13, { start: now() - 13 }))
      await members[ASES.indexOf(line.as)].send(line);
    await allCommit(members, 13);
    const tokens = (await members[3].api.get("/tokens")).tokens.sort((a, b) => a.TS - b.TS);
    expect(tokens.slice(0, 4).map(({ PT }) => PT)).toEqual([
      null,
      ...tokens.slice(0, 3).map(({ Key }) => Key),
    ]);
    const [first, ...others] = await Promise.all(members.map(({ api }) => api.get("/incidents")));
    expect(first.incidents).toMatchObject([{ kind: "dispute-wheel", persistent: true }]);
    for (const other of others) expect(other).toEqual(first);
  });

  it("give an early verdict from the mempool, also to a lone validator, and mark it", async () => {
    const members = await localNetwork(ASES);
    await startAll(members);
    const away = scratch();
    const validator = { node: members[1].api.url, members: members[1].file("genesis.json") };
    const settings = away.file("v.yaml", stringify({ http: { listen: "127.0.0.1:0" }, validator }));
    const lone = await serving(["validator", "--config", settings], away.file("api-token"));
    await lone.ready();
    const query = { as: B, prefix: PREFIX, candidates: [[A, 64_999]] };
    const answers = () =>
      Promise.all(
        [members[1].api, lone].map(async (api) => (await api.post("/api/v1/check", query)).body),
      );

    // With two engines frozen no block can be made, and for some seconds nobody knows.
    const frozen = await Promise.all(
      members.slice(2).map(async (m) => (await m.status()).engine.processes[0]),
    );
    for (const pid of frozen) process.kill(pid, "SIGSTOP");
    await members[0].send(change(now(), [A, 64_999], null, "link-down"));
    const early = { stale: false, candidates: [{ verdict: "failed-link", pending: true }] };
    const { incident } = await eventually(async () => {
      const both = await answers();
      expect(both).toMatchObject([early, early]);
      return both[0].candidates[0];
    });
    await members[1].send(change(now(), [B, A, 64_999], null, "-"));
    expect((await members[1].status()).tokens).toBe(0);
    const evidence = away.file(
      "e.json",
      JSON.stringify(await members[1].api.get(`/incidents/${incident}/evidence`)),
    );
    expect(rsct(["verify", evidence, "--members", validator.members]).status).toBe(0);

    const failedOpen = { stale: true, candidates: [{ verdict: "ok" }] };
    await eventually(async () => expect(await answers()).toMatchObject([failedOpen, failedOpen]));
    await eventually(() =>
      expect(members[1].api.stderr).toMatch("out of reach: AS65000 and AS65003"),
    );
    for (const pid of frozen) process.kill(pid, "SIGCONT");
    const final = {
      stale: false,
      candidates: [{ path: [A, 64_999], verdict: "failed-link", incident }],
    };
    await eventually(async () => expect(await answers()).toEqual([final, final]), PATIENCE);

    // B signed its token when it could have A's from the mempool alone.
    await allCommit(members, 2);
    const [cause, effect] = (await members[2].api.get("/tokens")).tokens.sort(
      (x, y) => x.TS - y.TS,
    );
    expect(effect.PT).toBe(cause.Key);
  });

  it("go on without one that is killed, which catches up; kill -9 under load loses and doubles nothing", async () => {
    const members = await localNetwork(ASES);
    await startAll(members);
    const writers = members.map((member) => load(member));
    await grows(members[3]);
    const [orphan] = (await members[3].status()).engine.processes;
    await members[3].api.stop("SIGKILL");
    await eventually(() => expect(() => process.kill(orphan, 0)).toThrow("ESRCH"));
    for (let i = 0; i < 3; i++) await grows(members[0]);
    await members[3].start();
    await members[3].isStale(false);

    const { below } = dice(1);
    for (let round = 0; round < 6; round++) {
      await sleep(below(700));
      // In the last rounds two go at once, which takes the quorum with them.
      const victims = round < 4 ? [members[round]] : members.slice(round - 4, round - 2);
      for (const victim of victims) {
        if (round % 2 === 0) await victim.api.stop("SIGKILL").then(victim.start);
        else process.kill((await victim.status()).engine.processes[0], "SIGKILL");
      }
      for (const victim of victims) await grows(victim);
    }
    const total = await totalOf(writers);
    await allCommit(members, total);
    await expectOneLedger(members, total);
  });

  it("queue on disk and say stale in a 2-2 partition, and commit all once and in order after it", async () => {
    const members = await localNetwork(ASES);
    const ids = rsct(["network", "show", members[0].file("genesis.json"), "--json"]).json().members;
    const cables = [];
    for (const [i, member] of members.entries()) {
      const peers = [];
      for (const other of i < 2 ? members.slice(2) : members.slice(0, 2)) {
        const [id, address] = ids.find(({ as }) => as === other.as).peer.split("@");
        cables.push(await cable(Number(address.split(":")[1])));
        peers.push(`${id}@127.0.0.1:${cables.at(-1).port}`);
      }
      member.edit((settings) => (settings.ledger.peers = peers));
    }
    await startAll(members);

    // An idle network must notice too, though no block is overdue.
    for (const each of cables) each.cut();
    for (const member of members) await member.isStale(true);
    for (const each of cables) each.mend();
    for (const member of members) await member.isStale(false);

    const writers = members.map((member) => load(member));
    await grows(members[0]);
    for (const each of cables) each.cut();
    for (const member of members) await member.isStale(true);
    const stalled = await members[0].status();
    await members[0].api.stop("SIGKILL").then(members[0].start);
    await eventually(async () => {
      const { tokens, engine, validator } = await members[0].status();
      expect([tokens, validator.stale]).toEqual([stalled.tokens, true]);
      expect(engine.outbox.tokens).toBeGreaterThan(stalled.engine.outbox.tokens + 200);
    });
    for (const each of cables) each.mend();
    for (const member of members) await member.isStale(false);

    const total = await totalOf(writers);
    await allCommit(members, total);
    for (const [i, { as }] of members.entries()) {
      const { tokens } = await members[3].api.get(`/tokens?as=${as}&prefix=10.7.0.0/16&limit=1000`);
      const requests = Array.from({ length: writers[i].acknowledged / 50 }, (_, n) => 64_000 + n);
      expect(tokens.map(({ NP }) => NP.hops[1])).toEqual(requests);
    }
    await expectOneLedger(members, total);
  });

  it("take back one that was restored from a backup, with no proof against it", async () => {
    const members = await localNetwork(ASES);
    const [restored] = members;
    const line = (n) => change(n, null, [A, 64_000 + n], "+");
    const [data, backup] = [restored.file("rsct-data"), restored.file("backup")];
    cpSync(data, backup, { recursive: true });
    await startAll(members);
    await restored.send(line(1), line(2), line(3));
    await allCommit(members, 3);
    await Promise.all(members.map(({ api }) => api.stop()));
    rmSync(data, { recursive: true });
    cpSync(backup, data, { recursive: true });

    // Alone, it cannot know that its numbers are taken, nor that it has sent three changes before.
    await restored.start();
    for (const n of [1, 2, 3, 4, 5]) await restored.send(line(n));
    await startAll(members.slice(1));
    await allCommit(members, 5);
    await restored.send(line(6));
    await allCommit(members, 6);
    await expectOneLedger(members, 6);
  });
});

describe.skipIf(skipsFor(missingEngine("cometbft")))("one process on CometBFT", () => {
  it("runs alone with no genesis, and keeps its folder from other engines", async () => {
    const folder = scratch();
    const settings = {
      data: `${"deep-".repeat(20)} földer`,
      ledger: { engine: "cometbft" },
      nodes: [{ as: A }, { as: B }],
    };
    const server = await runNodes(folder, settings);
    await server.post(
      "/api/v1/changes",
      figure4(3).filter(({ as }) => as !== C),
    );
    await eventually(async () => expect((await server.get("/status")).tokens).toBe(2));
    expect((await server.request("/metrics")).text).toMatch(/^rsct_outbox_tokens \d/m);
    expect(await server.stop()).toBe(0);
    const other = folder.file("other.yaml", stringify({ ...settings, ledger: {} }));
    expect(rsct(["run", "--config", other]).stderr).toMatch(
      "its ledger runs on cometbft, not embedded",
    );
  });

  it("does not load BigchainDB's driver", async () => {
    const [{ config }] = await localNetwork([A]);
    const running = background(["env", "NODE_DEBUG=esm", ...RSCT, "run", "--config", config]);
    await eventually(() => expect(running.stderr.includes("CometBFT is running")).toBe(true));
    expect(
      ["cosmjs-types", "bigchaindb-driver"].map((name) => running.stderr.includes(name)),
    ).toEqual([true, false]);
  });

  it("holds input back when its outbox is full, and loses nothing", async () => {
    const members = await localNetwork([A, B]);
    members[0].edit((settings) => (settings.ledger.outboxMiB = 1));
    await members[0].start();
    const many = (n) =>
      Array.from({ length: 30_000 }, (_, i) =>
        change(n, null, [A, n], "+", `10.${i >> 8}.${i & 255}.0/24`),
      );
    for (const n of [1, 2]) await members[0].send(many(n));
    const refused = await members[0].api.post("/api/v1/changes", many(3));
    expect([refused.status, refused.body.error.message]).toEqual([
      503,
      expect.stringMatching("outbox is full"),
    ]);
    await members[1].start();
    await allCommit(members, 60_000);
  });

  it("keeps the tokens of a node that was renamed, and sends them when it is back", async () => {
    const members = await localNetwork([A, B]);
    const [a, b] = members;
    const runAs = async (name) => {
      await a.api?.stop();
      a.edit((settings) => (settings.nodes[0].name = name));
      await a.start();
    };
    await runAs("edge");
    await a.send(change(1, null, [A, D], "+"));
    await Promise.all([runAs("as65001"), b.start()]);
    await eventually(
      async () => expect((await a.status()).engine.outbox.tokensSetAside).toBe(1),
      PATIENCE,
    );
    await runAs("edge");
    await allCommit(members, 1);
  });

  it("gives up, and names the log, if the engine crashes before it has ever run", () => {
    const folder = scratch();
    mkdirSync(folder.file(`cometbft-${VERSIONS.cometbft}`));
    writeFileSync(
      folder.file(`cometbft-${VERSIONS.cometbft}/cometbft`),
      "#!/bin/sh\nkill -ILL $$\n",
      { mode: 0o755 },
    );
    const config = folder.file(
      "rsct.yaml",
      stringify({ http: { listen: "127.0.0.1:0" }, ledger: { engine: "cometbft" } }),
    );
    expect(
      rsct(["run", "--config", config], { env: { ...process.env, RSCT_ENGINES: folder.path } }),
    ).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/cannot start CometBFT: .*SIGILL.*cometbft.log/),
    });
  });

  it("says so when its port is taken or its keys are gone", async () => {
    const members = await localNetwork([A]);
    const [{ config, file }] = members;
    const squatter = createServer().listen(members.port + 1, "127.0.0.1");
    onTestFinished(() => void squatter.close());
    await sleep(50);
    expect(rsct(["run", "--config", config])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching("for the other members' engines: another program is using it"),
    });
    rmSync(file("rsct-data/keys/member/engine.key"));
    expect(rsct(["run", "--config", config])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching("engine.key is missing"),
    });
    expect(existsSync(file("rsct-data/keys/member/engine.key"))).toBe(false);
  });
});
