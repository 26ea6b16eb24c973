import { expect, onTestFinished } from "vitest";
import { Lab } from "../../deploy/lab/lab.js";
import { builtInScenario } from "../../simulator/built-in.js";
import { scenarioSchema } from "../../simulator/scenario.js";
import { RSCT, rsct } from "../support/programs.js";

export const NEVER = new AbortController().signal;

/** What `rsct lab` reports. */
export function lab(...args) {
  const result = rsct(["lab", ...args, "--json"]);
  expect(result.status, result.stderr).toBe(0);
  return result.json();
}

/** A lab in which the origins have announced, and that goes when the test ends. */
export async function started(source, options = {}) {
  const scenario =
    typeof source === "string" ? builtInScenario(source, 0) : scenarioSchema.parse(source);
  const running = new Lab(scenario, { rsct: RSCT, signal: NEVER, ...options });
  onTestFinished(() => running.stop());
  await running.start();
  for (const origin of scenario.origins) await running.apply({ kind: "originate", ...origin });
  return running;
}

/** The lines of our entries and lists in a router's configuration. */
export async function entriesOn(router) {
  const lines = (await router.vtysh(["show running-config"])).split("\n");
  return lines.filter((line) => /^route-map RSCT (?!permit 65535)|^\S.*RSCT-auto/.test(line));
}
