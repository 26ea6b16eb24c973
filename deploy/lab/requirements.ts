import { existsSync } from "node:fs";
import { join } from "node:path";
import { findProgram } from "../programs.js";

export const FRR_FOLDER = "/usr/lib/frr";

/** What keeps a lab from running here, with the cure; or null. */
export function missingForLab(): string | null {
  if (process.platform !== "linux") return "the lab needs Linux, for network namespaces";
  const hasFrr = ["bgpd", "zebra"].every((name) => existsSync(join(FRR_FOLDER, name)));
  if (!hasFrr || !findProgram("vtysh") || !findProgram("ip")) {
    return "the lab needs FRR and iproute2: sudo apt-get install frr iproute2";
  }
  return process.getuid?.() === 0 ? null : "the lab makes network namespaces, so run it with sudo";
}
