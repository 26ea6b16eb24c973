import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { verifyEvidence } from "../../chain/evidence/verify.js";
import { A, B, C, change, D, figure4, now, PREFIX } from "../support/consortium.js";
import { eventually, freePort, runNodes, scratch, serving } from "../support/programs.js";

const query = { as: C, prefix: PREFIX, candidates: [[A, D]] };

async function setUp(host = "127.0.0.1") {
  const [home, away, port] = [scratch(), scratch(), await freePort()];
  const settings = { http: { listen: `${host}:${port}` }, nodes: [A, B, C].map((as) => ({ as })) };
  const node = await runNodes(home, settings);
  const follow = (fields = {}) => {
    const validator = {
      node: `ws://127.0.0.1:${port}`,
      members: home.file("rsct-data/members.json"),
      ...fields,
    };
    const file = away.file(
      "validator.yaml",
      stringify({ http: { listen: "127.0.0.1:0" }, validator }),
    );
    return serving(["validator", "--config", file], away.file("api-token"));
  };
  return { home, away, settings, node, follow };
}

describe("rsct validator", () => {
  it("follows a node, fails open without it, and resumes where it stopped", async () => {
    const { home, settings, node, follow } = await setUp();
    await node.post("/api/v1/changes", figure4(4, { prefix: "10.0.0.0/8" }));
    const validator = await follow();
    const answer = async () => (await validator.post("/api/v1/check", query)).body;
    await node.post("/api/v1/changes", [change(now(), [A, D], null, "link-down")]);
    await eventually(async () =>
      expect(await answer()).toMatchObject({
        stale: false,
        candidates: [{ verdict: "failed-link" }],
      }),
    );

    await node.stop("SIGKILL");
    await eventually(async () =>
      expect(await answer()).toMatchObject({ stale: true, candidates: [{ verdict: "ok" }] }),
    );
    expect((await validator.request("/health")).status).toBe(503);
    const [{ id }] = (await validator.get("/incidents")).incidents;
    expect((await validator.request(`/api/v1/incidents/${id}/evidence`)).status).toBe(503);

    const again = await runNodes(home, settings);
    await again.post("/api/v1/changes", [change(now(), null, [A, D], "link-up")]);
    const expected = await again.get("/incidents");
    await eventually(async () => expect(await validator.get("/incidents")).toEqual(expected));
    expect(await validator.get("/status")).toMatchObject({
      tokens: 6,
      ledger: { engine: "embedded", height: 3 },
    });
    expect(
      verifyEvidence((await validator.request(`/api/v1/incidents/${id}/evidence`)).text).valid,
    ).toBe(true);
    const { tokens } = await again.get(`/tokens?prefix=${PREFIX}`);
    expect((await validator.get(`/tokens?prefix=${PREFIX}`)).tokens).toEqual(tokens);
    expect(await validator.get(`/tokens/${tokens[0].Key}`)).toEqual(tokens[0]);
    expect((await validator.post("/api/v1/changes", [])).status).toBe(409);
  });

  it("goes by its own member list, not by the node's", async () => {
    const { home, away, node, follow } = await setUp();
    await node.post("/api/v1/changes", [change(now(), [A, D], null, "link-down")]);
    const list = JSON.parse(readFileSync(home.file("rsct-data/members.json"), "utf8"));
    const members = away.file(
      "members.json",
      JSON.stringify({ ...list, members: list.members.slice(1) }),
    );
    const validator = await follow({ members });
    await validator.ready();
    expect(await validator.get("/status")).toMatchObject({
      incidents: { total: 0 },
      validator: { refusedBatches: 1 },
    });
    await eventually(() => expect(validator.stderr).toMatch("no member has this key"));
  });

  it("stays stale, and says why, beside another network or without the node's token", async () => {
    const { home, away, follow } = await setUp("0.0.0.0");
    const list = readFileSync(home.file("rsct-data/members.json"), "utf8");
    const members = away.file(
      "members.json",
      list.replace(/"network": "\w+"/, `"network": "${"0".repeat(64)}"`),
    );
    for (const [fields, cause] of [
      [{}, "wants its API token"],
      [{ members, token: home.file("api-token") }, "another network"],
    ]) {
      const validator = await follow(fields);
      await eventually(() => expect(validator.stderr).toMatch(cause));
      expect((await validator.request("/health")).status).toBe(503);
    }
    await (await follow({ token: home.file("api-token") })).ready();
  });
});
