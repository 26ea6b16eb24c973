// Debian's FRR has no Loc-RIB, so that feed is tested with GoBGP, on loopback.
import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { findProgram } from "../../deploy/programs.js";
import { A, B, D, PREFIX } from "../support/consortium.js";
import {
  background,
  eventually,
  freePort,
  runNodes,
  scratch,
  skipsFor,
} from "../support/programs.js";

const V6 = "2001:db8::/32";
const addressOf = (as) => `127.0.9.${as - D + 1}`;
const missing = findProgram("gobgpd")
  ? null
  : "this suite needs GoBGP: sudo apt-get install gobgpd";

function gobgp(folder, as, port, neighbours, extra = {}) {
  const settings = {
    global: {
      config: {
        as,
        "router-id": `10.0.0.${as - D + 1}`,
        port,
        "local-address-list": [addressOf(as)],
      },
    },
    neighbors: neighbours.map((other) => ({
      config: { "neighbor-address": addressOf(other), "peer-as": other },
      transport: {
        config: { "local-address": addressOf(as), "remote-port": port, "passive-mode": as === A },
      },
      timers: { config: { "connect-retry": 1 } },
      "afi-safis": ["ipv4", "ipv6"].map((family) => ({
        config: { "afi-safi-name": `${family}-unicast` },
      })),
    })),
    ...extra,
  };
  const api = `unix://${folder.file(`${as}.sock`)}`;
  const file = folder.file(`${as}.yaml`, stringify(settings));
  const daemon = background([
    findProgram("gobgpd"),
    "-t",
    "yaml",
    "-f",
    file,
    "--api-hosts",
    api,
    "--pprof-disable",
  ]);
  const cli = (line) =>
    execFileSync(findProgram("gobgp"), ["--target", api, ...line.split(" ")], {
      encoding: "utf8",
      stdio: "pipe",
    });
  return { daemon, cli };
}

describe.skipIf(skipsFor(missing))("on GoBGP", () => {
  it("BMP alone, with Loc-RIB, shows an update and a failed link in IPv4 and IPv6", async () => {
    const folder = scratch();
    const server = await runNodes(folder, {
      nodes: [{ as: A, router: "127.0.0.1", bmp: { listen: "127.0.0.1:0" } }],
    });
    const station = {
      address: "127.0.0.1",
      port: server.portOf("BMP"),
      "route-monitoring-policy": "all",
    };
    const port = await freePort();
    const router = gobgp(folder, A, port, [B, D], { "bmp-servers": [{ config: station }] });
    const [long, short] = [B, D].map((as) => gobgp(folder, as, port, [A]));
    await eventually(() => expect(router.cli("neighbor").match(/Establ/g)).toHaveLength(2), 60_000);

    const announce = async ({ cli }, path = "") => {
      cli(`global rib add ${PREFIX} nexthop 10.0.0.9${path}`);
      cli(`global rib add -a ipv6 ${V6} nexthop 2001:db8::9${path}`);
      await sleep(3000);
    };
    await sleep(3000);
    await announce(long, ` aspath ${D}`);
    await announce(short);
    await short.daemon.stop("SIGKILL");

    await eventually(async () =>
      expect((await server.get("/incidents")).incidents).toMatchObject([
        { link: [A, D], prefixCount: 2 },
      ]),
    );
    for (const prefix of [PREFIX, V6]) {
      const { tokens } = await server.get(`/tokens?prefix=${prefix}`);
      expect(tokens.map(({ SC, CN, OP, NP }) => [SC, CN, OP?.hops, NP.hops])).toEqual([
        ["1+", B, undefined, [A, B, D]],
        ["1+", D, [A, B, D], [A, D]],
        ["0-", null, [A, D], [A, B, D]],
      ]);
    }
    expect((await server.get("/status")).nodes[0].feeds).toMatchObject({
      bestPathsFrom: "loc-rib",
      errors: 0,
    });
  });
});
