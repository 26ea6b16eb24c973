import { copyFileSync, cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { engineFolder, missingEngine, PROGRAMS } from "../../deploy/engines/install.js";
import { missingForLab } from "../../deploy/lab/requirements.js";
import { D } from "../support/consortium.js";
import { eventually, rsct, skipsFor } from "../support/programs.js";
import { importBase, missingForDocker, privateDocker } from "./docker.js";

const ROOT = join(import.meta.dirname, "../..");
const MEMBERS = [1, 2, 3, 4, D];
const BASE = "local-base";

/** A copy of deploy/ with a ready package and engine, made as docs/deploying.md says. */
async function readyContext({ file, run }) {
  const [context, ready] = [file("context"), file("context/deploy/ready")];
  for (const name of ["deploy", ".dockerignore"])
    cpSync(join(ROOT, name), join(context, name), { recursive: true });
  const archive = await run(["npm", "pack", "--silent", "--pack-destination", ready], {
    cwd: ROOT,
  });
  await run(["tar", "xf", archive.trim()], { cwd: ready });
  copyFileSync(join(ROOT, "package-lock.json"), join(ready, "package/package-lock.json"));
  await run(["npm", "ci", "--omit=dev", "--ignore-scripts", "--prefer-offline", "--no-audit"], {
    cwd: join(ready, "package"),
  });
  copyFileSync(PROGRAMS.cometbft(engineFolder("cometbft")), join(ready, "cometbft"));
  return context;
}

describe.skipIf(skipsFor(missingForLab() ?? missingForDocker() ?? missingEngine("cometbft")))(
  "in Docker",
  () => {
    it("the bad gadget that we ship ends in one wheel, under one id on every member", async () => {
      const docker = await privateDocker();
      const [context] = await Promise.all([readyContext(docker), importBase(docker, BASE)]);
      const place = {
        cwd: join(context, "deploy/compose/bad-gadget"),
        env: { NODE_IMAGE: BASE, GO_IMAGE: BASE, DEBIAN_IMAGE: BASE },
      };
      const compose = (...args) => docker.run(["docker-compose", "--no-ansi", ...args], place);
      const inNode = (as, ...command) => compose("exec", "-T", `node-${as}`, ...command);
      await compose("up", "--detach");

      // Through the port that the project publishes, which is on the daemon's own loopback.
      const tokens = await Promise.all(MEMBERS.map((as) => inNode(as, "cat", "api-token")));
      const get = async (i, path) => {
        const script =
          "fetch(process.argv[1], { headers: { authorization: process.argv[2] } }).then((r) => r.text()).then(console.log)";
        const url = `http://127.0.0.1:${8179 + 10 * i}/api/v1${path}`;
        return JSON.parse(
          await docker.run([
            ...docker.inside,
            process.execPath,
            "-e",
            script,
            url,
            `Bearer ${tokens[i].trim()}`,
          ]),
        );
      };
      const wheel = {
        kind: "dispute-wheel",
        persistent: true,
        end: null,
        sequence: [1, 2, 3, 4, 1],
      };
      const ids = [];
      for (const i of MEMBERS.keys()) {
        await eventually(async () => {
          const { incidents } = await get(i, "/incidents");
          expect(incidents).toMatchObject([wheel]);
          ids[i] = incidents[0].id;
        }, 120_000);
      }
      expect(new Set(ids).size).toBe(1);
      expect(await compose("logs", "node-1")).toMatch("AS1, AS2 and AS3 keep routes oscillating");

      writeFileSync(
        docker.file("evidence.json"),
        JSON.stringify(await get(0, `/incidents/${ids[0]}/evidence`)),
      );
      writeFileSync(docker.file("genesis.json"), await inNode(3, "cat", "/public/genesis.json"));
      expect(
        rsct(["verify", docker.file("evidence.json"), "--members", docker.file("genesis.json")])
          .status,
      ).toBe(0);

      // The member is not root, and its keys and ledger outlive its container.
      expect(await inNode(2, "id", "-u")).toBe("1000\n");
      const before = await get(1, "/status");
      await compose("up", "--detach", "--force-recreate", "--no-deps", "node-2");
      await eventually(async () => {
        const container = (await compose("ps", "--quiet", "node-2")).trim();
        expect(
          await docker.run([
            "docker",
            "inspect",
            "--format",
            "{{.State.Health.Status}}",
            container,
          ]),
        ).toBe("healthy\n");
      }, 90_000);
      const after = await get(1, "/status");
      expect([after.nodes[0].id, after.tokens >= before.tokens]).toEqual([
        before.nodes[0].id,
        true,
      ]);
      expect((await get(1, `/incidents/${ids[0]}`)).id).toBe(ids[0]);
    });
  },
);
