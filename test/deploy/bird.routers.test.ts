import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { findProgram } from "../../deploy/programs.js";
import { adviceFor } from "../../local-validator/advice.js";
import { A, B, D, PREFIX } from "../support/consortium.js";
import {
  background,
  eventually,
  freePort,
  runNodes,
  scratch,
  skipsFor,
} from "../support/programs.js";

const V6 = "2001:db8:1::/48";
const missing = findProgram("bird") ? null : "this suite needs BIRD: sudo apt-get install bird2";
const manual = readFileSync(join(import.meta.dirname, "../../docs/routers.md"), "utf8");

function bird(folder, name, settings) {
  const [file, socket] = [folder.file(`${name}.conf`, settings), folder.file(`${name}.ctl`)];
  background([findProgram("bird"), "-f", "-c", file, "-s", socket]);
  return (line) =>
    execFileSync(findProgram("birdc"), ["-s", socket, line], { encoding: "utf8", stdio: "pipe" });
}

describe.skipIf(skipsFor(missing))("on BIRD", () => {
  it("the session that the manual gives shows own and learnt paths, in IPv4 and IPv6", async () => {
    const [folder, port] = [scratch(), await freePort()];
    const server = await runNodes(folder, {
      nodes: [{ as: A, router: "127.0.9.1", bgp: { listen: "127.0.9.2:0" } }],
    });
    const toNode = /protocol bgp rsct \{.*?\n\}/s
      .exec(manual)[0]
      .replace("10.200.1.1", `127.0.9.1 port ${port}`)
      .replace("10.200.1.2 port 1791", `127.0.9.2 port ${server.portOf("BGP")}`)
      .replace("rr client;", "rr client; strict bind; connect delay time 1;");
    const settings = (own, other, prefixes) => `
      router id 10.0.0.${own.host};
      protocol static own4 { disabled; ipv4; route ${prefixes[0]} blackhole; }
      protocol static own6 { disabled; ipv6; route ${prefixes[1]} blackhole; }
      protocol bgp peer {
        local 127.0.9.${own.host} port ${port} as ${own.as}; neighbor 127.0.9.${other.host} port ${port} as ${other.as};
        multihop; strict bind; connect delay time 1; connect retry time 1;
        ipv4 { import all; export where source = RTS_STATIC; };
        ipv6 { import all; export where source = RTS_STATIC; next hop address 2001:db8::${own.host}; };
      }`;
    const [a, d] = [
      { as: A, host: 1 },
      { as: D, host: 3 },
    ];
    const router = bird(
      folder,
      "a",
      `${settings(a, d, ["10.0.0.0/8", "2001:db8:2::/48"])}\n${toNode}\n`,
    );
    const origin = bird(folder, "d", settings(d, a, [PREFIX, V6]));
    await eventually(
      () => expect(router("show protocols").match(/Established/g)).toHaveLength(2),
      60_000,
    );

    const paths = async () =>
      (await server.get("/tokens")).tokens.map(({ NP }) => `${NP?.prefix} ${NP?.hops}`).sort();
    for (const cli of [router, origin]) cli('enable "own*"');
    const expected = [
      `10.0.0.0/8 ${A}`,
      `${PREFIX} ${A},${D}`,
      `${V6} ${A},${D}`,
      `2001:db8:2::/48 ${A}`,
    ];
    await eventually(async () => expect(await paths()).toEqual(expected));
    origin("disable own6");
    await eventually(async () =>
      expect((await server.get(`/tokens?prefix=${V6}`)).tokens[1]).toMatchObject({
        SC: "1-",
        CN: D,
        NP: null,
      }),
    );
    expect((await server.get("/status")).nodes[0].feeds).toMatchObject({
      bestPathsFrom: "ibgp",
      errors: 0,
    });
  });

  it("the advice on a wheel ranks that path last for its prefixes, whatever is prepended", () => {
    const pivot = { as: A, spoke: [A, D], preferred: [A, B, D] };
    const { settings } = adviceFor("0".repeat(24), [
      [PREFIX, pivot],
      [V6, pivot],
    ]);
    const routes = [
      [PREFIX, [B, D], 0],
      [PREFIX, [B, B, D, D], 0],
      [V6, [B, D], 0],
      [PREFIX, [B, 7, D], 200],
      [PREFIX, [D], 200],
      ["192.0.2.0/25", [B, D], 200],
    ];
    const protocols = routes.map(([prefix, path], i) => {
      const hops = path.toReversed().map((as) => `bgp_path.prepend(${as});`);
      return `protocol static r${i} {
        ipv${prefix === V6 ? 6 : 4} { import filter f; };
        route ${prefix} blackhole { ${hops.join(" ")} };
      }`;
    });
    const filter = `filter f { bgp_local_pref = 200;\n${settings.bird}\naccept; }`;
    const router = bird(scratch(), "a", ["router id 10.0.0.1;", filter, ...protocols].join("\n"));
    const rankOf = (_, i) =>
      Number(/local_pref: (\d+)/.exec(router(`show route all protocol r${i}`))[1]);
    return eventually(() => expect(routes.map(rankOf)).toEqual(routes.map(([, , rank]) => rank)));
  });
});
