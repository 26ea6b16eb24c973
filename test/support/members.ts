// Members of a consortium as real processes, each with its real engine.
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { parse, stringify } from "yaml";
import { T0 } from "./consortium.js";
import { background, eventually, freePortBlock, RSCT, rsct, scratch, serving } from "./programs.js";

export const PATIENCE = 90_000;
/** In the seconds that `change` takes. */
export const now = () => Date.now() / 1000 - T0;

export function memberAt(config, as) {
  const file = (name) => join(dirname(config), name);
  const member = {
    as,
    config,
    file,
    edit: (change) => {
      const settings = parse(readFileSync(config, "utf8"));
      change(settings);
      writeFileSync(config, stringify(settings));
    },
    start: async () =>
      void (member.api = await serving(["run", "--config", config], file("api-token"))),
    status: () => member.api.get("/status"),
    isStale: (wanted) =>
      eventually(
        async () => expect((await member.status()).validator.stale, member.api.stderr).toBe(wanted),
        PATIENCE,
      ),
    send: async (...changes) =>
      expect((await member.api.post("/api/v1/changes", changes.flat())).status).toBe(202),
    judge: async (prefix, path) =>
      (await member.api.post("/api/v1/check", { as, prefix, candidates: [path] })).body
        .candidates[0],
    /** Not the blocking `rsct`, as other members' output must go on being read. */
    cli: async (...args) => {
      const running = background([...RSCT, "member", ...args, "--config", config]);
      const [status] = await running.exited;
      return status === 0 ? running.stdout : `failed: ${running.stderr}`;
    },
  };
  return member;
}

export async function localNetwork(ases, engine = "cometbft") {
  const [{ path }, port] = [scratch(), await freePortBlock(10 * ases.length + 10)];
  const args = [
    "--as",
    ases.join(),
    "--engine",
    engine,
    "--out",
    path,
    "--base-port",
    String(port),
  ];
  const { members } = rsct(["network", "init", ...args, "--json"]).json();
  return Object.assign(
    members.map(({ as, config }) => memberAt(config, as)),
    { port },
  );
}

/** An AS outside `network` that has made its keys and join.json, and has the genesis. */
export async function applicant(network, as, engine = "cometbft") {
  const port = network.port + 10 * network.length;
  const ledger = {
    engine,
    genesis: network[0].file("genesis.json"),
    address: `localhost:${port + 1}`,
  };
  const settings = { http: { listen: `127.0.0.1:${port}` }, ledger, nodes: [{ as }] };
  const member = memberAt(scratch().file("rsct.yaml", stringify(settings)), as);
  await member.cli("init", "--out", member.file("join.json"));
  return member;
}

export async function startAll(members) {
  await Promise.all(members.map((member) => member.start()));
  for (const member of members) await member.isStale(false);
}

export const allCommit = (members, tokens) =>
  eventually(async () => {
    for (const member of members) {
      const status = await member.status();
      expect([member.as, status.tokens, status.engine.outbox.tokens], member.api.stderr).toEqual([
        member.as,
        tokens,
        0,
      ]);
      expect(status.validator.height).toBe(status.ledger.height);
    }
  }, PATIENCE);

/** Stops them, and has `rsct verify` find the same whole ledger in every data folder. */
export async function expectOneLedger(members, tokens) {
  for (const member of members) expect((await member.status()).conflicts).toBe(0);
  expect(await Promise.all(members.map(({ api }) => api.stop()))).toEqual(members.map(() => 0));
  const [first, ...others] = members.map(({ file }) =>
    rsct(["verify", file("rsct-data"), "--json"]).json(),
  );
  expect(first).toMatchObject({ valid: true, tokens });
  for (const other of others) expect(other).toEqual(first);
}

/** Keeps sending a member changes, each until it is acknowledged. Gives how many were. */
export function load(member, perRequest = 50) {
  const writer = { acknowledged: 0, isOn: true };
  const done = (async () => {
    for (let request = 0; writer.isOn; request++) {
      const body = Array.from({ length: perRequest }, (_, i) => ({
        time: T0 + request,
        as: member.as,
        prefix: `10.${i}.0.0/16`,
        from: null,
        to: [member.as, 64_000 + request],
        cause: "update",
      }));
      const isTaken = () =>
        member.api.post("/api/v1/changes", body).then(
          ({ status }) => status === 202,
          () => false,
        );
      while (!(await isTaken()) && !writer.isOver) await sleep(100);
      writer.acknowledged += perRequest;
      await sleep(100);
    }
    return writer.acknowledged;
  })();
  onTestFinished(() => void Object.assign(writer, { isOn: false, isOver: true }));
  return Object.assign(writer, { end: () => ((writer.isOn = false), done) });
}

export async function totalOf(writers) {
  return (await Promise.all(writers.map((writer) => writer.end()))).reduce((a, b) => a + b);
}

/** A way to a port that can fall silent, as a cut cable does: nothing passes, and nothing closes. */
export async function cable(port) {
  const sockets = new Set();
  let isCut = false;
  const track = (socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    return socket.on("error", () => socket.destroy());
  };
  const server = createServer({ noDelay: true }, (near) => {
    if (track(near) && isCut) return;
    const far = track(connect({ port, host: "127.0.0.1", noDelay: true }));
    near.pipe(far).pipe(near);
    near.on("close", () => isCut || far.destroy());
    far.on("close", () => isCut || near.destroy());
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const mend = () => {
    isCut = false;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => (server.close(), mend()));
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.unpipe().pause();
  };
  return { port: server.address().port, cut, mend };
}
