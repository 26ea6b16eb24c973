import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { missingEngine, VERSIONS } from "../../deploy/engines/install.js";
import { A, B, C, change, D, figure4 } from "../support/consortium.js";
import { allCommit, localNetwork, PATIENCE } from "../support/members.js";
import {
  background,
  eventually,
  RSCT,
  rsct,
  runNodes,
  scratch,
  skipsFor,
} from "../support/programs.js";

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

  it("says so when its port is taken or its keys are another AS's or gone", async () => {
    const members = await localNetwork([A]);
    const [{ config, file }] = members;
    const squatter = createServer().listen(members.port + 1, "127.0.0.1");
    onTestFinished(() => void squatter.close());
    await sleep(50);
    expect(rsct(["run", "--config", config])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching("for the other members' engines: another program is using it"),
    });
    members[0].edit((settings) => (settings.nodes = [{ as: B }]));
    expect(rsct(["run", "--config", config])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching("are AS65001's, but the settings name AS65002"),
    });
    rmSync(file("rsct-data/keys/member/engine.key"));
    expect(rsct(["run", "--config", config])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching("engine.key is missing"),
    });
    expect(existsSync(file("rsct-data/keys/member/engine.key"))).toBe(false);
  });
});
