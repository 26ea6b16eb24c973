import type { Incident } from "../local-validator/incidents/incident.js";
import { counted, listed } from "../local-validator/narrate.js";
import { report } from "../local-validator/report.js";
import type { Ending } from "../local-validator/rit-detection.js";

const REACHES: Readonly<Record<Ending, string>> = {
  "dispute-wheel": "a dispute wheel",
  "failed-link": "a failed link",
  "origin-withdrawal": "an origin's withdrawal",
  "link-recovery": "a link that came back",
  origination: "a new announcement",
  "policy-change": "a change of policy",
  outside: "an AS that runs no node",
  unexplained: "a cause that its node did not see",
  incomplete: "a token that is missing",
};

/** The incidents of a finished run, then how far all of its chains reach. */
export function describeFindings(
  incidents: readonly Incident[],
  endings: ReadonlyMap<Ending, number> = new Map(),
): string {
  const parts = [...endings]
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a)
    .map(([ending, count]) => `${REACHES[ending]} (${count.toLocaleString("en-US")})`);
  const reach =
    parts.length > 0 ? `\n\nThe changes lead back to ${listed(parts, parts.length, 9)}.` : "";
  if (incidents.length === 0) return `No incidents.${reach}`;
  return `${counted(incidents.length, "incident")}.\n\n${report(incidents)}${reach}`;
}
