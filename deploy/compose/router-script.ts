import { SECOND } from "../../chain/time.js";
import { type Action, type Scenario, timelineOf } from "../../simulator/scenario.js";
import { commandsFor } from "../lab/frr-config.js";
import type { RouterPlan } from "../lab/plan.js";

/** Null if the event is another router's. A link is cut by shutting its session at one end. */
function commandsAt(router: RouterPlan, scenario: Scenario, action: Action): string[] | null {
  if ("as" in action) return action.as === router.as ? commandsFor(scenario, action) : null;
  const [low, high] = action.ends.toSorted((a, b) => a - b);
  const address = router.links.find(({ far }) => far.as === high)?.far.ipv4;
  if (low !== router.as || address === undefined) return null;
  const command = `${action.kind === "cut" ? "" : "no "}neighbor ${address} shutdown`;
  return ["configure terminal", `router bgp ${router.as}`, command];
}

/** Starts bgpd, waits for its sessions, and plays its part. Only numbers and prefixes go into it. */
export function routerScript(scenario: Scenario, router: RouterPlan): string {
  let time = 0;
  const events = timelineOf(scenario).flatMap((event) => {
    const commands = commandsAt(router, scenario, event);
    if (!commands) return [];
    const pause = event.at > time ? [`sleep ${(event.at - time) / SECOND}`] : [];
    time = event.at;
    return [...pause, `vty ${commands.map((command) => `-c '${command}'`).join(" ")}`];
  });
  const sessions = router.links.length + (router.toNode ? 1 : 0);
  return [
    `# The router of AS${router.as}. It forwards nothing, so it needs no zebra and no privilege.`,
    "set -e",
    "rm -f /tmp/bgpd.pid",
    ": >/tmp/vtysh.conf",
    "/usr/lib/frr/bgpd -M bmp --no_zebra --skip_runas -P 0 -f /etc/rsct/bgpd.conf -i /tmp/bgpd.pid --vty_socket /tmp &",
    'vty() { vtysh --vty_socket /tmp --config_dir /tmp -d bgpd "$@"; }',
    `established() { vty -c 'show bgp ipv4 unicast summary json' 2>&1 | grep -c '"state": *"Established"'; }`,
    `until [ "$(established)" -ge ${sessions} ]; do kill -0 $!; sleep 1; done`,
    "# The other routers' sessions come up at about the same time.",
    "sleep 3",
    ...events,
    "wait",
    "",
  ].join("\n");
}
