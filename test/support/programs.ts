import { spawn, spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { stringify } from "yaml";
import { freePorts } from "../../deploy/ports.js";

export const RSCT = [process.execPath, join(import.meta.dirname, "../../dist/cli/main.js")];

export const eventually = (check, timeout = 20_000) => vi.waitFor(check, { timeout, interval: 25 });
export const jsonLines = (items) => items.map((item) => `${JSON.stringify(item)}\n`).join("");

/** A folder that goes when the test ends. */
export function scratch() {
  const path = mkdtempSync(join(tmpdir(), "rsct-test-"));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  const file = (name, content) => {
    if (content !== undefined) writeFileSync(join(path, name), content);
    return join(path, name);
  };
  return { path, file };
}

/** Runs the built command to its end. */
export function rsct(args, options = {}) {
  const result = spawnSync(RSCT[0], [RSCT[1], ...args], {
    encoding: "utf8",
    timeout: 90_000,
    maxBuffer: 1 << 28,
    ...options,
  });
  return { ...result, json: () => JSON.parse(result.stdout) };
}

/** Starts a program that is killed when the test ends. */
export function background([program, ...args]) {
  const child = spawn(program, args);
  const exited = once(child, "close");
  const running = { child, exited, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"])
    child[name].on("data", (text) => (running[name] += text));
  running.stop = async (signal = "SIGTERM") => {
    child.kill(signal);
    return (await exited)[0];
  };
  onTestFinished(() => running.stop("SIGKILL"));
  return running;
}

/** The same as `rsct`, for when this process has to answer it meanwhile. */
export async function rsctAside(args) {
  const running = background([...RSCT, ...args]);
  const [status] = await running.exited;
  const { stdout, stderr } = running;
  return { status, stdout, stderr, json: () => JSON.parse(stdout) };
}

export const freePort = async () => (await freePorts(1))[0];

/** The first of so many free ports, below those that the system hands out by itself. */
export async function freePortBlock(count) {
  for (;;) {
    const first = 10_000 + randomInt(20_000);
    const servers = Array.from({ length: count }, (_, i) =>
      createServer().listen(first + i, "127.0.0.1"),
    );
    const tries = await Promise.allSettled(servers.map((server) => once(server, "listening")));
    await Promise.all(servers.map((server) => new Promise((closed) => server.close(closed))));
    if (tries.every(({ status }) => status === "fulfilled")) return first;
  }
}

/** Starts a command that serves the API, and waits until it listens. */
export async function serving(args, tokenFile) {
  const running = background([...RSCT, ...args]);
  const port = await eventually(() => {
    const found = /API on http:\S+:(\d+)/.exec(running.stderr)?.[1];
    if (!found) throw new Error(`not up yet: ${running.stderr}`);
    return found;
  });
  const url = `http://127.0.0.1:${port}`;
  const token = tokenFile && readFileSync(tokenFile, "utf8").trim();
  const request = async (path, init) => {
    const response = await fetch(url + path, init);
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    return { status: response.status, text, body: isJson ? JSON.parse(text) : undefined };
  };
  const post = (path, body, headers = { authorization: `Bearer ${token}` }) =>
    request(path, {
      method: "POST",
      headers,
      body: typeof body === "string" ? body : JSON.stringify(body),
    });
  const ready = () =>
    eventually(async () => {
      if ((await request("/health")).status !== 200) throw new Error("stale");
    });
  return Object.assign(running, {
    url,
    token,
    request,
    post,
    ready,
    get: async (path) => (await request(`/api/v1${path}`)).body,
    portOf: (feed) => Number(new RegExp(`:(\\d+) for AS\\d+'s ${feed}`).exec(running.stderr)[1]),
  });
}

export async function runNodes(folder, settings) {
  const file = folder.file(
    "rsct.yaml",
    stringify({ http: { listen: "127.0.0.1:0" }, ...settings }),
  );
  const server = await serving(["run", "--config", file], folder.file("api-token"));
  await server.ready();
  return server;
}

/** On a port that the commands find in the settings. */
export async function operate(folder, settings) {
  const http = { listen: `127.0.0.1:${await freePort()}` };
  const server = await runNodes(folder, { http, ...settings });
  return Object.assign(server, {
    cli: (...args) => rsctAside([...args, "--config", folder.file("rsct.yaml")]),
    tell: (...lines) => server.post("/api/v1/changes", lines.flat()),
  });
}

/** A TCP connection on loopback that keeps what it receives. */
export async function dial(port) {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  const peer = {
    socket,
    received: Buffer.of(),
    closed: new Promise((done) => socket.on("close", done)),
  };
  socket
    .on("data", (data) => (peer.received = Buffer.concat([peer.received, data])))
    .on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  peer.send = (...messages) => socket.write(Buffer.concat(messages.flat()));
  return peer;
}

/** In CI a missing program is a failure. Elsewhere the suite is skipped, with the cure. */
export function skipsFor(missing) {
  if (missing && process.env.CI) throw new Error(missing);
  if (missing) process.stderr.write(`Skipped: ${missing}\n`);
  return Boolean(missing);
}
