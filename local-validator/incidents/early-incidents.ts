import { type Chain, deriveFinding, type Finding } from "../../chain/evidence/finding.js";
import type { Rules } from "../../chain/evidence/rules.js";
import type { ChainToken } from "../../chain/token.js";
import { headline } from "../narrate.js";
import type { Incident } from "./incident.js";

const MAX_REMEMBERED = 1000;

/**
 * The ids that early verdicts have named. Each is the id that the failure gets if no earlier
 * report of it is committed, and it leads to the incident in either case.
 */
export class EarlyIncidents {
  private readonly reports = new Map<string, ChainToken>();
  private readonly ids = new WeakMap<ChainToken, string>();

  constructor(
    private readonly network: string,
    private readonly rules: Rules,
  ) {}

  idOf(report: ChainToken): string {
    const id = this.ids.get(report) ?? this.findingOf(report).id;
    this.ids.set(report, id);
    this.reports.set(id, report);
    for (const oldest of this.reports.keys()) {
      if (this.reports.size <= MAX_REMEMBERED) break;
      this.reports.delete(oldest);
    }
    return id;
  }

  reportOf(id: string): ChainToken | undefined {
    return this.reports.get(id);
  }

  /** The incident as far as one pending report shows it. */
  present(report: ChainToken): Incident {
    const finding = this.findingOf(report);
    const extent = { end: null, tokens: 1, prefixCount: 1, ases: [report.un] };
    return { ...finding, ...extent, summary: headline(finding, false), pending: true };
  }

  private findingOf(report: ChainToken): Finding {
    const chain: Chain = [report];
    return deriveFinding("link-failure", [chain], this.network, this.rules);
  }
}
